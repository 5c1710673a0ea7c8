"""A cell's best response among NR's grants, to the objective of best_response.py summed over the subbands.

Two kinds of pass take turns. One keeps the precoders, and gives each stream of each subband to the user who
adds most. The other keeps the streams, and fits each user's precoder and density. A user's other subbands
share its density, so they enter its bid through three numbers: how many they are, their mean SINR and their
mean cost for a unit of density. That is how a weak user comes to gather its power on a few.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cellfp.agents.kernels.priced_beam import quadratic
from cellfp.agents.kernels.streams import (
    EMPTY,
    fill_gain,
    fill_grams,
    fill_reach,
    fill_streams,
    invert_others,
)
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, lean
from cellfp.base.lanes import (
    LANES,
    Lanes,
    conjugate,
    gather,
    lane,
    load,
    log1p,
    only_lane,
    power,
    scratch,
    spread,
    where_above,
)
from cellfp.network.mcs import LEAST_SINR

COUNT, GAIN, COST, DENSITY, CEILING = range(5)  # the rows of what is held of each user's grant
FREE = np.empty(0)


class Rules(NamedTuple):
    precoders: Complexes  # (C, N)
    streams: int
    least: float  # the SINRs, over the gap, between which a rate grows
    peak: float
    markup: float  # on a challenger's price
    passes: int  # that are open to challengers, at most
    open_loop: Reals = FREE  # (K,): densities that hold as far as the power limit allows

    @classmethod
    def of(cls, cell: Any, peak_margin: float, markup: float, passes: int) -> "Rules":
        least, peak = LEAST_SINR * (cell.peak_sinr < math.inf), peak_margin * cell.peak_sinr
        return cls(cell.precoders, cell.streams, least / cell.gap, peak / cell.gap, markup, passes)


class _Work(NamedTuple):
    """Of the subband in hand, as in streams.py."""

    users: Integers
    is_taken: Integers
    grams: Lanes
    reach: Lanes
    signal: Complexes
    rows: Integers
    inverse: Complexes
    others: Reals
    gain: Lanes
    price: Lanes
    leaks: Lanes
    precoder: Lanes
    harms: Lanes  # of each other stream: (1 + gamma_o) |c' b_o|^2


@kernel
def improve_grants(
    channels: Complexes, weights: Reals, prices: Complexes, rules: Rules, schedule: Complexes
) -> None:
    """In place. `channels` are (B, M, N, K), `weights` (K,) and `prices` (B, N, N, K)."""
    _, rx, tx, count = channels.shape
    blocks, most, some = -(-count // LANES), rules.streams, spread(0j)
    work = _Work(
        scratch((most,), 0),
        scratch((count,), 0),
        scratch((blocks, tx, tx), some),
        scratch((most, blocks, tx), some),
        scratch((rx,), 0j),
        scratch((most,), 0),
        scratch((most + 1, most), 0j),
        scratch((most, 2), 0.0),
        scratch((tx, tx), some),
        scratch((tx, tx), some),
        scratch((most, tx), some),
        scratch((tx,), some),
        scratch((most,), spread(0.0)),
    )
    held, chosen = scratch((5, count), 0.0), scratch((tx, count), 0j)
    sums = scratch((count, -(-len(rules.precoders) // LANES), 3), spread(0.0))
    _read_grants(schedule, rules, held, chosen)
    _fit_precoders(channels, weights, prices, rules, schedule, held, chosen, sums, work, True)
    for _ in range(rules.passes):
        if not _share_streams(channels, weights, prices, rules, schedule, held, chosen, work):
            break
    _fit_precoders(channels, weights, prices, rules, schedule, held, chosen, sums, work, False)
    for band in range(len(schedule)):
        _update_beams(schedule[band], held, chosen)


@lean
def _read_grants(schedule: Complexes, rules: Rules, held: Reals, chosen: Complexes) -> None:
    for user in range(schedule.shape[1]):
        held[COUNT, user] = held[GAIN, user] = held[COST, user] = held[DENSITY, user] = 0
        held[CEILING, user] = rules.open_loop[user] if len(rules.open_loop) else np.inf
        for band in range(len(schedule)):
            energy = 0.0
            for tx in range(len(chosen)):
                energy += power(schedule[band, user, tx])
            if energy:
                held[COUNT, user], held[DENSITY, user] = held[COUNT, user] + 1, energy
                for tx in range(len(chosen)):  # until it is fitted, the precoder has unit power
                    chosen[tx, user] = schedule[band, user, tx] / np.sqrt(energy)


@lean
def _fit_precoders(
    channels: Complexes,
    weights: Reals,
    prices: Complexes,
    rules: Rules,
    schedule: Complexes,
    held: Reals,
    chosen: Complexes,
    sums: Lanes,
    work: _Work,
    with_idle: bool,
) -> None:
    """Each lane holds a precoder. An idle user is judged alone, on all subbands."""
    subbands, _, tx, count = channels.shape
    for user in range(count):
        for block in range(sums.shape[1]):
            sums[user, block, 0] = sums[user, block, 1] = sums[user, block, 2] = spread(0.0)
    for band in range(subbands):
        _open_subband(channels[band], schedule[band], held, chosen, work)
        for user in range(count):
            is_idle, size, radiated = held[COUNT, user] == 0, 0, 0.0
            if not (work.is_taken[user] or (is_idle and with_idle and weights[user] > 0)):
                continue
            for stream in range(0 if is_idle else len(work.users)):
                if work.users[stream] == user:
                    work.users[stream] = EMPTY
                    size = _invert(schedule[band], weights, work)
                    work.users[stream] = user
            _fill_gain(user // LANES, size, work)
            for row in range(tx):
                radiated += power(schedule[band, user, row])
                for other in range(size):
                    work.leaks[other, row] = spread(lane(work.leaks[other, row], user))
                for column in range(row + 1):
                    work.gain[row, column] = spread(lane(work.gain[row, column], user))
                    work.price[row, column] = spread(prices[band, row, column, user])
            weight = spread(weights[user])
            limit = spread(min(held[CEILING, user], subbands / max(held[COUNT, user], 1)))
            for block in range(sums.shape[1]):
                norm = spread(0.0)
                for row in range(tx):
                    work.precoder[row] = gather(rules.precoders, block * LANES, row)
                    norm += power(work.precoder[row])
                gain, cost = _gain_and_cost(work, size)
                density = _best_density(weight, gain, cost, limit, rules)
                if not (is_idle or len(rules.open_loop)):
                    density = _least(radiated / norm, limit)
                sums[user, block, 0] += _worth(weight, gain, cost, density, rules) - _harm(
                    gain, density, work, size
                )
                sums[user, block, 1] += gain
                sums[user, block, 2] += cost + _slope(gain, density, work, size)
    for user in range(count):
        best, bands = 0, max(held[COUNT, user], 1)
        for index in range(len(rules.precoders)):
            if lane(sums[user, index // LANES, 0], index) > lane(sums[user, best // LANES, 0], best):
                best = index
        for row in range(tx):
            chosen[row, user] = rules.precoders[best, row]
        gain, cost = sums[user, best // LANES, 1] / bands, sums[user, best // LANES, 2] / bands
        limit = spread(min(held[CEILING, user], subbands / bands))
        density = _best_density(spread(weights[user]), gain, cost, limit, rules)
        held[GAIN, user], held[COST, user] = lane(gain, best), lane(cost, best)
        held[DENSITY, user] = lane(density, best)


@lean
def _share_streams(
    channels: Complexes,
    weights: Reals,
    prices: Complexes,
    rules: Rules,
    schedule: Complexes,
    held: Reals,
    chosen: Complexes,
    work: _Work,
) -> bool:
    """Each lane holds a user. Returns whether a stream changed hands."""
    subbands, _, tx, count = channels.shape
    users, has_changed = work.users, False
    for band in range(subbands):
        beams = schedule[band]
        _open_subband(channels[band], beams, held, chosen, work)
        for stream in range(len(users)):
            incumbent, users[stream] = users[stream], EMPTY
            if incumbent != EMPTY:
                held[COUNT, incumbent], work.is_taken[incumbent] = held[COUNT, incumbent] - 1, 0
                for row in range(tx):
                    beams[incumbent, row] = 0
            size, best, winner, grant = _invert(beams, weights, work), 0.0, EMPTY, (0.0, 0.0, 0.0)
            for first in range(0, count, LANES):
                _fill_gain(first // LANES, size, work)
                factor = where_above(only_lane(incumbent - first), 0, 1, rules.markup)
                for row in range(tx):
                    work.precoder[row] = load(chosen, (row, first))
                    for column in range(row + 1):
                        work.price[row, column] = factor * load(prices, (band, row, column, first))
                bid, gain, cost, density, without = _bids(
                    load(weights, (first,)), held, first, subbands, rules, work, size
                )
                for user in range(first, min(first + LANES, count)):
                    if user == incumbent:
                        held[DENSITY, user] = lane(without, user)
                    if lane(bid, user) > best and not work.is_taken[user]:
                        best, winner = lane(bid, user), user
                        grant = lane(gain, user), lane(cost, user), lane(density, user)
            users[stream], has_changed = winner, has_changed or winner != incumbent
            if winner != EMPTY:
                held[COUNT, winner], work.is_taken[winner] = held[COUNT, winner] + 1, 1
                held[GAIN, winner], held[COST, winner], held[DENSITY, winner] = grant
                for row in range(tx):
                    beams[winner, row] = np.sqrt(held[DENSITY, winner]) * chosen[row, winner]
                fill_reach(channels[band], beams, winner, work.signal, work.reach[stream])
            elif incumbent == EMPTY:
                break  # the remaining streams would meet the same candidates
    return has_changed


@inlined
def _bids(
    weight: Lanes, held: Reals, first: int, subbands: int, rules: Rules, work: _Work, size: int
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """What this stream adds; the mean gain, the mean cost and the density with it; the density without."""
    bands, ceiling = load(held, (COUNT, first)), load(held, (CEILING, first))
    usual_gain, usual_cost = load(held, (GAIN, first)), load(held, (COST, first))
    gain, cost = _gain_and_cost(work, size)
    share, limit = 1 / (bands + 1), _least(ceiling, subbands / (bands + 1))
    mean_gain, mean_cost = share * (bands * usual_gain + gain), share * (bands * usual_cost + cost)
    mean_cost += share * _slope(gain, _best_density(weight, mean_gain, mean_cost, limit, rules), work, size)
    density = _best_density(weight, mean_gain, mean_cost, limit, rules)
    without = _best_density(weight, usual_gain, usual_cost, _least(ceiling, subbands / bands), rules)
    here = _worth(weight, gain, cost, density, rules) - _harm(gain, density, work, size)
    elsewhere = _worth(weight, usual_gain, usual_cost, density, rules)
    elsewhere -= _worth(weight, usual_gain, usual_cost, without, rules)
    return here + where_above(bands, 0, bands * elsewhere, 0), mean_gain, mean_cost, density, without


@inlined
def _best_density(weight: Lanes, gain: Lanes, cost: Lanes, limit: Lanes, rules: Rules) -> Lanes:
    """Of w log(1 + p g) - p a, up to the peak rate."""
    if len(rules.open_loop):
        return limit
    level = _least(weight / cost - 1 / gain, rules.peak / gain)
    return where_above(weight * gain, cost, _least(level, limit), 0)


@inlined
def _worth(weight: Lanes, gain: Lanes, cost: Lanes, density: Lanes, rules: Rules) -> Lanes:
    sinr = _least(density * gain, spread(rules.peak))
    return where_above(sinr, rules.least, weight * log1p(sinr), 0) - density * cost


@inlined
def _gain_and_cost(work: _Work, size: int) -> tuple[Lanes, Lanes]:
    """Of a unit of density on `work.precoder`. Also fills `work.harms`."""
    for other in range(size):
        leak = spread(0j)
        for tx in range(len(work.precoder)):
            leak += conjugate(work.precoder[tx]) * work.leaks[other, tx]
        work.harms[other] = work.others[other, 0] * power(leak)
    return quadratic(work.gain, work.precoder), quadratic(work.price, work.precoder)


@inlined
def _harm(gain: Lanes, density: Lanes, work: _Work, size: int) -> Lanes:
    """To the subband's other streams."""
    total, reach = spread(0.0), density / (1 + density * gain)
    for other in range(size):
        total += work.others[other, 1] * log1p(work.harms[other] * reach)
    return total


