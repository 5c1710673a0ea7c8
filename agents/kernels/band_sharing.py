"""Which users share one stream of the band, each with one run of neighbouring subbands.

For users in a given order, from the lowest subband up, dynamic programming finds the best runs exactly. The
order is a local search: each holder in turn is taken out and the best user is put in at the best place, and
then further users are put in while that adds to the value.
"""

from typing import NamedTuple

from cellfp.agents.kernels.streams import EMPTY
from cellfp.base.arrays import Integers, Reals, inlined, lean
from cellfp.base.lanes import LANES, Lanes, any_above, lane, load, spread, where_above


class Sharing(NamedTuple):
    values: Reals  # (K, B, B + 1): of a user's run, by its first subband and the one after its last
    is_free: Integers  # (K,): who may be put in
    order: Integers  # (K,)
    below: Reals  # (K + 1, B + 1): the best value of the first j users in the order, below the subband b
    above: Reals  # likewise, of the others from b on


@lean
def share_band(holders: Integers, most_new: int, work: Sharing) -> None:
    """Improves `holders` (B,), each subband's user or EMPTY."""
    order, size = work.order, 0
    for band in range(len(holders)):
        if _begins_run(holders, band):
            order[size], work.is_free[holders[band]], size = holders[band], 0, size + 1
    for band in range(len(holders)):
        if _begins_run(holders, band):
            size = _put_in_best(work, _take_out(work, size, holders[band]))
    for _ in range(most_new):
        before, size = size, _put_in_best(work, size)
        if size == before:
            break
    _fill_below(work, size)
    stop = len(holders)
    for band in range(stop):
        holders[band] = EMPTY
    while size and stop:
        best, user = work.below[size, stop], order[size - 1]
        if best == work.below[size - 1, stop]:
            size -= 1
        elif best == work.below[size, stop - 1]:
            stop -= 1
        else:
            first = stop - 1
            while first and work.below[size - 1, first] + work.values[user, first, stop] != best:
                first -= 1
            for band in range(first, stop):
                holders[band] = user
            size, stop = size - 1, first


@inlined
def _begins_run(holders: Integers, band: int) -> bool:
    return bool(holders[band] != EMPTY and (band == 0 or holders[band - 1] != holders[band]))


@inlined
def _most(first: Lanes, second: Lanes) -> Lanes:
    return where_above(first, second, first, second)


@inlined
def _take_out(work: Sharing, size: int, user: int) -> int:
    kept = 0
    for place in range(size):
        if work.order[place] != user:
            work.order[kept], kept = work.order[place], kept + 1
    work.is_free[user] = 1
    return kept


@lean
def _put_in_best(work: Sharing, size: int) -> int:
    """The free user who adds most, if any does. Returns the order's new size. A lane holds a run's end."""
    values, below, above = work.values, work.below, work.above
    subbands, free = values.shape[1], 0
    for user in range(len(values)):
        free += work.is_free[user]
    if not free:
        return size
    _fill_below(work, size)
    _fill_above(work, size)
    best, winner, run = below[size, subbands], EMPTY, (0, 0)
    for first in range(subbands):
        for stop in range(first + 1, subbands + 1, LANES):
            around = load(above, (0, stop)) + below[0, first]
            for place in range(1, size + 1):
                around = _most(around, load(above, (place, stop)) + below[place, first])
            for user in range(len(values)):
                if not work.is_free[user]:
                    continue
                value = load(values, (user, first, stop))
                total = where_above(value, 0, value + around, 0)
                for place in range(LANES if any_above(total, spread(best)) else 0):
                    if lane(total, place) > best:
                        best, winner, run = lane(total, place), user, (first, stop + place)
    if winner == EMPTY:
        return size
    chosen = 0
    for place in range(size + 1):
        if below[place, run[0]] + above[place, run[1]] > below[chosen, run[0]] + above[chosen, run[1]]:
            chosen = place
    for place in range(size, chosen, -1):
        work.order[place] = work.order[place - 1]
    work.order[chosen], work.is_free[winner] = winner, 0
    return size + 1


@inlined
def _fill_below(work: Sharing, size: int) -> None:
    below, values, subbands = work.below, work.values, work.values.shape[1]
    for stop in range(subbands + 1):
        below[0, stop] = 0
    for place in range(size):
        user, below[place + 1, 0] = work.order[place], 0
        for stop in range(1, subbands + 1):
            best = max(below[place, stop], below[place + 1, stop - 1])
            for first in range(stop):
                best = max(best, below[place, first] + values[user, first, stop])
            below[place + 1, stop] = best


@inlined
def _fill_above(work: Sharing, size: int) -> None:
    above, values, subbands = work.above, work.values, work.values.shape[1]
    for first in range(subbands + 1):
        above[size, first] = 0
    for place in range(size - 1, -1, -1):
        user, above[place, subbands] = work.order[place], 0
        for first in range(subbands - 1, -1, -1):
            best = max(above[place + 1, first], above[place, first + 1])
            for stop in range(first + 1, subbands + 1):
                best = max(best, values[user, first, stop] + above[place + 1, stop])
            above[place, first] = best
