"""The one queue of events, in the order of simulated time: a heap in an array.

A packet is a SEND, which takes its turn on a line and becomes an ARRIVAL. A doomed packet, too, holds its
place until it would have arrived. Its sender's TIMEOUT becomes the next SEND, or else gives it up. Each event
that is played enters a log. Draws are keyed by slot, step, link, attempt and purpose.
"""

from typing import Any

import numpy as np

from cellfp.base.arrays import Flags, Integers, Reals, inlined, lean
from cellfp.base.draws import narrow, uniform
from cellfp.network.backhaul import links as column

Records = Any  # an array of one of the next two types
EVENT = np.dtype(
    [
        *((name, "f8") for name in ("at", "sent_at", "left_at")),
        *((name, "i8") for name in ("order", "key", "payload")),
        *((name, "i4") for name in ("link", "size", "step", "flipped_bit")),
        *((name, "i1") for name in ("action", "fate", "attempt", "attempts", "is_copy")),
    ],
    align=True,
)
LINK = np.dtype(
    [
        *((name, "f8") for name in ("timeout_s", "free_at", "heard_at", "newest_sent_at")),
        *((name, "i4") for name in ("sender", "receiver", "line", "in_flight")),
        *((name, "i1") for name in ("burst", "is_cut", "is_forgotten")),
    ],
    align=True,
)
SEND, TIMEOUT, ARRIVAL, SETTLED = range(4)  # an ARRIVAL is settled once its receiver has looked
FATES = ("delivered", "corrupted", "lost", "lost-in-burst", "link-cut", "receiver-down", "queue-full")
DELIVERED, CORRUPTED, LOST, LOST_IN_BURST, LINK_CUT, RECEIVER_DOWN, QUEUE_FULL = range(len(FATES))
# The queue's counters. Packets from the order AWAITED_FROM on are awaited until they are in or given up.
QUEUED, LOGGED, HANDED_OVER, AWAITED, AWAITED_FROM, SENT_BYTES = range(6)
COUNTERS = 6
ROOM = 4  # for the events that one can cause, and for the one that moves in the heap
MOST_IN_FLIGHT = 256  # on one link
GOOD, BAD = 1, 2  # of a link's burst, which is 0 before the first draw

_LOSS, _BURST, _CORRUPTION, _BIT, _DUPLICATION, _JOURNEY = range(6)


@inlined
def _is_before(event: Any, other: Any) -> bool:
    return bool(event.at < other.at or (event.at == other.at and event.order < other.order))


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
        child = 2 * hole + 1
        if child + 1 < last and _is_before(heap[child + 1], heap[child]):
            child += 1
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
    settings: Reals,
    down: Flags,
    until_s: float,
    resends_until_s: float,
    ends_when_all_is_in: bool,
) -> bool:
    """Returns False if it stopped early, for want of ROOM in the heap or the log."""
    while counters[QUEUED] and heap[0].at <= until_s and (counters[AWAITED] or not ends_when_all_is_in):
        if counters[QUEUED] + ROOM > len(heap) or counters[LOGGED] == len(log):
            return False
        log[counters[LOGGED]] = heap[0]
        event = log[counters[LOGGED]]
        counters[LOGGED] += 1
        _drop_first(heap, counters)
        link = links[event.link]
        may_resend = event.attempt + 1 < event.attempts and event.at <= resends_until_s
        if event.action == TIMEOUT and may_resend and not down[link.sender]:
            event.action, event.attempt = SEND, event.attempt + 1
        if event.action == SEND:
            _send(heap, counters, event, links, settings[event.link], down[link.receiver])
            continue
        link.in_flight -= event.action == ARRIVAL and event.fate != QUEUE_FULL
        if event.action == TIMEOUT or (event.fate == DELIVERED and not event.is_copy):
            counters[AWAITED] -= event.order >= counters[AWAITED_FROM] and not link.is_forgotten
    return True


