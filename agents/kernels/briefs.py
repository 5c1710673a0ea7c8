"""The two fields of a brief. docs/formats.md has the layout.

A row of reals travels as the logarithm of its largest in one byte, and each in four bits.
"""

import numpy as np

from cellfp.agents.kernels.covariance import is_silent
from cellfp.agents.messages.wire import place_of, read_packet
from cellfp.base.arrays import Bytes, Flags, Integers, Reals, inlined, lean

STEPS_PER_OCTAVE, LARGEST = 5, 7  # of the logarithm; of a number in four bits
LEVELS = np.append(0, np.exp2(np.arange(-127, 128) / STEPS_PER_OCTAVE))
PEER, AGE, PLAN_SLOT, PRICE_SLOT = range(4)  # what `read_briefs` gives of each packet
Sizes = tuple[int, int, bool]  # B, N, and whether a user has one beam on all its subbands


@inlined
def _row_bytes(length: int) -> int:
    return 1 + (length + 1) // 2


@inlined
def plan_bytes(users: int, held: int, sizes: Sizes) -> int:
    """Of one of so many users, on so many subbands."""
    subbands, tx, is_wideband = sizes
    return _id_bytes(users) + _mask_bytes(subbands) + _row_bytes(2 * tx) * (1 if is_wideband else held)


@inlined
def price_bytes(users: int, sizes: Sizes) -> int:
    return _id_bytes(users) + sizes[0] * _row_bytes(sizes[1] ** 2)


@inlined
def _id_bytes(users: int) -> int:
    return 1 if users <= 256 else 2


@inlined
def _mask_bytes(subbands: int) -> int:
    return (subbands + 7) // 8 if subbands > 1 else 0


@inlined
def _logarithm(value: float) -> int:
    """0 stands for zero."""
    return int(min(max(np.rint(STEPS_PER_OCTAVE * np.log2(value)) + 128, 0), 255)) if value else 0


@inlined
def _write_id(user: int, users: int, data: Bytes, at: int) -> int:
    for byte in range(_id_bytes(users)):
        data[at + byte] = user >> 8 * byte & 255
    return at + _id_bytes(users)


@inlined
def _read_id(data: Bytes, at: int, users: int) -> tuple[int, int]:
    user = np.int64(data[at]) + (256 * np.int64(data[at + 1]) if users > 256 else 0)
    return user, at + _id_bytes(users)  # type: ignore[return-value]


@inlined
def _write_row(row: Reals, data: Bytes, at: int) -> int:
    largest = 0.0
    for place in range(len(row)):
        largest = max(largest, abs(row[place]))
    data[at] = _logarithm(largest)
    for place in range(len(row)):
        step = int(np.rint(LARGEST * row[place] / largest)) + LARGEST if largest else LARGEST
        data[at + 1 + place // 2] = data[at + 1 + place // 2] | step << 4 if place % 2 else step
    return at + _row_bytes(len(row))


@inlined
def _read_row(data: Bytes, at: int, row: Reals) -> int:
    unit = LEVELS[data[at]] / LARGEST
    for place in range(len(row)):
        row[place] = unit * ((np.int64(data[at + 1 + place // 2]) >> 4 * (place % 2) & 15) - LARGEST)
    return at + _row_bytes(len(row))


@lean
def write_fields(
    plan: Reals,
    lead: int,
    is_planned: Flags,
    roots: Reals,
    white: Reals,
    is_priced: Flags,
    peers: Integers,
    receivers: Integers,
    is_wideband: bool,
    data: Bytes,
    bounds: Integers,
) -> None:
    """Two for each of the receivers, end to end. `roots` (n, B, N N) are of the priced users, in order."""
    subbands, users, _ = plan.shape
    at = priced = bounds[0] = 0
    for packet in range(len(receivers)):
        peer, data[at], at = receivers[packet], lead, at + 1
        for user in range(users):
            if is_planned[peer, user]:
                mask = _write_id(user, users, data, at)
                at = first = mask + _mask_bytes(subbands)
                for byte in range(mask, at):
                    data[byte] = 0
                for band in range(subbands):
                    if not is_silent(plan[band], user):
                        if subbands > 1:
                            data[mask + band // 8] |= 1 << band % 8
                        if at == first or not is_wideband:
                            at = _write_row(plan[band, user], data, at)
        bounds[2 * packet + 1] = at
        for band in range(len(white)):
            data[at], at = _logarithm(np.sqrt(white[band])), at + 1
        for user in range(peers[1, peer]):
            if is_priced[peers[2, peer] + user]:
                at = _write_id(user, peers[1, peer], data, at)
                for band in range(subbands):
                    at = _write_row(roots[priced, band], data, at)
                priced += 1
        bounds[2 * packet + 2] = at


@lean
def read_briefs(
    data: Bytes,
    now: int,
    peers: Integers,
    gains: Reals,
    sizes: Sizes,
    headers: Integers,
    streams: Integers,
    beams: Reals,
    roots: Reals,
    whites: Reals,
) -> tuple[int, int]:
    """Intact briefs that stand end to end. Returns how many there are, and their transmissions.

    `peers` and `streams` are as in `sort_packets`, `beams` is (r, 2 N), and `roots` (n, K, B, N N). A user
    whom a brief does not price gets the white price times its mean gain. A missing part's slot is -1.
    """
    (subbands, tx, is_wideband), at, count, rows = sizes, 0, 0, 0
    while at < len(data):
        _, sender, slot, lead, first, first_bytes, last, last_bytes, at = read_packet(data, at)
        peer, end = place_of(peers[0], sender), first + first_bytes
        headers[PEER, count], headers[AGE, count] = peer, now - slot
        headers[PLAN_SLOT, count] = slot + data[first] if first_bytes else -1
        headers[PRICE_SLOT, count] = slot + lead if last_bytes else -1
        first += 1
        while first < end:
            user, mask = _read_id(data, first, peers[1, peer])
            first = row = mask + _mask_bytes(subbands)
            for band in range(subbands):
                if subbands == 1 or data[mask + band // 8] >> band % 8 & 1:
                    streams[0, rows], streams[1, rows], streams[2, rows] = count, band, peers[2, peer] + user
                    first = _read_row(data, row if is_wideband else first, beams[rows])
                    rows += 1
        for band in range(subbands):
            white = LEVELS[data[last + band]] if last_bytes else 0.0
            whites[count, band] = white * white
            for user in range(len(gains)):
                for part in range(tx * tx):
                    roots[count, user, band, part] = 0
                for row in range(tx):
                    roots[count, user, band, row * (tx + 1)] = white * np.sqrt(gains[user, peer])
        last, end = last + subbands, last + last_bytes
        while last < end:
            user, last = _read_id(data, last, len(gains))
            for band in range(subbands):
                last = _read_row(data, last, roots[count, user, band])
        count += 1
    return count, rows
