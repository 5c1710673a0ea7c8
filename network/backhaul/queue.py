"""The one queue of events, in the order of simulated time: a heap in an array.

A packet is a SEND, which takes its turn on its first hop's line. It is a FORWARD at each further hop, and
then an ARRIVAL. A doomed packet, too, holds its place until it would have left the hop that loses it. Its
sender's TIMEOUT becomes the next SEND, or else gives it up. Each event that is played enters a log. Draws are
keyed by slot, step, link, attempt, hop and purpose.
"""

from typing import Any

import numpy as np

from cellfp.base.arrays import Flags, Integers, Reals, inlined, lean
from cellfp.base.draws import narrow, uniform
from cellfp.network.backhaul import links as column
from cellfp.network.backhaul import routes

Records = Any  # an array of one of the next three types
EVENT = np.dtype(
    [
        *((name, "f8") for name in ("at", "sent_at", "left_at", "timeout_at")),
        *((name, "i8") for name in ("order", "key", "payload")),
        *((name, "i4") for name in ("link", "leg", "hop", "size", "step", "flipped_bit")),
        *((name, "i1") for name in ("action", "fate", "fate_on_hop", "attempt", "attempts")),
        *((name, "i1") for name in ("arrives_twice", "is_copy")),
    ],
    align=True,
)
LINK = np.dtype(
    [
        *((name, "f8") for name in ("timeout_s", "heard_at", "newest_sent_at")),
        *((name, "i4") for name in ("sender", "receiver", "first_leg", "in_flight")),
        *((name, "i1") for name in ("is_cut", "is_forgotten")),
    ],
    align=True,
)
HOP = np.dtype([("free_at", "f8"), ("line", "i4"), ("burst", "i1")], align=True)
SEND, FORWARD, TIMEOUT, ARRIVAL, SETTLED = range(5)  # an ARRIVAL is settled once its receiver has looked
Network = tuple[Integers, Records, Reals, Reals]  # the routes' legs; the hops' states, settings and delays
FATES = ("delivered", "corrupted", "lost", "lost-in-burst", "link-cut", "receiver-down", "queue-full")
DELIVERED, CORRUPTED, LOST, LOST_IN_BURST, LINK_CUT, RECEIVER_DOWN, QUEUE_FULL = range(len(FATES))
# The queue's counters. Packets from the order AWAITED_FROM on are awaited until they are in or given up.
QUEUED, LOGGED, HANDED_OVER, AWAITED, AWAITED_FROM, SENT_BYTES = range(6)
COUNTERS = 6
ROOM = 4  # for the events that one can cause, and for the one that moves in the heap
MOST_IN_FLIGHT = 256  # on one link
GOOD, BAD = 1, 2  # of a hop's burst, which is 0 before the first draw

_LOSS, _BURST, _CORRUPTION, _BIT, _DUPLICATION, _JOURNEY, _COPYS_JOURNEY, _HOPS = range(8)


@inlined
def _is_before(event: Any, other: Any) -> bool:
    return bool((event.at < other.at) | ((event.at == other.at) & (event.order < other.order)))