@inlined
def _send(
    heap: Records, counters: Integers, event: Any, links: Records, setting: Reals, is_down: bool
) -> None:
    """The SEND learns its fate, and in `is_copy` whether it was duplicated."""
    link, key = links[event.link], narrow(event.key, event.attempt)
    event.sent_at = event.left_at = arrives_at = event.at
    event.fate, event.flipped_bit = QUEUE_FULL, int(uniform(key, _BIT) * 8 * event.size)
    event.attempts = 1 if link.is_forgotten else event.attempts
    counters[SENT_BYTES] += event.size
    if link.in_flight < MOST_IN_FLIGHT:
        line = links[link.line]
        event.left_at = line.free_at = max(event.at, line.free_at) + 8 * event.size / setting[column.RATE]
        event.fate, link.in_flight = _fate(setting, link, is_down, key), link.in_flight + 1
        arrives_at = event.left_at + _delay_s(setting, narrow(key, _JOURNEY))
    heap[len(heap) - 1] = event
    caused = heap[len(heap) - 1]
    if event.fate != DELIVERED and link.timeout_s < np.inf:
        caused.action, caused.at = TIMEOUT, event.left_at + link.timeout_s
        _push(heap, counters, caused)
    elif event.fate == DELIVERED and uniform(key, _DUPLICATION) < setting[column.DUPLICATION]:
        other_at = event.left_at + _delay_s(setting, narrow(key, _JOURNEY + 1))
        caused.action, caused.at, arrives_at = ARRIVAL, max(arrives_at, other_at), min(arrives_at, other_at)
        caused.is_copy = event.is_copy = True
        link.in_flight += 1
        _push(heap, counters, caused)
    caused.action, caused.at, caused.is_copy = ARRIVAL, arrives_at, False
    _push(heap, counters, caused)


@inlined
def _delay_s(setting: Reals, key: int) -> float:
    delay_s: float = setting[column.LATENCY] + setting[column.JITTER] * uniform(key, 0)
    if uniform(key, 1) < setting[column.REORDERING]:
        delay_s += setting[column.REORDER_DELAY]
    return delay_s


@inlined
def _in_burst(setting: Reals, link: Any, draw: float) -> bool:
    """One step of a Gilbert-Elliott chain whose bad state loses every packet."""
    chance = share = setting[column.BURST_LOSS]
    if share and link.burst:
        leaving = 1 / setting[column.BURST_LENGTH]
        chance = 1 - leaving if link.burst == BAD else leaving * share / (1 - share)
    link.burst = (BAD if draw < chance else GOOD) if share else 0
    return bool(draw < chance)


@inlined
def _fate(setting: Reals, link: Any, receiver_is_down: bool, key: int) -> int:
    in_burst = _in_burst(setting, link, uniform(key, _BURST))
    if link.is_cut or in_burst:
        return LINK_CUT if link.is_cut else LOST_IN_BURST
    if uniform(key, _LOSS) < setting[column.LOSS]:
        return LOST
    if receiver_is_down:
        return RECEIVER_DOWN
    return CORRUPTED if uniform(key, _CORRUPTION) < setting[column.CORRUPTION] else DELIVERED


@lean
def settle(
    log: Records, counters: Integers, links: Records, down: Flags, now_s: float, rows: Integers
) -> int:
    """The receivers look at what has arrived. `rows` gets order, receiver, payload and flipped bit, or -1."""
    count = 0
    for at in range(counters[HANDED_OVER], counters[LOGGED]):
        event, link = log[at], links[log[at].link]
        if event.action != ARRIVAL:
            continue
        event.action = SETTLED
        if event.fate <= CORRUPTED and down[link.receiver]:
            event.fate = RECEIVER_DOWN
        if event.fate == DELIVERED:
            link.heard_at, link.newest_sent_at = now_s, max(link.newest_sent_at, event.sent_at)
        if event.fate <= CORRUPTED:
            rows[count, 0], rows[count, 1], rows[count, 2] = event.order, link.receiver, event.payload
            rows[count, 3], count = event.flipped_bit if event.fate == CORRUPTED else -1, count + 1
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
