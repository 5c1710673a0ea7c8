"""How well measurements of a Clarke channel tell its future. Stations may know this: it holds no draw."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from cellfp.base.arrays import Integers, Reals
from cellfp.network.frame import FDD, Frame

WIENER_HISTORY = 16
# A band-limited process without noise can be predicted arbitrarily far, which no receiver achieves.
LEAST_ERROR = 1e-4
# Links share the filters of these errors, whose estimates have an SNR of -30, -29, ... 40 dB. Class 0 comes
# before them, and is the sounding's own error.
CLASS_ERRORS = 1 / (1 + 10 ** (np.arange(-30, 41) / 10))
CLASSES = 1 + len(CLASS_ERRORS)


class Sounding(NamedTuple):
    """When channels are measured, and how they are carried to a transmission."""

    slot_s: float
    every: int  # slots between measurements
    history: int  # measurements in a prediction; 1 takes the newest as it is
    error: float  # the share of the power that a measurement misses, on the strongest links
    doppler_hz: float
    grant_s: float
    pattern: str = FDD

    @property
    def frame(self) -> Frame:
        return Frame(self.slot_s, self.pattern)

    def horizon_s(self, slot: int, wait_s: float) -> float:
        """From the newest measurement to the transmission of what is decided `wait_s` into the slot."""
        return self.frame.between_s(0, slot % self.every) + wait_s + self.grant_s


def error_classes(sounding: Sounding, errors: Reals) -> Integers:
    nearest = np.searchsorted(-(CLASS_ERRORS[1:] + CLASS_ERRORS[:-1]) / 2, -errors)
    return np.where(errors <= sounding.error, 0, 1 + nearest)


@lru_cache(maxsize=1024)
def wiener_filters(sounding: Sounding, horizon_s: float) -> tuple[Reals, Reals]:
    """For each class of error: the weights (CLASSES, history) of the estimates, and the share that they miss.

    With the correlations J among the measurements and c towards the horizon, the weights, newest first, are
    inverse((1 - e) J + e I) c. One set of J's eigenvectors serves every e.
    """
    errors = np.append(sounding.error, CLASS_ERRORS)
    ages_s, eigenvalues, vectors = _correlations(sounding)
    errors = np.maximum(errors, LEAST_ERROR if sounding.history > 1 else 0)[:, None]
    towards = (vectors.T * j0(2 * np.pi * sounding.doppler_hz * (horizon_s + ages_s))).sum(axis=1)
    parts = towards / ((1 - errors) * eigenvalues + errors)
    # Not matrix products, whose rounding depends on the number of threads.
    missed = 1 - ((1 - errors) * parts * towards).sum(axis=1)
    return np.einsum("ab,nb->na", vectors, parts, order="C"), np.maximum(missed, 0)


@lru_cache(maxsize=64)
def _correlations(sounding: Sounding) -> tuple[Reals, Reals, Reals]:
    ages_s = sounding.frame.between_s(0, sounding.every) * np.arange(sounding.history)
    eigenvalues, vectors = np.linalg.eigh(j0(2 * np.pi * sounding.doppler_hz * (ages_s[:, None] - ages_s)))
    return np.asarray(ages_s, np.float64), eigenvalues, vectors
