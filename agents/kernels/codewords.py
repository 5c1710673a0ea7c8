"""The transmit phase when beams come from a codebook."""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, inlined, lean
from cellfp.base.lanes import power

SEARCH = -1  # in place of a pairing's codeword: try them all


@inlined
def _cost(prices: Complexes, user: int, codebook: Complexes, codeword: int) -> float:
    """v' A v"""
    total = 0.0
    for first in range(len(prices)):
        entry = codebook[codeword, first]
        total += prices[first, first, user].real * power(entry)
        for second in range(first):
            total += 2 * (entry.conjugate() * prices[first, second, user] * codebook[codeword, second]).real
    return total


@lean
def weigh_codewords(
    projections: Complexes,
    prices: Complexes,
    weights: Reals,
    sinr: Reals,
    codebook: Complexes,
    codewords: Integers,
    utilities: Reals,
) -> None:
    """Fill the utilities of (44), without the noise term and at least 0, at `codewords`; both (streams, K).

    Each entry that is SEARCH becomes the maximiser of (49). A codeword's common phase changes no rate, so
    the modulus stands where (49) has the real part.
    """
    streams, antennas, _ = projections.shape
    for user in range(len(weights)):
        for stream in range(streams):
            scale = 2 * np.sqrt(weights[user] * (1 + sinr[stream]))
            given, best = codewords[stream, user], -np.inf
            for codeword in range(max(given, 0), len(codebook) if given == SEARCH else given + 1):
                reach = 0j
                for tx in range(antennas):
                    reach += codebook[codeword, tx].conjugate() * projections[stream, tx, user]
                value = scale * np.sqrt(power(reach)) - _cost(prices, user, codebook, codeword)
                if value > best:
                    codewords[stream, user], best = codeword, value
            utilities[stream, user] = max(best + weights[user] * (np.log1p(sinr[stream]) - sinr[stream]), 0.0)
