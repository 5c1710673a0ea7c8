"""The transmit phase: a user's best beamformer on a stream, and what that pairing is worth.

The noise term of (44), |y|^2, is in f_q whether or not a stream is used, so it is left out of the utilities.
Users stand side by side, as in prices.py.
"""

import numpy as np

from cellfp.agents.kernels.eigen import diagonalise
from cellfp.agents.kernels.prices import (
    add_product,
    add_to_lane,
    conjugate,
    copy_lane,
    get,
    of_lane,
    price_block,
    put,
    side_by_side,
)
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, lean, power
from cellfp.base.lanes import LANES, Lanes, any_above, load, spread, sqrt, store, where_above

NULL_EIGENVALUE = 1e-15  # relative to the largest: below it, rounding is all that there is
NO_POWER = 1e-120  # a beam that fades below this is set to zero, before its products become subnormal
MOST_NEWTON_STEPS = 50
POWER_TOLERANCE = 1e-13

# Rows of the work array (WORK, N, 2, LANES).
TARGET, BEAM = 0, 1  # b in A's eigenvectors, and v
TERMS = 2  # |b|^2 and the eigenvalue, for each eigenvector that b reaches
EIGENVALUES = 3  # each with 1 beside it, or with 0 if it is null
NUMBERS = 4  # an input and a result of each user
WORK = 5


@lean
def _decompose(price: Reals, lanes: int, work: Reals, matrix: Complexes, vectors: Complexes) -> None:
    """Replace each lane's A by its eigenvectors, and put the eigenvalues in `work`."""
    size = len(price)
    for basis in range(size):
        put(work, EIGENVALUES, basis, (spread(0), spread(0)))
    for lane in range(lanes):
        copy_lane(price, lane, matrix)
        diagonalise(matrix, vectors)
        floor = 0.0
        for basis in range(size):
            floor = max(floor, NULL_EIGENVALUE * matrix[basis, basis].real)
        for basis in range(size):
            work[EIGENVALUES, basis, 0, lane] = matrix[basis, basis].real
            work[EIGENVALUES, basis, 1, lane] = matrix[basis, basis].real > floor
            for tx in range(size):
                price[tx, basis, 0, lane] = vectors[tx, basis].real
                price[tx, basis, 1, lane] = vectors[tx, basis].imag


@inlined
def _multiplier(work: Reals) -> Lanes:
    """The least eta >= 0 with |inverse(A + eta I) b| <= 1.

    Newton rises to it monotonically, but can need over a dozen steps at high SNR: stopping early would
    leave the beam above the power limit.
    """
    eta = spread(0)
    for basis in range(work.shape[1]):
        energy, eigenvalue = get(work, TERMS, basis)
        least = sqrt(energy) - eigenvalue
        eta = where_above(least, eta, least, eta)
    for _ in range(MOST_NEWTON_STEPS):
        total = slope = spread(0)
        for basis in range(work.shape[1]):
            energy, eigenvalue = get(work, TERMS, basis)
            inverse = 1 / (eigenvalue + eta)
            part = energy * inverse * inverse
            total += part
            slope += part * inverse
        if not any_above(total, 1 + POWER_TOLERANCE):
            break
        eta = where_above(total, 1 + POWER_TOLERANCE, eta + (sqrt(total) - 1) * total / slope, eta)
    return eta


@lean
def _best_beams(vectors: Reals, g: Reals, stream: int, scale: Lanes, work: Reals) -> Lanes:
    """The maximum of 2 Re(v' b) - v' A v over |v| <= 1 for b = scale g, equation (42). v goes to `work`."""
    size = len(vectors)
    for basis in range(size):
        total = spread(0), spread(0)
        for tx in range(size):
            total = add_product(total, conjugate(get(vectors, tx, basis)), get(g, stream, tx))
        eigenvalue, is_kept = get(work, EIGENVALUES, basis)
        real, imaginary = total[0] * (scale * is_kept), total[1] * (scale * is_kept)
        energy = real * real + imaginary * imaginary
        put(work, TARGET, basis, (real, imaginary))
        put(work, TERMS, basis, (energy, where_above(energy, 0, eigenvalue, 1)))
    eta = _multiplier(work)
    value = beam_power = spread(0)
    for basis in range(size):
        (energy, eigenvalue), (real, imaginary) = get(work, TERMS, basis), get(work, TARGET, basis)
        inverse = 1 / (eigenvalue + eta)
        value += energy * inverse * (2 - eigenvalue * inverse)
        real, imaginary = real * inverse, imaginary * inverse
        beam_power += real * real + imaginary * imaginary
        put(work, TARGET, basis, (real, imaginary))
    shrink = where_above(NO_POWER, beam_power, 0, 1 / sqrt(where_above(beam_power, 1, beam_power, 1)))
    for tx in range(size):
        total = spread(0), spread(0)
        for basis in range(size):
            total = add_product(total, get(vectors, tx, basis), get(work, TARGET, basis))
        put(work, BEAM, tx, (total[0] * shrink, total[1] * shrink))
    return value


