"""One subband's streams, and what a further user would gain and harm beside them. Each lane holds a user.

The channels H (M, N, K) are whitened, and are read only for each user's H' H, and for H' s once a stream has
a new signal s. The rest works on matrices the size of the schedule, so the cost grows linearly with the
station's antennas. G and b_o are as in priced_beam.py.
"""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, inlined
from cellfp.base.lanes import LANES, Lanes, conjugate, lane, load, power, spread

EMPTY = -1  # the user of a stream that has none


@inlined
def fill_grams(own: Complexes, grams: Lanes) -> None:
    """The lower triangle of H' H."""
    for block in range(len(grams)):
        for row in range(own.shape[1]):
            for column in range(row + 1):
                total, first = spread(0j), block * LANES
                for rx in range(len(own)):
                    total += conjugate(load(own, (rx, row, first))) * load(own, (rx, column, first))
                grams[block, row, column] = total


@inlined
def fill_streams(beams: Complexes, users: Integers, is_taken: Integers) -> None:
    stream = 0 if users[0] == EMPTY else len(users)
    for user in range(len(beams)):
        is_taken[user], energy = 0, 0.0
        for tx in range(beams.shape[1]):
            energy += power(beams[user, tx])
        if energy and stream < len(users):
            users[stream], stream = user, stream + 1
    for stream in range(len(users)):
        if users[stream] != EMPTY:
            is_taken[users[stream]] = 1


@inlined
def close_gaps(users: Integers) -> bool:
    """Returns whether a user moved to an earlier stream."""
    count, has_moved = 0, False
    for stream in range(len(users)):
        user, users[stream] = users[stream], EMPTY
        if user != EMPTY:
            users[count], has_moved, count = user, has_moved or count < stream, count + 1
    return has_moved


@inlined
def fill_reach(own: Complexes, beams: Complexes, user: int, signal: Complexes, reach: Lanes) -> None:
    """reach (blocks, N) = H' s of every user, for this user's signal s."""
    for rx in range(len(own)):
        entry = 0j
        for tx in range(own.shape[1]):
            entry += own[rx, tx, user] * beams[user, tx]
        signal[rx] = entry
    for block in range(len(reach)):
        for tx in range(own.shape[1]):
            total = spread(0j)
            for rx in range(len(own)):
                total += conjugate(load(own, (rx, tx, block * LANES))) * signal[rx]
            reach[block, tx] = total


@inlined
def invert_others(
    users: Integers,
    beams: Complexes,
    weights: Reals,
    reach: Lanes,
    rows: Integers,
    inverse: Complexes,
    others: Reals,
) -> int:
    """For the streams with a user, whose signals are the columns of S: a lower triangle T in `inverse`.

    T' T = inverse(I + S' S), whose diagonal holds each 1 / (1 + gamma). Also lists those streams in `rows`,
    fills `others` as `climb` reads it, and returns their number.
    """
    size, products = 0, inverse[-1]
    for stream in range(len(users)):
        user = users[stream]
        if user == EMPTY:
            continue
        rows[size] = stream
        for other in range(size + 1):
            entry = 0j
            for tx in range(beams.shape[1]):
                entry += lane(reach[rows[other], user // LANES, tx], user).conjugate() * beams[user, tx]
            products[other], inverse[size, other] = entry, 0j
        pivot = 1 + products[size].real
        for other in range(size):
            entry = 0j
            for earlier in range(other + 1):
                entry += inverse[other, earlier] * products[earlier]
            pivot -= power(entry)
            for earlier in range(other + 1):
                inverse[size, earlier] -= entry.conjugate() * inverse[other, earlier]
        inverse[size, size], others[size, 0], others[size, 1] = 1, 0, weights[user]
        shrink = 1 / np.sqrt(max(pivot, 1.0))
        for other in range(size + 1):
            inverse[size, other] *= shrink
            others[other, 0] += power(inverse[size, other])
        size += 1
    for other in range(size):
        others[other, 0] = 1 / others[other, 0]
    return size


@inlined
def fill_gain(
    gram: Lanes, reach: Lanes, block: int, rows: Integers, inverse: Complexes, gain: Lanes, leaks: Lanes
) -> None:
    """G = H' H - Z Z' and the b_o, which are the columns of Z T. Here Z = H' S T'."""
    size, tx = leaks.shape
    for row in range(tx):
        for other in range(size):
            total = spread(0j)
            for earlier in range(other + 1):
                total += conjugate(inverse[other, earlier]) * reach[rows[earlier], block, row]
            leaks[other, row] = total
        for column in range(row + 1):
            total = gram[row, column]
            for other in range(size):
                total -= leaks[other, row] * conjugate(leaks[other, column])
            gain[column, row], gain[row, column] = conjugate(total), total
    for row in range(tx):
        for other in range(size):
            total = spread(0j)
            for later in range(other, size):
                total += inverse[later, other] * leaks[later, row]
            leaks[other, row] = total
