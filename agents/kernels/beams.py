"""The transmit phase: a user's best beamformer on a stream, and what that pairing is worth.

The noise term of (44), |y|^2, is in f_q whether or not a stream is used, so it is left out of the utilities.
Each lane holds a user, as in prices.py.
"""

import numpy as np

from cellfp.agents.kernels.eigen import diagonalise
from cellfp.agents.kernels.prices import price_block
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel
from cellfp.base.lanes import (
    LANES,
    Lanes,
    any_above,
    conjugate,
    lane,
    load,
    only_lane,
    power,
    real,
    scratch,
    spread,
    sqrt,
    where_above,
)

NULL_EIGENVALUE = 1e-15  # relative to the largest: below it, rounding is all that there is
NO_POWER = 1e-120  # a beam that fades below this is set to zero, before its products become subnormal
MOST_NEWTON_STEPS = 50
POWER_TOLERANCE = 1e-13


@inlined
def _multiplier(energies: Lanes, eigenvalues: Lanes) -> Lanes:
    """The least eta >= 0 with |inverse(A + eta I) b| <= 1, from |b|^2 along each eigenvector of A.

    Newton rises to it monotonically, but can need over a dozen steps at high SNR: stopping early would
    leave the beam above the power limit.
    """
    eta = spread(0.0)
    for basis in range(len(energies)):
        least = sqrt(energies[basis]) - eigenvalues[basis]
        eta = where_above(least, eta, least, eta)
    for _ in range(MOST_NEWTON_STEPS):
        total = slope = spread(0.0)
        for basis in range(len(energies)):
            inverse = 1 / (eigenvalues[basis] + eta)
            part = energies[basis] * inverse * inverse
            total += part
            slope += part * inverse
        if not any_above(total, 1 + POWER_TOLERANCE):
            break
        eta = where_above(total, 1 + POWER_TOLERANCE, eta + (sqrt(total) - 1) * total / slope, eta)
    return eta


@inlined
def _best_beam(diagonal: Lanes, vectors: Lanes, beam: Lanes, turned: Lanes, terms: Lanes) -> Lanes:
    """The maximum of 2 Re(v' b) - v' A v over |v| <= 1, equation (42). `beam` holds b, and gets v.

    A comes as its eigenvalues and eigenvectors. turned (N,) and terms (2, N) are for the work.
    """
    size, energies, eigenvalues, floor = len(beam), terms[0], terms[1], spread(0.0)
    for basis in range(size):
        least = NULL_EIGENVALUE * real(diagonal[basis, basis])
        floor = where_above(least, floor, least, floor)
    for basis in range(size):
        total, eigenvalue = spread(0j), real(diagonal[basis, basis])
        for tx in range(size):
            total += conjugate(vectors[tx, basis]) * beam[tx]
        turned[basis] = where_above(eigenvalue, floor, total, 0)
        energies[basis] = power(turned[basis])
        eigenvalues[basis] = where_above(energies[basis], 0, eigenvalue, 1)
    eta = _multiplier(energies, eigenvalues)
    value = beam_power = spread(0.0)
    for basis in range(size):
        inverse = 1 / (eigenvalues[basis] + eta)
        value += energies[basis] * inverse * (2 - eigenvalues[basis] * inverse)
        turned[basis] *= inverse
        beam_power += power(turned[basis])
    shrink = where_above(NO_POWER, beam_power, 0, 1 / sqrt(where_above(beam_power, 1, beam_power, 1)))
    for tx in range(size):
        total = spread(0j)
        for basis in range(size):
            total += vectors[tx, basis] * turned[basis]
        beam[tx] = total * shrink
    return value


@kernel
def weigh_pairings(
    channels: Complexes,
    weights: Reals,
    y: Complexes,
    sinr: Reals,
    peers: Integers,
    heard_y: Complexes,
    quoted: Complexes,
    holders: Integers,
    utilities: Reals,
    beams: Complexes,
) -> float:
    """Fill utilities (streams, K) by (44) and beams (streams, K, N) by (42). Returns the noise term.

    If `holders` names each stream's user, each user is weighed on its own stream alone, in a single row.
    """
    tx, count = channels.shape[1], len(weights)
    g, terms = scratch((len(y) + len(heard_y), tx), spread(0j)), scratch((2, tx), spread(0.0))
    work = scratch((2 * tx + 2, tx), spread(0j))
    price, vectors, beam, turned = work[:tx], work[tx : 2 * tx], work[2 * tx], work[2 * tx + 1]
    for first in range(0, count, LANES):
        price_block(channels, first, y, peers, heard_y, quoted, g, price)
        diagonalise(price, vectors)
        weight = load(weights, (first,))
        for row in range(len(utilities)):
            scale = constant = spread(0.0)
            for column in range(tx):
                beam[column] = spread(0j)
            for stream in range(len(y)):
                if 0 <= holders[stream] - first < LANES if len(holders) else stream == row:
                    is_on = only_lane(holders[stream] - first) if len(holders) else spread(1.0)
                    scale += is_on * (1 + sinr[stream])
                    constant += is_on * (np.log1p(sinr[stream]) - sinr[stream])
                    for column in range(tx):
                        beam[column] += is_on * g[stream, column]
            for column in range(tx):
                beam[column] *= sqrt(weight * scale)
            values = weight * constant + _best_beam(price, vectors, beam, turned, terms)
            for user in range(first, min(first + LANES, count)):
                utilities[row, user] = lane(values, user) if len(holders) else max(lane(values, user), 0.0)
                for column in range(tx):
                    beams[row, user, column] = lane(beam[column], user)
    noise = 0.0
    for stream in range(len(y)):
        for rx in range(y.shape[1]):
            noise += power(y[stream, rx])
    return noise
