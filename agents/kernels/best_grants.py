"""A cell's best response among NR's grants, to the objective of best_response.py summed over the subbands.

A grant is one precoder and one density on one run of neighbouring subbands. Two kinds of pass take turns.
One keeps the runs, and fits each user's precoder and density. The other keeps the precoders. It deals the
runs out to the streams, so that none overlap on one, and then shares each stream anew over the whole band,
given the others. A narrower run allows a higher density, which is how a weak user comes to gather its power.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cellfp.agents.kernels.band_sharing import Sharing, share_band
from cellfp.agents.kernels.priced_beam import quadratic
from cellfp.agents.kernels.streams import EMPTY, fill_gain, fill_grams, fill_reach, invert_others
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, lean
from cellfp.base.lanes import (
    LANES,
    Lanes,
    any_above,
    conjugate,
    gather,
    lane,
    load,
    log1p,
    only_lane,
    power,
    scratch,
    spread,
    store,
    where_above,
)
from cellfp.network.mcs import LEAST_SINR

GAIN, COST, HARM = range(3)  # of a unit of density on one subband
ALIKE_WIDTHS = 6  # runs whose widths differ by one part in so many are valued at one density, for speed
FREE = np.empty(0)


class Rules(NamedTuple):
    precoders: Complexes  # (C, N)
    streams: int
    least: float  # the SINRs, over the gap, between which a rate grows
    peak: float
    markup: float  # on a challenger's price
    passes: int  # that are open to challengers: at least 1, and at most so many
    open_loop: Reals = FREE  # (K,): densities that hold as far as the power limit allows

    @classmethod
    def of(cls, cell: Any, peak_margin: float, markup: float, passes: int) -> "Rules":
        least, peak = LEAST_SINR * (cell.peak_sinr < math.inf), peak_margin * cell.peak_sinr
        return cls(cell.precoders, cell.streams, least / cell.gap, peak / cell.gap, markup, passes)


class _Cell(NamedTuple):
    channels: Complexes
    weights: Reals
    prices: Complexes
    schedule: Complexes


class _Grants(NamedTuple):
    """By user, on the last axis."""

    firsts: Integers
    widths: Integers  # 0 for an idle user
    streams: Integers
    densities: Reals
    precoders: Complexes  # (N, K)
    ceilings: Reals  # of the density, beside the power limit


class _Work(NamedTuple):
    """As in streams.py. The first three are for each subband, and the rest for the one in hand."""

    users: Integers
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


class _Bids(NamedTuple):
    """For the stream in hand."""

    holders: Integers  # (B,)
    has_free: Integers  # (blocks,): a holder or an idle user
    terms: Lanes  # (blocks, B, 3)
    totals: Lanes  # (B + 1,): of the subbands' values below each
    wanted: Reals  # (K,): each user's density, but for the power limit


@kernel
def improve_grants(
    channels: Complexes, weights: Reals, prices: Complexes, rules: Rules, schedule: Complexes
) -> None:
    """In place: `schedule` must hold grants, or nothing.

    `channels` are (B, M, N, K), `weights` (K,) and `prices` (B, N, N, K).
    """
    subbands, rx, tx, count = channels.shape
    blocks, most, some = -(-count // LANES), rules.streams, spread(0j)
    cell = _Cell(channels, weights, prices, schedule)
    grants = _Grants(
        scratch((count,), 0),
        scratch((count,), 0),
        scratch((count,), 0),
        scratch((count,), 0.0),
        scratch((tx, count), 0j),
        scratch((count,), 0.0),
    )
    work = _Work(
        scratch((subbands, most), 0),
        scratch((subbands, blocks, tx, tx), some),
        scratch((subbands, most, blocks, tx), some),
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
    bids = _Bids(
        scratch((subbands,), 0),
        scratch((blocks,), 0),
        scratch((blocks, subbands, 3), spread(0.0)),
        scratch((subbands + 1,), spread(0.0)),
        scratch((count,), 0.0),
    )
    sharing = Sharing(
        scratch((count, subbands, subbands + 1), 0.0),
        scratch((count,), 0),
        scratch((count,), 0),
        scratch((count + 1, subbands + 1), 0.0),
        scratch((count + 1, subbands + 1), 0.0),
    )
    sums = scratch((-(-len(rules.precoders) // LANES), 3), spread(0.0))
    for band in range(subbands):
        fill_grams(channels[band], work.grams[band])
    _read_grants(schedule, rules, grants)
    for number in range(rules.passes):
        _deal_streams(cell, grants, work, number % 2 == 1)
        _fit_precoders(cell, rules, grants, sums, work, number == 0)
        has_changed = False
        for stream in range(min(most, count)):
            has_changed |= _share_stream(cell, rules, grants, stream, bids, sharing, work)
        if not has_changed:
            break
    _fit_precoders(cell, rules, grants, sums, work, False)


@lean
def _read_grants(schedule: Complexes, rules: Rules, grants: _Grants) -> None:
    for user in range(schedule.shape[1]):
        grants.firsts[user] = grants.widths[user] = grants.streams[user] = 0
        grants.ceilings[user] = rules.open_loop[user] if len(rules.open_loop) else np.inf
        for band in range(len(schedule) - 1, -1, -1):
            energy = 0.0
            for tx in range(schedule.shape[2]):
                energy += power(schedule[band, user, tx])
            if energy:
                grants.firsts[user], grants.widths[user] = band, grants.widths[user] + 1


@inlined
def _write_grant(schedule: Complexes, grants: _Grants, user: int) -> None:
    """A user whose density has fallen to zero gives its run up."""
    amplitude, first = np.sqrt(grants.densities[user]), grants.firsts[user]
    if not amplitude > 0:
        grants.widths[user] = 0
    for band in range(len(schedule)):
        is_held = first <= band < first + grants.widths[user]
        for tx in range(schedule.shape[2]):
            schedule[band, user, tx] = amplitude * grants.precoders[tx, user] if is_held else 0


@lean
def _deal_streams(cell: _Cell, grants: _Grants, work: _Work, is_downwards: bool) -> None:
    """From one edge of the band, each run takes the stream that has been free longest.

    So all streams come into use, and a run has room to grow. From the other edge it meets other neighbours.
    """
    subbands, streams = work.users.shape
    free_from = work.rows
    for stream in range(streams):
        free_from[stream] = 0
        for band in range(subbands):
            work.users[band, stream] = EMPTY
    for step in range(subbands):
        for user in range(len(grants.widths)):
            first, width = grants.firsts[user], grants.widths[user]
            if not width or step != (subbands - first - width if is_downwards else first):
                continue
            chosen = 0
            for stream in range(streams):
                if free_from[stream] < free_from[chosen]:
                    chosen = stream
            free_from[chosen] = step + width
            _occupy(cell, grants, user, chosen, work)


@inlined
def _occupy(cell: _Cell, grants: _Grants, user: int, stream: int, work: _Work) -> None:
    grants.streams[user] = stream
    for band in range(grants.firsts[user], grants.firsts[user] + grants.widths[user]):
        work.users[band, stream] = user
        fill_reach(cell.channels[band], cell.schedule[band], user, work.signal, work.reach[band, stream])


@lean
def _fit_precoders(
    cell: _Cell, rules: Rules, grants: _Grants, sums: Lanes, work: _Work, with_idle: bool
) -> None:
    """One user after another. Each lane holds a precoder. An idle user is judged alone, on all subbands."""
    channels, weights, prices, schedule = cell
    subbands, _, tx, count = channels.shape
    for user in range(count):
        first, width, stream = grants.firsts[user], grants.widths[user], grants.streams[user]
        weight = spread(weights[user])
        limit = spread(min(grants.ceilings[user], subbands / max(width, 1)))
        for block in range(len(sums)):
            sums[block, 0] = sums[block, 1] = sums[block, 2] = spread(0.0)
        is_candidate = not width and with_idle and weights[user] > 0
        for band in range(first if width else 0, first + width if width else subbands * is_candidate):
            size, radiated = 0, 0.0
            if width:
                work.users[band, stream] = EMPTY
                size = _invert(cell, band, work)
            _fill_gain(band, user // LANES, size, work)
            for row in range(tx):
                radiated += power(schedule[band, user, row])
                for other in range(size):
                    work.leaks[other, row] = spread(lane(work.leaks[other, row], user))
                for column in range(row + 1):
                    work.gain[row, column] = spread(lane(work.gain[row, column], user))
                    work.price[row, column] = spread(prices[band, row, column, user])
            for block in range(len(sums)):
                norm = spread(0.0)
                for row in range(tx):
                    work.precoder[row] = gather(rules.precoders, block * LANES, row)
                    norm += power(work.precoder[row])
                gain, cost = _gain_and_cost(work, size)
                density = _best_density(weight, gain, cost, limit, rules)
                if width and not len(rules.open_loop):
                    density = _least(radiated / norm, limit)
                harm = _harm(density / (1 + density * gain), work, size)
                sums[block, 0] += _worth(weight, gain, cost, density, rules) - harm
                sums[block, 1] += gain
                sums[block, 2] += cost + _slope(gain, density, work, size)
        best, bands = 0, max(width, 1)
        for index in range(len(rules.precoders)):
            if lane(sums[index // LANES, 0], index) > lane(sums[best // LANES, 0], best):
                best = index
        for row in range(tx):
            grants.precoders[row, user] = rules.precoders[best, row]
        gain, cost = sums[best // LANES, 1] / bands, sums[best // LANES, 2] / bands
        grants.densities[user] = lane(_best_density(weight, gain, cost, limit, rules), best)
        if width:
            _write_grant(schedule, grants, user)
            _occupy(cell, grants, user, stream, work)


@lean
def _share_stream(
    cell: _Cell, rules: Rules, grants: _Grants, stream: int, bids: _Bids, sharing: Sharing, work: _Work
) -> bool:
    """Among its holders and the idle users. Returns whether a subband changed hands."""
    subbands, count, holders = len(cell.schedule), len(cell.weights), bids.holders
    for block in range(len(bids.has_free)):
        bids.has_free[block] = 0
    for user in range(count):
        is_holder = grants.widths[user] > 0 and grants.streams[user] == stream
        sharing.is_free[user] = is_holder or (not grants.widths[user] and cell.weights[user] > 0)
        bids.has_free[user // LANES] |= sharing.is_free[user]
    for band in range(subbands):
        holders[band], work.users[band, stream] = work.users[band, stream], EMPTY
        _fill_terms(cell, rules, grants, band, bids, work)
    for first in range(0, count, LANES):
        if bids.has_free[first // LANES]:
            _fill_values(cell.weights, rules, grants.ceilings, first, bids, sharing)
    for band in range(subbands):
        work.users[band, stream] = holders[band]
    # From silence, the first stream would otherwise take all users, and leave none for the others.
    share_band(holders, -(-count // rules.streams), sharing)
    has_changed = False
    for band in range(subbands):
        before, work.users[band, stream] = work.users[band, stream], EMPTY
        has_changed |= before != holders[band]
        if before != EMPTY and grants.widths[before]:
            grants.widths[before] = 0
            _write_grant(cell.schedule, grants, before)
    for band in range(subbands):
        user = holders[band]
        if user == EMPTY:
            continue
        grants.widths[user] += 1
        if band + 1 == subbands or holders[band + 1] != user:
            grants.firsts[user] = band + 1 - grants.widths[user]
            grants.densities[user] = min(bids.wanted[user], subbands / grants.widths[user])
            _write_grant(cell.schedule, grants, user)
            _occupy(cell, grants, user, stream, work)
    return has_changed


@inlined
def _fill_terms(cell: _Cell, rules: Rules, grants: _Grants, band: int, bids: _Bids, work: _Work) -> None:
    """Each lane holds a user. Its harm is taken to grow as p / (1 + p g), as a small one does."""
    size, subbands = _invert(cell, band, work), len(cell.schedule)
    for first in range(0, len(cell.weights), LANES):
        if not bids.has_free[first // LANES]:
            continue
        _fill_gain(band, first // LANES, size, work)
        factor = where_above(only_lane(bids.holders[band] - first), 0, 1, rules.markup)
        for row in range(len(work.precoder)):
            work.precoder[row] = load(grants.precoders, (row, first))
            for column in range(row + 1):
                work.price[row, column] = factor * load(cell.prices, (band, row, column, first))
        gain, cost = _gain_and_cost(work, size)
        density = load(grants.densities, (first,))
        density = where_above(density, 0, density, 1 / subbands)
        reach, terms = density / (1 + density * gain), bids.terms[first // LANES, band]
        terms[GAIN], terms[COST], terms[HARM] = gain, cost, _harm(reach, work, size) / reach


@inlined
def _fill_values(
    weights: Reals, rules: Rules, ceilings: Reals, first: int, bids: _Bids, sharing: Sharing
) -> None:
    """Of every run, for the free users of one block."""
    terms, totals, subbands = bids.terms[first // LANES], bids.totals, len(bids.holders)
    weight, last = load(weights, (first,)), min(first + LANES, len(weights))
    wanted = _wanted_density(weight, terms, _least(load(ceilings, (first,)), spread(1.0 * subbands)), rules)
    store(bids.wanted, (first,), wanted)
    totals[0], widest = spread(0.0), 0
    for width in range(1, subbands + 1):
        if width > widest:
            widest = min(width + width // ALIKE_WIDTHS, subbands)
            limit = spread(subbands / widest)
            for band in range(subbands if width == 1 or any_above(wanted, limit) else 0):
                totals[band + 1] = totals[band] + _value(weight, terms[band], _least(wanted, limit), rules)
        for user in range(first, last):
            for band in range(subbands + 1 - width if sharing.is_free[user] else 0):
                value = lane(totals[band + width], user) - lane(totals[band], user)
                sharing.values[user, band, band + width] = value


@inlined
def _wanted_density(weight: Lanes, terms: Lanes, limit: Lanes, rules: Rules) -> Lanes:
    """The best for the mean of the subbands, in which each counts by what it could be worth alone."""
    total = mean_gain = mean_cost = spread(0.0)
    for band in range(0 if len(rules.open_loop) else len(terms)):
        gain, cost = terms[band, GAIN], terms[band, COST]
        density = _best_density(weight, gain, cost, limit, rules)
        value, own = _value(weight, terms[band], density, rules), 1 + density * gain
        value = where_above(value, 0, value, 0)
        total, mean_gain = total + value, mean_gain + value * gain
        mean_cost += value * (cost + terms[band, HARM] / (own * own))
    return _best_density(weight, mean_gain / total, mean_cost / total, limit, rules)


@inlined
def _value(weight: Lanes, terms: Lanes, density: Lanes, rules: Rules) -> Lanes:
    harm = terms[HARM] * density / (1 + density * terms[GAIN])
    return _worth(weight, terms[GAIN], terms[COST], density, rules) - harm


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
def _harm(reach: Lanes, work: _Work, size: int) -> Lanes:
    """To the subband's other streams. `reach` is p / (1 + p g), for the density p and the gain g."""
    total = spread(0.0)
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


@inlined
def _invert(cell: _Cell, band: int, work: _Work) -> int:
    users, beams, reach = work.users[band], cell.schedule[band], work.reach[band]
    return invert_others(users, beams, cell.weights, reach, work.rows, work.inverse, work.others)


@inlined
def _fill_gain(band: int, block: int, size: int, work: _Work) -> None:
    gram, reach = work.grams[band, block], work.reach[band]
    fill_gain(gram, reach, block, work.rows, work.inverse, work.gain, work.leaks[:size])
