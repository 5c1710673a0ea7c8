"""The packets between stations.

A packet is one msgpack array: [kind, sender, slot, round, field, ..., checksum]. Fields and checksum are
binary. The checksum is the CRC-32 of every byte before it. Numbers in fields are little-endian, and complex
ones alternate real and imaginary parts.
"""

import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import msgpack
import numpy as np
from zlib_ng.zlib_ng import crc32  # zlib's result, in a third of its time

from cellfp.base.arrays import Bytes, Integers, inlined, lean

PLACE = np.dtype("<u2")  # a user's place in its cell, or a round
INTACT = 0x2144DF1C  # the CRC-32 of any bytes that end in their own CRC-32
HEADER_ITEMS = 4
MALFORMED = -1
KIND_BYTE = 1  # where a packet holds its kind

# msgpack's markers. Wider integers and lengths follow the 8-bit ones.
ARRAY, BINARY_8, UNSIGNED_8 = 0x90, 0xC4, 0xCC


# What each byte adds to a CRC-32, with 0 to 7 more bytes after it.
CRC_TABLES = np.array(
    [
        [crc32(bytes([byte, *[0] * after]), 0xFFFFFFFF) ^ 0xFFFFFFFF for byte in range(256)]
        for after in range(8)
    ],
    np.uint32,
)
_ALL_INTACT = frozenset([INTACT])
_pack = msgpack.Packer().pack
_checksum = struct.Struct("<I").pack


def encode(kind: int, sender: int, slot: int, round: int, first: bytes, second: bytes | None = None) -> bytes:
    if second is None:
        body: bytes = _pack((kind, sender, slot, round, first, b"\0\0\0\0"))[:-4]
    else:
        body = _pack((kind, sender, slot, round, first, second, b"\0\0\0\0"))[:-4]
    return body + _checksum(crc32(body))


def encode_each(
    kind: int,
    sender: int,
    slot: int,
    round: int,
    firsts: bytes,
    bounds: Integers,
    second: bytes | None = None,
) -> list[bytes]:
    """As `encode`, in one compiled call, for each part of `firsts` between two of the bounds."""
    # Around the first field, whose marker and length take two bytes while it is empty.
    head = _pack((kind, sender, slot, round, *(b"",) * (2 if second is None else 3)))
    tail = _pack(() if second is None else (second,))[1:] + _pack(bytes(4))[:-4]
    data, ends = np.empty(len(firsts) + len(bounds) * (len(head) + len(tail) + 8), np.uint8), bounds.copy()
    _write_each(head[: -4 if second is None else -6], firsts, tail, data, ends)
    written = data.tobytes()
    return [written[start:end] for start, end in pairwise(ends.tolist())]


@inlined
def copy_bytes(source: Bytes, start: int, target: Bytes, to: int, count: int) -> int:
    """Returns where they end in the target."""
    for offset in range(count):  # unsigned, so that no check for negative indices stops vectorising
        target[np.uint64(to + offset)] = source[np.uint64(start + offset)]
    return to + count


@lean
def _write_each(head: bytes, firsts: bytes, tail: bytes, data: Bytes, ends: Integers) -> None:
    """`ends` holds the bounds of the fields, and gets those of the packets."""
    at = first = 0
    for packet in range(1, len(ends)):
        start, size = at, ends[packet] - first
        at = copy_bytes(head, 0, data, at, len(head))
        wide = (size >= 2**8) + (size >= 2**16)
        data[at], at = BINARY_8 + wide, at + 1
        for byte in range((1 << wide) - 1, -1, -1):
            data[at], at = size >> 8 * byte & 255, at + 1
        at = copy_bytes(tail, 0, data, copy_bytes(firsts, first, data, at, size), len(tail))
        checksum = _crc32(data, start, at)
        for byte in range(4):
            data[at + byte] = checksum >> 8 * byte & 255
        first, at = first + size, at + 4
        ends[packet] = at


@inlined
def _crc32(data: Bytes, start: int, end: int) -> int:
    """Eight bytes a step, as long as there are so many."""
    checksum, whole = 0xFFFFFFFF, end - (end - start) % 8
    for at in range(start, whole, 8):
        before, checksum = checksum, 0
        for byte in range(8):
            checksum ^= CRC_TABLES[7 - byte, data[np.uint64(at + byte)] ^ before >> 8 * byte & 255]
    for at in range(whole, end):
        checksum = CRC_TABLES[0, (checksum ^ data[at]) & 255] ^ checksum >> 8
    return checksum ^ 0xFFFFFFFF


def intact(packets: Sequence[bytes]) -> bytes:
    """Those whose checksum holds, end to end."""
    if _ALL_INTACT.issuperset(map(crc32, packets)):
        return b"".join(packets)
    return b"".join(packet for packet in packets if crc32(packet) == INTACT)


def of_kind(packets: Sequence[bytes], kind: int) -> list[bytes]:
    """The intact ones, without duplicates."""
    return list(dict.fromkeys([own for own in packets if own[KIND_BYTE] == kind and crc32(own) == INTACT]))


def opened(packets: Sequence[bytes], kind: int) -> list[Any]:
    """Likewise, each as its sender, slot, round and fields."""
    return [msgpack.unpackb(packet)[1:-1] for packet in of_kind(packets, kind)]


def header_of(packet: bytes) -> list[int]:
    return msgpack.unpackb(packet)[:HEADER_ITEMS]  # type: ignore[no-any-return]


@inlined
def _number(data: Bytes, at: int, narrowest: int) -> tuple[int, int]:
    """The big-endian number of 1, 2 or 4 bytes behind a marker, or MALFORMED; and where it ends."""
    if at >= len(data) or not narrowest <= data[at] <= narrowest + 2:
        return MALFORMED, len(data)
    end, value = at + 1 + (1 << data[at] - narrowest), 0
    for byte in range(at + 1, min(end, len(data))):
        value = value << 8 | data[byte]
    return value, end


@inlined
def _integer(data: Bytes, at: int) -> tuple[int, int]:
    if at < len(data) and data[at] < 0x80:
        return data[at] + 0, at + 1  # the sum widens the byte
    return _number(data, at, UNSIGNED_8)


@lean
def read_packet(data: Bytes, at: int) -> tuple[int, int, int, int, int, int, int, int, int]:
    """The packet that begins at `at`, for kernels, which cannot call msgpack.

    Returns kind, sender, slot, round, the start and length of the first field and of the second (empty if
    there is none), and the packet's end. Bytes that are no packet give MALFORMED, and end with the data.
    """
    fields = data[at] - (ARRAY + HEADER_ITEMS + 1)
    kind, at = _integer(data, at + 1)
    sender, at = _integer(data, at)
    slot, at = _integer(data, at)
    round, at = _integer(data, at)
    first_bytes, first = _number(data, at, BINARY_8)
    last_bytes, last = 0, first + max(first_bytes, 0)
    if fields == 2:
        last_bytes, last = _number(data, last, BINARY_8)
    checksum_bytes, at = _number(data, last + max(last_bytes, 0), BINARY_8)
    if not 1 <= fields <= 2 or checksum_bytes != 4 or at + 4 > len(data):
        return MALFORMED, MALFORMED, 0, 0, 0, 0, 0, 0, len(data)
    return kind, sender, slot, round, first, first_bytes, last, last_bytes, at + 4


@inlined
def place_of(stations: Integers, sender: int) -> int:
    """Among stations in ascending order, or -1."""
    low, high = 0, len(stations) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if stations[middle] < sender else (low, middle)
    return low if stations[low] == sender else -1
