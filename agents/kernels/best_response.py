"""A cell's best response: its weighted sum rate under given interference, less what its beams cost the peers.

Each of the M streams in turn goes to the user who adds most to that, or to nobody. The channels H are
whitened, and are read only for each user's H' H, and for H' s once a stream has a new signal s. The rest
works on matrices the size of the schedule, so the cost grows linearly with the station's antennas.
"""

import numpy as np

from cellfp.agents.kernels.eigen import diagonalise
from cellfp.agents.kernels.priced_beam import climb
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel
from cellfp.base.lanes import (
    LANES,
    Lanes,
    conjugate,
    lane,
    load,
    only_lane,
    power,
    real,
    scratch,
    spread,
    where_above,
)

EMPTY = -1  # the user of a stream that has none
CHALLENGER_STEPS = 2  # of `climb`; the incumbent, who is near its best already, takes one fewer


@kernel
def respond(
    channels: Complexes,
    weights: Reals,
    prices: Complexes,
    markup: float,
    passes: int,
    steps: int,
    streams: Integers,
    all_beams: Complexes,
) -> None:
    """Improve each subband's schedule in place.

    `channels` are (B, M, N, K), `weights` (B, K) and `prices` (B, N, N, K).
    `streams` (B, M) lists the users who transmit, and then EMPTY; if it lists nobody, they are taken in their
    order. `all_beams` (B, K, N) has a zero row for each silent user.

    In a pass, a stream's incumbent starts from its beam and pays its price. Each free user starts from its
    strongest beam and pays `markup` times its price. Up to `passes` follow each other while users change, and
    a last one without challengers fits the beams to each other. With `steps` = 0 there is no last pass, no
    beam is improved, and the incumbent may also take its strongest beam at full power.
    """
    _, rx, tx, count = channels.shape
    blocks, most = -(-count // LANES), min(rx, count)
    grams, reach = scratch((blocks, tx, tx), spread(0j)), scratch((rx, blocks, tx), spread(0j))
    leaks, beam = scratch((most, tx), spread(0j)), scratch((tx,), spread(0j))
    gain, price = scratch((tx, tx), spread(0j)), scratch((tx, tx), spread(0j))
    work, signal = scratch((2 * tx + 2, tx), spread(0j)), scratch((rx,), 0j)
    inverse, others = scratch((most + 1, most), 0j), scratch((most, 2), 0.0)
    rows, winner, is_taken = scratch((rx,), 0), scratch((tx,), 0j), scratch((count,), 0)
    for band in range(len(channels)):
        own, users, beams = channels[band], streams[band], all_beams[band]
        _fill_grams(own, grams)
        _fill_streams(beams, users, is_taken)
        passes_left, is_new = passes, True
        while True:
            for stream in range(rx if is_new else 0):
                if users[stream] != EMPTY:
                    _fill_reach(own, beams, users[stream], signal, reach[stream])
            has_changed, is_open = False, passes_left > 0
            for stream in range(rx):
                incumbent = users[stream]
                if incumbent == EMPTY and not is_open:
                    continue
                users[stream] = EMPTY
                size = _invert_others(users, beams, weights[band], reach, rows, inverse, others)
                best, chosen = 0.0, EMPTY
                for attempt in range(-1, blocks if is_open else 0):  # the incumbent alone, then all by blocks
                    if attempt < 0 and (incumbent == EMPTY or (is_open and steps > 0)):
                        continue
                    block = incumbent // LANES if attempt < 0 else attempt
                    first = block * LANES
                    is_kept = only_lane(incumbent - first if attempt < 0 or steps else EMPTY)
                    _fill_gain(grams[block], reach, block, rows, inverse, gain, leaks[:size])
                    if attempt >= 0:
                        _strongest_beam(gain, beam, work)
                    factor = where_above(is_kept, 0, 1, markup)
                    for row in range(tx):
                        kept = beams[max(incumbent, 0), row]
                        beam[row] = spread(kept) if attempt < 0 else where_above(is_kept, 0, kept, beam[row])
                        for column in range(row + 1):
                            price[row, column] = factor * load(prices, (band, row, column, first))
                    allowed = where_above(is_kept, 0, max(steps - 1, 0), steps if attempt >= 0 else -1)
                    weight = load(weights, (band, first))
                    values = climb(gain, price, weight, leaks, others[:size], allowed, beam, work)
                    for user in range(first, min(first + LANES, count)):
                        value = lane(values, user)
                        is_better = value > best or (value == best > 0 and user == incumbent and steps > 0)
                        if is_better and (user == incumbent or not is_taken[user]):
                            best, chosen = value, user
                            for row in range(tx):
                                winner[row] = lane(beam[row], user)
                users[stream], has_changed = chosen, has_changed or chosen != incumbent
                if incumbent != EMPTY:
                    is_taken[incumbent] = 0
                    for row in range(tx):
                        beams[incumbent, row] = 0
                if chosen != EMPTY:
                    is_taken[chosen] = 1
                    for row in range(tx):
                        beams[chosen, row] = winner[row]
                    _fill_reach(own, beams, chosen, signal, reach[stream])
                elif incumbent == EMPTY and (size == 0 or rows[size - 1] < stream):
                    break  # the remaining streams would meet the same candidates
            is_new = _close_gaps(users)
            passes_left = passes_left - 1 if has_changed else 0
            if not is_open or not (steps or passes_left):
                break


@inlined
def _fill_grams(own: Complexes, grams: Lanes) -> None:
    """The lower triangle of H' H."""
    for block in range(len(grams)):
        for row in range(own.shape[1]):
            for column in range(row + 1):
                total, first = spread(0j), block * LANES
                for rx in range(len(own)):
                    total += conjugate(load(own, (rx, row, first))) * load(own, (rx, column, first))
                grams[block, row, column] = total


@inlined
def _fill_streams(beams: Complexes, users: Integers, is_taken: Integers) -> None:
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
def _close_gaps(users: Integers) -> bool:
    """Returns whether a user moved to an earlier stream."""
    count, has_moved = 0, False
    for stream in range(len(users)):
        user, users[stream] = users[stream], EMPTY
        if user != EMPTY:
            users[count], has_moved, count = user, has_moved or count < stream, count + 1
    return has_moved


@inlined
def _fill_reach(own: Complexes, beams: Complexes, user: int, signal: Complexes, reach: Lanes) -> None:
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
def _invert_others(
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
def _fill_gain(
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


@inlined
def _strongest_beam(gain: Lanes, beam: Lanes, work: Lanes) -> None:
    """beam = the unit vector v with the largest v' G v."""
    size = len(beam)
    diagonal, vectors = work[:size], work[size : 2 * size]
    for row in range(size):
        for column in range(size):
            diagonal[row, column] = gain[row, column]
    diagonalise(diagonal, vectors)
    best = spread(-np.inf)
    for basis in range(size):
        eigenvalue = real(diagonal[basis, basis])
        for row in range(size):
            beam[row] = where_above(eigenvalue, best, vectors[row, basis], beam[row] if basis else spread(0j))
        best = where_above(eigenvalue, best, eigenvalue, best)
