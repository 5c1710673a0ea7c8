"""Takes a phase's packets into a station's views, by the rules in agents/views.py.

It is compiled because Python's work for each link would cost more than the station's arithmetic.
"""

import numpy as np

from cellfp.base.arrays import Bytes, Integers, Reals, inlined, lean
from cellfp.network.backhaul.wire import DECISIONS, FEEDBACK, Kind, read_packet

NOTHING = -1  # the round of a view that is not held
TOO_SMALL = -1  # in place of a count of rows: a packet does not fit

# The table of views is (COLUMNS, topics, peers). Peers are in the order of their ids.
STATION, FIRST_ROW = 0, 1  # the peer's id, and the row of its first user in `Cell.incoming`
ROUND, BASE = 2, 3  # the last round in which the view was known to hold, and the round of its packet
PLACE_BYTES, VECTOR_BYTES, WEIGHT_BYTES = 4, 5, 6  # its fields, which are held in this order
COLUMNS = 7


@inlined
def _copy(source: Bytes, start: int, target: Bytes, to: int, count: int) -> None:
    for offset in range(count):  # unsigned, so that no check for negative indices stops vectorising
        target[np.uint64(to + offset)] = source[np.uint64(start + offset)]


@inlined
def _short(data: Bytes, at: int) -> int:
    return int(data[at]) | int(data[at + 1]) << 8


@inlined
def _start(table: Integers, held: Bytes, topic: int, peer: int) -> int:
    peers = table.shape[2]
    return int((topic * peers + peer) * (len(held) // (2 * peers)))


@lean
def take_in(
    data: Bytes,
    table: Integers,
    heard_at_s: Reals,
    held: Bytes,
    rows: Integers,
    values: Bytes,
    row_bytes: int,
    slot: int,
    due: int,
    round: int,
    now_s: float,
    forget_after_s: float,
) -> tuple[int, int, int]:
    """Read intact packets that stand end to end. Then gather the views of the `due` topic.

    `held` has an equal part for each topic and peer. `values` gets all vectors, of `row_bytes` each, and
    then all weights. `rows` gets each vector's row in `Cell.incoming`, or for feedback its peer.
    Returns the number of rows, of stale views, and their total age; or TOO_SMALL and the bytes needed.
    """
    peers, at = table.shape[2], 0
    while at < len(data) and peers:
        kind, sender, its_slot, its_round, first, first_bytes, last, last_bytes, at = read_packet(data, at)
        peer = _place_of(table, sender)
        if peer < 0:
            continue
        heard_at_s[peer] = now_s
        is_feedback = kind == Kind.Y or kind == Kind.YD or kind == Kind.SAME_Y or kind == Kind.A
        topic = FEEDBACK if is_feedback else DECISIONS
        if kind == Kind.H or its_slot != slot or its_round <= table[ROUND, topic, peer]:
            continue
        if kind == Kind.SAME_V or kind == Kind.SAME_Y:
            if first_bytes == 2 and _short(data, first) == table[BASE, topic, peer]:
                table[ROUND, topic, peer] = its_round
            continue
        if first_bytes + last_bytes > len(held) // (2 * peers):
            return TOO_SMALL, first_bytes + last_bytes, 0
        start, has_places = _start(table, held, topic, peer), kind == Kind.SV or kind == Kind.S_CODEWORD
        _copy(data, first, held, start, first_bytes)
        _copy(data, last, held, start + first_bytes, last_bytes)
        table[ROUND, topic, peer] = table[BASE, topic, peer] = its_round
        table[PLACE_BYTES, topic, peer] = first_bytes if has_places else 0
        table[VECTOR_BYTES, topic, peer] = last_bytes if has_places else first_bytes
        table[WEIGHT_BYTES, topic, peer] = 0 if has_places else last_bytes
    count = stale = age = 0
    for peer in range(peers):
        if 0 < forget_after_s < now_s - heard_at_s[peer]:
            for column in range(ROUND, COLUMNS):
                table[column, 0, peer] = table[column, 1, peer] = NOTHING if column <= BASE else 0
        if table[ROUND, due, peer] != round:
            stale += 1
            age += round - max(table[ROUND, due, peer], 0 if due == FEEDBACK else NOTHING)  # Y begins at 1
        start, places = _start(table, held, due, peer), table[PLACE_BYTES, due, peer]
        _copy(held, start + places, values, count * row_bytes, table[VECTOR_BYTES, due, peer])
        for row in range(table[VECTOR_BYTES, due, peer] // row_bytes):
            place = _short(held, start + 2 * row) if places else row
            rows[count] = peer if due == FEEDBACK else table[FIRST_ROW, due, peer] + place
            count += 1
    to = count * row_bytes
    for peer in range(peers):
        if table[WEIGHT_BYTES, due, peer]:
            start = _start(table, held, due, peer) + table[VECTOR_BYTES, due, peer]
            _copy(held, start, values, to, table[WEIGHT_BYTES, due, peer])
            to += table[WEIGHT_BYTES, due, peer]
    return count, stale, age


@inlined
def _place_of(table: Integers, sender: int) -> int:
    low, high = 0, table.shape[2] - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table[STATION, 0, middle] < sender else (low, middle)
    return low if table[STATION, 0, low] == sender else -1
