"""A cell's best response: its weighted sum rate under given interference, less what its beams cost the peers.

Each of the M streams in turn goes to the user who adds most to that, or to nobody.
"""

import numpy as np

from cellfp.agents.kernels.eigen import diagonalise
from cellfp.agents.kernels.priced_beam import climb
from cellfp.agents.kernels.streams import (
    EMPTY,
    close_gaps,
    fill_gain,
    fill_grams,
    fill_reach,
    fill_streams,
    invert_others,
)
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel
from cellfp.base.lanes import (
    LANES,
    Lanes,
    lane,
    load,
    only_lane,
    real,
    scratch,
    spread,
    where_above,
)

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
        fill_grams(own, grams)
        fill_streams(beams, users, is_taken)
        passes_left, is_new = passes, True
        while True:
            for stream in range(rx if is_new else 0):
                if users[stream] != EMPTY:
                    fill_reach(own, beams, users[stream], signal, reach[stream])
            has_changed, is_open = False, passes_left > 0
            for stream in range(rx):
                incumbent = users[stream]
                if incumbent == EMPTY and not is_open:
                    continue
                users[stream] = EMPTY
                size = invert_others(users, beams, weights[band], reach, rows, inverse, others)
                best, chosen = 0.0, EMPTY
                for attempt in range(-1, blocks if is_open else 0):  # the incumbent alone, then all by blocks
                    if attempt < 0 and (incumbent == EMPTY or (is_open and steps > 0)):
                        continue
                    block = incumbent // LANES if attempt < 0 else attempt
                    first = block * LANES
                    is_kept = only_lane(incumbent - first if attempt < 0 or steps else EMPTY)
                    fill_gain(grams[block], reach, block, rows, inverse, gain, leaks[:size])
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
                    fill_reach(own, beams, chosen, signal, reach[stream])
                elif incumbent == EMPTY and (size == 0 or rows[size - 1] < stream):
                    break  # the remaining streams would meet the same candidates
            is_new = close_gaps(users)
            passes_left = passes_left - 1 if has_changed else 0
            if not is_open or not (steps or passes_left):
                break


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
