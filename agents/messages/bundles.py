"""One packet for all subbands: [kind, sender, slot, round, each subband's packet, ..., checksum].

The header is that of the first packet in it. A bundle is delayed, lost and corrupted as a whole.
"""

from collections.abc import Sequence

import msgpack
from zlib_ng.zlib_ng import crc32

from cellfp.agents.messages.wire import HEADER_ITEMS, INTACT, header_of
from cellfp.network.backhaul.envelope import Envelope, Packets

_pack = msgpack.Packer().pack


def bundle(subbands: Sequence[Packets | None]) -> Packets | None:
    """Of each subband's packets, if it has one."""
    listeners = [len(own) for own in subbands if isinstance(own, list)]
    if not listeners:
        return _wrap(subbands) if any(subbands) else None
    for_each = [own if isinstance(own, list) else [own] * listeners[0] for own in subbands]
    return [_wrap(packets) for packets in zip(*for_each, strict=True)]


def bundled(subbands: Sequence[Sequence[Envelope]]) -> list[Envelope]:
    """Of each subband's envelopes, topic by topic."""
    by_topic = [{topic: packets for topic, packets, _ in own} for own in subbands]
    topics = sorted(set[int]().union(*by_topic))
    return [Envelope(topic, bundle([own.get(topic) for own in by_topic]) or b"") for topic in topics]


def unbundle(inbox: Sequence[bytes], subbands: int) -> list[list[bytes]]:
    """Each subband's inbox."""
    contents = [contents_of(packet) for packet in inbox if crc32(packet) == INTACT]
    return [[packets[band] for packets in contents if packets[band]] for band in range(subbands)]


def _wrap(packets: Sequence[Packets | None]) -> bytes:
    header = header_of(next(filter(None, packets)))  # type: ignore[arg-type]
    body: bytes = _pack((*header, *packets, bytes(4)))[:-4]
    return body + crc32(body).to_bytes(4, "little")


def contents_of(packet: bytes) -> list[bytes]:
    return msgpack.unpackb(packet)[HEADER_ITEMS:-1]  # type: ignore[no-any-return]
