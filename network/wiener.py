"""How well measurements of a Clarke channel tell its future. Stations may know this: it holds no draw."""

from functools import lru_cache

import numpy as np
from scipy.special import j0

from cellfp.network.arrays import Complexes, Reals, kernel

HISTORY = 16  # measurements in a prediction
# A band-limited process without noise can be predicted arbitrarily far, which no receiver achieves.
LEAST_ERROR = 1e-4


@lru_cache(maxsize=1024)
def wiener_filter(
    doppler_hz: float, spacing_s: float, error: float, horizon_s: float, count: int
) -> tuple[Reals, float]:
    """Weights of `count` MMSE estimates, the newest first, and the share of the power that they miss."""
    ages_s, least = spacing_s * np.arange(count), max(error, LEAST_ERROR if count > 1 else 0)
    among = (1 - least) * j0(2 * np.pi * doppler_hz * (ages_s[:, None] - ages_s)) + least * np.eye(count)
    towards = j0(2 * np.pi * doppler_hz * (horizon_s + ages_s))
    weights = np.linalg.solve(among, towards)
    return weights, max(1 - (1 - least) * float(weights @ towards), 0.0)


@kernel
def filtered(ring: Complexes, newest: int, weights: Reals) -> Complexes:
    """The weighted sum of the rows of `ring`, from row `newest` backwards."""
    total = np.zeros(2 * ring.shape[1])
    for age in range(len(weights)):
        parts, weight = ring[(newest - age) % len(ring)].view(np.float64), weights[age]
        for place in range(len(total)):
            total[place] += weight * parts[place]
    return total.view(np.complex128)