@inlined
def _slope(gain: Lanes, density: Lanes, work: _Work, size: int) -> Lanes:
    """Of that harm, in the density."""
    total, own = spread(0.0), 1 + density * gain
    for other in range(size):
        total += work.others[other, 1] * work.harms[other] / (own * (own + density * work.harms[other]))
    return total


@inlined
def _least(first: Lanes, second: Lanes) -> Lanes:
    return where_above(first, second, second, first)


@lean
def _invert(beams: Complexes, weights: Reals, work: _Work) -> int:
    return invert_others(work.users, beams, weights, work.reach, work.rows, work.inverse, work.others)


@lean
def _fill_gain(block: int, size: int, work: _Work) -> None:
    fill_gain(work.grams[block], work.reach, block, work.rows, work.inverse, work.gain, work.leaks[:size])


@lean
def _open_subband(own: Complexes, beams: Complexes, held: Reals, chosen: Complexes, work: _Work) -> None:
    _update_beams(beams, held, chosen)
    fill_grams(own, work.grams)
    for stream in range(len(work.users)):
        work.users[stream] = EMPTY
    fill_streams(beams, work.users, work.is_taken)
    for stream in range(len(work.users)):
        if work.users[stream] != EMPTY:
            fill_reach(own, beams, work.users[stream], work.signal, work.reach[stream])


@lean
def _update_beams(beams: Complexes, held: Reals, chosen: Complexes) -> None:
    """A user whose density has fallen to zero gives the subband up."""
    for user in range(len(beams)):
        is_held = False
        for tx in range(len(chosen)):
            is_held |= beams[user, tx] != 0
        for tx in range(len(chosen) if is_held else 0):
            beams[user, tx] = np.sqrt(held[DENSITY, user]) * chosen[tx, user]
        held[COUNT, user] -= is_held and held[DENSITY, user] == 0
