"""How well measurements of a Clarke channel tell its future. Stations may know this: it holds no draw."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from cellfp.base.arrays import Complexes, Reals, kernel

WIENER_HISTORY = 16  # a multiple of four
# A band-limited process without noise can be predicted arbitrarily far, which no receiver achieves.
LEAST_ERROR = 1e-4


class Sounding(NamedTuple):
    """When channels are measured, and how they are carried to a transmission."""

    slot_s: float
    every: int  # slots between measurements
    history: int  # measurements in a prediction; 1 takes the newest as it is
    error: float  # the share of the power that a measurement misses
    doppler_hz: float
    grant_s: float

    def horizon_s(self, slot: int, wait_s: float) -> float:
        """From the newest measurement to the transmission of what is decided `wait_s` into the slot."""
        return slot % self.every * self.slot_s + wait_s + self.grant_s


@lru_cache(maxsize=1024)
def wiener_filter(sounding: Sounding, horizon_s: float) -> tuple[Reals, float]:
    """Weights of the MMSE estimates, the newest first, and the share of the power that they miss."""
    count, radians_per_s = sounding.history, 2 * np.pi * sounding.doppler_hz
    ages_s = sounding.every * sounding.slot_s * np.arange(count)
    error = max(sounding.error, LEAST_ERROR if count > 1 else 0)
    among = (1 - error) * j0(radians_per_s * (ages_s[:, None] - ages_s)) + error * np.eye(count)
    towards = j0(radians_per_s * (horizon_s + ages_s))
    weights = np.asarray(np.linalg.solve(among, towards), np.float64)
    return weights, max(1 - (1 - error) * float(weights @ towards), 0.0)


@kernel
def filtered(ring: Complexes, newest: int, weights: Reals) -> Complexes:
    """The weighted sum of the rows of `ring`, from row `newest` backwards."""
    parts, rows = ring.view(np.float64), len(ring)
    total = np.zeros(parts.shape[1])
    for age in range(0, rows, 4):  # four rows a pass, since memory is the limit
        a, b = parts[(newest - age) % rows], parts[(newest - age - 1) % rows]
        c, d = parts[(newest - age - 2) % rows], parts[(newest - age - 3) % rows]
        w, x, y, z = weights[age : age + 4]
        for place in range(len(total)):
            total[place] += (w * a[place] + x * b[place]) + (y * c[place] + z * d[place])
    return total.view(np.complex128)