@kernel
def beam_room(streams: int, tx: int) -> tuple[Reals, Complexes]:
    """The work arrays for this many streams, own and heard."""
    return np.zeros((WORK + tx + streams, tx, 2, LANES)), np.empty((2, tx, tx), np.complex128)


@inlined
def _parts(room: Reals) -> tuple[Reals, Reals, Reals]:
    """The work rows, the price and g."""
    return room[:WORK], room[WORK : WORK + room.shape[1]], room[WORK + room.shape[1] :]


@lean
def noise_term(y: Complexes) -> float:
    total = 0.0
    for stream in range(len(y)):
        for rx in range(y.shape[1]):
            total += power(y[stream, rx])
    return total


@lean
def weigh_pairings(
    channels: Reals,
    weights: Reals,
    y: Complexes,
    sinr: Reals,
    peers: Integers,
    heard_y: Complexes,
    quoted: Complexes,
    utilities: Reals,
    beams: Complexes,
    room: Reals,
    matrices: Complexes,
) -> None:
    """Fill utilities (streams, K) by (44), but at least 0, and beams (streams, K, N) by (42)."""
    tx, (work, price, g) = channels.shape[2], _parts(room)
    rows = work[NUMBERS, 0]
    for block in range(len(channels)):
        first = block * LANES
        lanes = min(LANES, len(weights) - first)
        price_block(channels, block, y, peers, heard_y, g, price)
        for lane in range(lanes if len(quoted) else 0):
            add_to_lane(price, lane, quoted[first + lane])
        _decompose(price, lanes, work, matrices[0], matrices[1])
        for lane in range(lanes):
            rows[0, lane] = weights[first + lane]
        for stream in range(len(y)):
            scale = sqrt(load(rows, (0,)) * (1 + sinr[stream]))
            store(rows, (1,), _best_beams(price, g, stream, scale, work))
            constant = np.log1p(sinr[stream]) - sinr[stream]
            for lane in range(lanes):
                utilities[stream, first + lane] = max(rows[0, lane] * constant + rows[1, lane], 0.0)
                for column in range(tx):
                    beams[stream, first + lane, column] = of_lane(work, BEAM, column, lane)


@kernel
def refit(
    own: Complexes,
    outgoing: Complexes,
    weights: Reals,
    users: Integers,
    y: Complexes,
    sinr: Reals,
    peers: Integers,
    heard_y: Complexes,
    quoted: Complexes,
    utilities: Reals,
    beams: Complexes,
) -> float:
    """Each stream keeps its user. Fills utilities (streams,) and beams (streams, N); returns the noise."""
    channels, tx = side_by_side(own, outgoing, users), own.shape[2]
    room, matrices = beam_room(len(y) + len(heard_y), tx)
    work, price, g = _parts(room)
    rows = work[NUMBERS, 0]
    for block in range(len(channels)):
        first = block * LANES
        lanes = min(LANES, len(users) - first)
        price_block(channels, block, y, peers, heard_y, g, price)
        for lane in range(lanes if len(quoted) else 0):
            add_to_lane(price, lane, quoted[users[first + lane]])
        _decompose(price, lanes, work, matrices[0], matrices[1])
        for lane in range(lanes):  # the first row of g becomes each user's own stream
            rows[0, lane] = weights[users[first + lane]] * (1 + sinr[first + lane])
            for column in range(tx):
                for part in range(2):
                    g[0, column, part, lane] = g[first + lane, column, part, lane]
        store(rows, (1,), _best_beams(price, g, 0, sqrt(load(rows, (0,))), work))
        for lane in range(lanes):
            stream = first + lane
            constant = weights[users[stream]] * (np.log1p(sinr[stream]) - sinr[stream])
            utilities[stream] = constant + rows[1, lane]
            for column in range(tx):
                beams[stream, column] = of_lane(work, BEAM, column, lane)
    return noise_term(y)