@inlined
def _push(heap: Records, counters: Integers, event: Any) -> None:
    hole = counters[QUEUED]
    counters[QUEUED] += 1
    while hole and _is_before(event, heap[(hole - 1) // 2]):
        heap[hole], hole = heap[(hole - 1) // 2], (hole - 1) // 2
    heap[hole] = event


@inlined
def _drop_first(heap: Records, counters: Integers) -> None:
    counters[QUEUED] -= 1
    last, hole = counters[QUEUED], 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1 + _is_before(heap[2 * hole + 2], heap[2 * hole + 1])  # which may be the last
        if not _is_before(heap[child], heap[last]):
            break
        heap[hole], hole = heap[child], child
    heap[hole] = heap[last]


@lean
def post(
    heap: Records,
    counters: Integers,
    links: Records,
    outgoing: Integers,
    envelopes: Integers,
    sizes: Integers,
    ready_at: Reals,
    numbers: tuple[int, int, int, int, int],
) -> None:
    """Queue a SEND for each link that has a packet.

    outgoing: the links, sender by sender. envelopes: for each, its step, the range of its sender's links
    there, the place of its first packet in `sizes`, and 1 if each link has its own.
    numbers: the draws' key, the slot, the first order, the first payload, and the most attempts.
    """
    event, (key, slot, order, payload, attempts) = heap[len(heap) - 1], numbers
    event.action, event.attempt, event.attempts, event.is_copy = SEND, 0, attempts, False
    for row in range(len(envelopes)):
        step, first = envelopes[row, 0], envelopes[row, 1]
        for place in range(first, envelopes[row, 2]):
            packet, link = envelopes[row, 3] + (place - first) * envelopes[row, 4], links[outgoing[place]]
            if sizes[packet]:
                event.at, event.order = ready_at[link.sender], order + outgoing[place]
                event.key = narrow(narrow(narrow(narrow(key, slot), step), link.sender), link.receiver)
                event.link, event.step = outgoing[place], step
                event.payload, event.size = payload + packet, sizes[packet]
                counters[AWAITED] += not link.is_forgotten
                _push(heap, counters, event)


@lean
def play(
    heap: Records,
    log: Records,
    counters: Integers,
    links: Records,
    network: Network,
    down: Flags,
    until_s: float,
    resends_until_s: float,
    after_arrival_s: float,
    ends_when_all_is_in: bool,
) -> tuple[bool, float]:
    """Until then, but for at most `after_arrival_s` once a packet is in or given up.

    Returns False if it stopped early, for want of ROOM in the heap or the log; and the new `until_s`.
    """
    while counters[QUEUED] and heap[0].at <= until_s and (counters[AWAITED] or not ends_when_all_is_in):
        if counters[QUEUED] + ROOM > len(heap) or counters[LOGGED] == len(log):
            return False, until_s
        log[counters[LOGGED]] = heap[0]
        event = log[counters[LOGGED]]
        counters[LOGGED] += 1
        _drop_first(heap, counters)
        link = links[event.link]
        may_resend = event.attempt + 1 < event.attempts and event.at <= resends_until_s
        if event.action == TIMEOUT and may_resend and not down[link.sender]:
            event.action, event.attempt = SEND, event.attempt + 1
        if event.action == SEND:
            _begin(counters, event, link)
        if event.action <= FORWARD:
            _cross(heap, counters, event, link, network, down[link.receiver])
            continue
        until_s = min(until_s, event.at + after_arrival_s)
        link.in_flight -= event.action == ARRIVAL and event.fate != QUEUE_FULL
        if event.action == TIMEOUT or (event.fate == DELIVERED and not event.is_copy):
            counters[AWAITED] -= event.order >= counters[AWAITED_FROM] and not link.is_forgotten
    return True, until_s


@inlined
def _begin(counters: Integers, event: Any, link: Any) -> None:
    event.sent_at, event.leg, event.arrives_twice = event.at, link.first_leg, False
    event.flipped_bit = int(uniform(narrow(event.key, event.attempt), _BIT) * 8 * event.size)
    event.attempts = 1 if link.is_forgotten else event.attempts
    event.fate = DELIVERED if link.in_flight < MOST_IN_FLIGHT else QUEUE_FULL
    link.in_flight += event.fate == DELIVERED
    counters[SENT_BYTES] += event.size


@inlined
def _cross(heap: Records, counters: Integers, event: Any, link: Any, network: Network, is_down: bool) -> None:
    """The event learns its fate on this hop, and in `is_copy` whether a duplicate was made there."""
    (legs, hops, settings, delays_s), key = network, narrow(event.key, event.attempt)
    event.hop, next_leg = legs[event.leg, routes.HOP], legs[event.leg, routes.NEXT]
    hop, setting, is_last = hops[event.hop], settings[event.hop], next_leg == routes.ARRIVED
    key = key if event.action == SEND else narrow(key, _HOPS + event.hop)
    was_intact, event.fate_on_hop = event.action == SEND or event.fate == DELIVERED, QUEUE_FULL
    event.left_at = arrives_at = event.at
    if event.fate != QUEUE_FULL:
        line = hops[hop.line]
        event.left_at = line.free_at = max(event.at, line.free_at) + 8 * event.size / setting[column.RATE]
        event.fate_on_hop = _fate(setting, hop, link.is_cut, is_down and is_last, key)
        event.fate = max(event.fate, event.fate_on_hop)
        event.arrives_twice |= uniform(key, _DUPLICATION) < setting[column.DUPLICATION]
        arrives_at = event.left_at + _delay_s(setting, delays_s, narrow(key, _JOURNEY))
    if event.action == SEND:
        event.timeout_at = event.left_at + link.timeout_s
    heap[len(heap) - 1] = event
    caused = heap[len(heap) - 1]
    if was_intact and event.fate != DELIVERED and event.timeout_at < np.inf:
        caused.action, caused.at = TIMEOUT, max(event.timeout_at, event.left_at)
        _push(heap, counters, caused)
    elif is_last and event.fate == DELIVERED and event.arrives_twice:
        other_at = event.left_at + _delay_s(setting, delays_s, narrow(key, _COPYS_JOURNEY))
        caused.action, caused.at, arrives_at = ARRIVAL, max(arrives_at, other_at), min(arrives_at, other_at)
        caused.is_copy = event.is_copy = True
        link.in_flight += 1
        _push(heap, counters, caused)
    caused.action = ARRIVAL if is_last or event.fate > CORRUPTED else FORWARD
    caused.at, caused.leg, caused.is_copy = arrives_at, next_leg, False
    _push(heap, counters, caused)


@inlined
def _delay_s(setting: Reals, delays_s: Reals, key: int) -> float:
    delay_s: float = setting[column.LATENCY] + setting[column.JITTER] * uniform(key, 0)
    if uniform(key, 1) < setting[column.REORDERING]:
        delay_s += setting[column.REORDER_DELAY]
    if setting[column.DELAYS]:
        delay_s += delays_s[int(setting[column.FIRST_DELAY]) + int(setting[column.DELAYS] * uniform(key, 2))]
    return delay_s


@inlined
def _in_burst(setting: Reals, hop: Any, draw: float) -> bool:
    """One step of a Gilbert-Elliott chain whose bad state loses every packet."""
    chance = share = setting[column.BURST_LOSS]
    if share and hop.burst:
        leaving = 1 / setting[column.BURST_LENGTH]
        chance = 1 - leaving if hop.burst == BAD else leaving * share / (1 - share)
    hop.burst = (BAD if draw < chance else GOOD) if share else 0
    return bool(draw < chance)


@inlined
def _fate(setting: Reals, hop: Any, is_cut: bool, receiver_is_down: bool, key: int) -> int:
    in_burst = _in_burst(setting, hop, uniform(key, _BURST))
    if is_cut or in_burst:
        return LINK_CUT if is_cut else LOST_IN_BURST
    if uniform(key, _LOSS) < setting[column.LOSS]:
        return LOST
    if receiver_is_down:
        return RECEIVER_DOWN
    return CORRUPTED if uniform(key, _CORRUPTION) < setting[column.CORRUPTION] else DELIVERED


@lean
def settle(
    log: Records, counters: Integers, links: Records, down: Flags, now_s: float, rows: Integers, times: Reals
) -> int:
    """The receivers look at what has arrived, and learn what was given up. Returns the number of rows.

    Each has order, link, payload or else -1, flipped bit or else -1, and step.
    """
    count = 0
    for at in range(counters[HANDED_OVER], counters[LOGGED]):
        event, link = log[at], links[log[at].link]
        has_come = event.action == ARRIVAL and event.fate <= CORRUPTED
        if has_come and down[link.receiver]:
            event.fate = RECEIVER_DOWN
        if has_come and event.fate == DELIVERED:
            link.heard_at, link.newest_sent_at = now_s, max(link.newest_sent_at, event.sent_at)
        if has_come or event.action == TIMEOUT:
            is_read = has_come and event.fate <= CORRUPTED
            rows[count, 0], rows[count, 1], rows[count, 2] = (
                event.order,
                event.link,
                event.payload if is_read else -1,
            )
            rows[count, 3], rows[count, 4] = event.flipped_bit if event.fate == CORRUPTED else -1, event.step
            times[count], count = event.at, count + 1
        if event.action == ARRIVAL:
            event.action = SETTLED
    counters[HANDED_OVER] = counters[LOGGED]
    return count


@lean
def keep_pending(heap: Records, log: Records, counters: Integers, next_payload: int) -> int:
    """Empty the log but for the arrivals that are not settled. Returns the oldest payload that is needed."""
    kept, oldest = 0, next_payload
    for at in range(counters[LOGGED]):
        if log[at].action == ARRIVAL:
            log[kept], kept, oldest = log[at], kept + 1, min(oldest, log[at].payload)
    for at in range(counters[QUEUED]):
        oldest = min(oldest, heap[at].payload)
    counters[LOGGED], counters[HANDED_OVER] = kept, 0
    return oldest
