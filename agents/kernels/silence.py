"""Which of WMMSE's users are worth a place in a packet."""

import numpy as np

from cellfp.base.arrays import Complexes, Flags, Integers, Reals, kernel
from cellfp.base.lanes import power

SILENT_SHARE = 0.01  # of the best weighted rate in the cell


@kernel
def audible(weights: Reals, users: Integers, sinr: Reals, beams: Complexes, new_beams: Complexes) -> Flags:
    """Who is not silent at `new_beams`, judged by scaling the `sinr` at `beams` with the change in power."""
    rates, best = np.zeros(len(users)), 0.0
    for row in range(len(users)):
        old = new = 0.0
        for tx in range(beams.shape[1]):
            old += power(beams[row, tx])
            new += power(new_beams[row, tx])
        if old > 0:
            rates[row] = weights[users[row]] * np.log1p(sinr[row] / old * new)
            best = max(best, rates[row])
    return rates > SILENT_SHARE * best
