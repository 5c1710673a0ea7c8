"""Reads packets: `take_in` for messages/peer_state.py, and `sort_packets` for messages/inbox.py.

They are compiled because Python's work for each link would cost more than the station's arithmetic.
"""

from cellfp.agents.messages.kinds.kind import DECISIONS, FEEDBACK
from cellfp.agents.messages.kinds.table import HAS_PLACES, IS_NOTICE, TOPICS
from cellfp.agents.messages.wire import copy_bytes, place_of, read_packet
from cellfp.base.arrays import Bytes, Integers, Reals, inlined, lean

NOTHING = -1  # the round of a view that is not held
TOO_SMALL = -1  # in place of a count of rows: a packet does not fit

# The table of views is (COLUMNS, topics, peers). Peers are in the order of their ids.
STATION, FIRST_ROW = 0, 1  # the peer's id, and the row of its first user in `Cell.incoming`
ROUND, BASE = 2, 3  # the last round in which the view was known to hold, and the round of its packet
PLACE_BYTES, VECTOR_BYTES, WEIGHT_BYTES = 4, 5, 6  # its fields, which are held in this order
COLUMNS = 7

PEER, AGE, SLOT, END = range(4)  # of a sorted packet's header. END is where its values end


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
    last_round: int,
) -> tuple[int, int, int]:
    """Read intact packets that stand end to end. Then gather the views of the `due` topic.

    `held` has an equal part for each topic and peer. `values` gets all vectors, of `row_bytes` each, and
    then all weights. `rows` gets each vector's row in `Cell.incoming`, or for feedback its peer.
    Returns the number of rows, of stale views, and their total age; or TOO_SMALL and the bytes needed.
    """
    peers, at = table.shape[2], 0
    while at < len(data) and peers:
        kind, sender, its_slot, its_round, first, first_bytes, last, last_bytes, at = read_packet(data, at)
        peer = place_of(table[STATION, 0], sender)
        if peer < 0:
            continue
        heard_at_s[peer] = now_s
        topic = TOPICS[kind]
        if topic < 0 or its_slot != slot or its_round <= table[ROUND, topic, peer]:
            continue
        if IS_NOTICE[kind]:
            if first_bytes == 2 and _short(data, first) == table[BASE, topic, peer]:
                table[ROUND, topic, peer] = its_round
            continue
        if first_bytes + last_bytes > len(held) // (2 * peers):
            return TOO_SMALL, first_bytes + last_bytes, 0
        start, has_places = _start(table, held, topic, peer), HAS_PLACES[kind]
        copy_bytes(data, first, held, start, first_bytes)
        copy_bytes(data, last, held, start + first_bytes, last_bytes)
        table[ROUND, topic, peer] = table[BASE, topic, peer] = its_round
        table[PLACE_BYTES, topic, peer] = first_bytes if has_places else 0
        table[VECTOR_BYTES, topic, peer] = last_bytes if has_places else first_bytes
        table[WEIGHT_BYTES, topic, peer] = 0 if has_places else last_bytes
    count = stale = age = 0
    for peer in range(peers):
        # Without a barrier a peer may have finished, and its silence then says nothing.
        if 0 < forget_after_s < now_s - heard_at_s[peer] and table[ROUND, DECISIONS, peer] < last_round:
            for column in range(ROUND, COLUMNS):
                table[column, 0, peer] = table[column, 1, peer] = NOTHING if column <= BASE else 0
        if table[ROUND, due, peer] < round:
            stale += 1
            age += round - max(table[ROUND, due, peer], 0 if due == FEEDBACK else NOTHING)  # Y begins at 1
        start, places = _start(table, held, due, peer), table[PLACE_BYTES, due, peer]
        copy_bytes(held, start + places, values, count * row_bytes, table[VECTOR_BYTES, due, peer])
        for row in range(table[VECTOR_BYTES, due, peer] // row_bytes):
            place = _short(held, start + 2 * row) if places else row
            rows[count] = peer if due == FEEDBACK else table[FIRST_ROW, due, peer] + place
            count += 1
    to = count * row_bytes
    for peer in range(peers):
        if table[WEIGHT_BYTES, due, peer]:
            start = _start(table, held, due, peer) + table[VECTOR_BYTES, due, peer]
            copy_bytes(held, start, values, to, table[WEIGHT_BYTES, due, peer])
            to += table[WEIGHT_BYTES, due, peer]
    return count, stale, age


@lean
def sort_packets(
    data: Bytes, now: int, peers: Integers, headers: Integers, streams: Integers, fields: Bytes
) -> tuple[int, int, int, int, int, int]:
    """Part intact packets that stand end to end into decisions and feedback, without duplicates.

    The rows of `peers` hold their ids, their numbers of users, and the row of each one's first user.
    `headers` (2, 4, n) gets those of the decisions, and those of the feedback. `streams` (3, r) gets each
    transmission's packet, subband and row. `fields` (3, bytes) gets the beams, the feedback and the white
    prices. Returns how many there are of these six, the last three in bytes.
    """
    at = plans = feedbacks = rows = beam_bytes = feedback_bytes = white_bytes = 0
    while at < len(data) and peers.shape[1]:
        kind, sender, slot, lead, first, first_bytes, last, last_bytes, at = read_packet(data, at)
        peer = place_of(peers[0], sender)
        topic, packet = (0, plans) if TOPICS[kind] == DECISIONS else (1, feedbacks)
        is_new = peer >= 0 and TOPICS[kind] >= 0
        for earlier in range(packet):  # a peer sends one of each topic in a slot
            is_new &= headers[topic, PEER, earlier] != peer or headers[topic, AGE, earlier] != now - slot
        if not is_new:
            continue
        if not topic:
            for start in range(first, first + first_bytes, 2):
                band, user = divmod(_short(data, start), peers[1, peer])
                streams[0, rows], streams[1, rows], streams[2, rows] = plans, band, peers[2, peer] + user
                rows += 1
            copy_bytes(data, last, fields[0], beam_bytes, last_bytes)
            plans, beam_bytes = plans + 1, beam_bytes + last_bytes
        else:
            copy_bytes(data, first, fields[1], feedback_bytes, first_bytes)
            copy_bytes(data, last, fields[2], white_bytes, last_bytes)
            feedbacks += 1
            feedback_bytes, white_bytes = feedback_bytes + first_bytes, white_bytes + last_bytes
        headers[topic, PEER, packet], headers[topic, AGE, packet] = peer, now - slot
        headers[topic, SLOT, packet] = slot + lead
        headers[topic, END, packet] = feedback_bytes if topic else beam_bytes
    return plans, feedbacks, rows, beam_bytes, feedback_bytes, white_bytes
