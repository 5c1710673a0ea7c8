"""The transmit phase when beams come from a codebook."""

import numpy as np

from cellfp.agents.kernels.prices import project_and_price
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, power

SEARCH = -1  # in place of a pairing's codeword: try them all


@inlined
def _cost(price: Complexes, codebook: Complexes, codeword: int) -> float:
    """v' A v"""
    total = 0.0
    for first in range(len(price)):
        entry = codebook[codeword, first]
        total += price[first, first].real * power(entry)
        for second in range(first):
            total += 2 * (entry.conjugate() * price[first, second] * codebook[codeword, second]).real
    return total


@kernel
def weigh_codewords(
    channels: Reals,
    weights: Reals,
    y: Complexes,
    sinr: Reals,
    heard_peers: Integers,
    heard_y: Complexes,
    quoted: Complexes,
    codebook: Complexes,
    codewords: Integers,
) -> Reals:
    """The utilities (streams, K) of (44), without the noise term and at least 0, at `codewords` (streams, K).

    Each entry that is SEARCH becomes the maximiser of (49). A codeword's common phase changes no rate, so
    the modulus stands where (49) has the real part.
    """
    streams, antennas = len(y), channels.shape[2]
    projections, prices = project_and_price(channels, len(weights), y, heard_peers, heard_y, quoted)
    utilities = np.zeros((streams, len(weights)))
    for user in range(len(weights)):
        price = prices[user]
        for stream in range(streams):
            scale = 2 * np.sqrt(weights[user] * (1 + sinr[stream]))
            given, best = codewords[stream, user], -np.inf
            for codeword in range(max(given, 0), len(codebook) if given == SEARCH else given + 1):
                reach = 0j
                for tx in range(antennas):
                    reach += codebook[codeword, tx].conjugate() * projections[user, stream, tx]
                value = scale * np.sqrt(power(reach)) - _cost(price, codebook, codeword)
                if value > best:
                    codewords[stream, user], best = codeword, value
            utilities[stream, user] = max(best + weights[user] * (np.log1p(sinr[stream]) - sinr[stream]), 0.0)
    return utilities
