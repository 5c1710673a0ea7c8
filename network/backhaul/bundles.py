"""One packet for all subbands: [kind, sender, slot, round, each subband's packet, ..., checksum].

The header is that of the first packet in it. A bundle is delayed, lost and corrupted as a whole.
"""

from collections.abc import Sequence

import msgpack
import numpy as np
from zlib_ng.zlib_ng import crc32

from cellfp.base.arrays import Integers
from cellfp.network.backhaul.ledger import HEADER, RETRANSMISSION, Ledger
from cellfp.network.backhaul.wire import HEADER_ITEMS, INTACT, Packets

_pack = msgpack.Packer().pack


def bundle(subbands: Sequence[Packets | None]) -> Packets | None:
    """Of each subband's packets, if it has one."""
    listeners = [len(own) for own in subbands if isinstance(own, list)]
    if not listeners:
        return _wrap(subbands) if any(subbands) else None
    for_each = [own if isinstance(own, list) else [own] * listeners[0] for own in subbands]
    return [_wrap(packets) for packets in zip(*for_each, strict=True)]


def unbundle(inbox: Sequence[bytes], subbands: int) -> list[list[bytes]]:
    """Each subband's inbox."""
    contents = [_contents(packet) for packet in inbox if crc32(packet) == INTACT]
    return [[packets[band] for packets in contents if packets[band]] for band in range(subbands)]


class BundleLedger(Ledger):
    """The wrapping counts as header."""

    def weigh(self, packets: Sequence[bytes], copies: Integers, repeats: Integers) -> None:
        bundles = [packet for packet in packets if packet]
        contents = [list(filter(None, _contents(packet))) for packet in bundles]
        counts = np.array(list(map(len, contents)), np.int64)
        inner = [packet for own in contents for packet in own]
        super().weigh(inner, copies.repeat(counts), repeats.repeat(counts))
        wrapping = [len(whole) - sum(map(len, own)) for whole, own in zip(bundles, contents, strict=True)]
        self.volume[0, [HEADER, RETRANSMISSION]] += np.array([copies, repeats]) @ np.array(wrapping, np.int64)


def _wrap(packets: Sequence[Packets | None]) -> bytes:
    header = msgpack.unpackb(next(filter(None, packets)))[:HEADER_ITEMS]
    body: bytes = _pack((*header, *packets, bytes(4)))[:-4]
    return body + crc32(body).to_bytes(4, "little")


def _contents(packet: bytes) -> list[bytes]:
    return msgpack.unpackb(packet)[HEADER_ITEMS:-1]  # type: ignore[no-any-return]
