"""What was sent, part by part, measured on the packets themselves."""

from collections.abc import Sequence

import numpy as np

from cellfp.agents.messages.bundles import contents_of
from cellfp.agents.messages.kinds.kind import Sizes
from cellfp.agents.messages.kinds.table import KINDS
from cellfp.agents.messages.wire import read_packet
from cellfp.base.arrays import Bytes, Integers, lean

_FIRST_PARTS = "s", "V", "Y", "d", "header", "retransmission"
PARTS = tuple(dict.fromkeys([*_FIRST_PARTS, *(field.part for kind in KINDS for field in kind.fields)]))
HEADER, RETRANSMISSION = PARTS.index("header"), PARTS.index("retransmission")
RELEASED_PARTS = 6, 8  # how many of them earlier releases knew


class Volume:
    def __init__(self, sizes: Sizes, is_bundled: bool) -> None:
        self.by_part: Integers = np.zeros((2, len(PARTS)), np.int64)  # bytes, then scalars
        self._is_bundled = is_bundled
        # For each kind's two fields: its part, and the bytes and the scalars of an item.
        self._fields = np.tile([HEADER, 1, 0], (len(KINDS), 2, 1))
        for kind in KINDS:
            for place, field in enumerate(kind.fields):
                self._fields[kind.number, place] = PARTS.index(field.part), *field.item(sizes)

    def weigh(self, packets: Sequence[bytes], copies: Integers, repeats: Integers) -> None:
        """Each packet went out on `copies` links, and was retransmitted `repeats` times in all."""
        if self._is_bundled:  # the wrapping counts as header
            contents = [list(filter(None, contents_of(packet))) for packet in packets]
            wrapping = [len(whole) - sum(map(len, own)) for whole, own in zip(packets, contents, strict=True)]
            self.by_part[0, [HEADER, RETRANSMISSION]] += np.array([copies, repeats]) @ np.array(wrapping, int)
            counts, packets = (
                np.array(list(map(len, contents)), int),
                [one for own in contents for one in own],
            )
            copies, repeats = copies.repeat(counts), repeats.repeat(counts)
        _weigh(b"".join(packets), copies, repeats, self._fields, self.by_part)

    def evidence(self) -> Integers:
        """For the digest, which a part that is not sent must not change."""
        return self.by_part[:, : next((n for n in RELEASED_PARTS if not self.by_part[:, n:].any()), None)]


@lean
def _weigh(data: Bytes, copies: Integers, repeats: Integers, fields: Integers, volume: Integers) -> None:
    start = 0
    for packet in range(len(copies)):
        kind, _, _, _, _, first_bytes, _, second_bytes, end = read_packet(data, start)
        volume[0, HEADER] += (end - start - first_bytes - second_bytes) * copies[packet]
        volume[0, RETRANSMISSION] += (end - start) * repeats[packet]
        for field, size in enumerate((first_bytes, second_bytes)):
            part, scalars = fields[kind, field, 0], size // fields[kind, field, 1] * fields[kind, field, 2]
            volume[0, part] += size * copies[packet]
            volume[1, part] += scalars * copies[packet]
            volume[1, RETRANSMISSION] += scalars * repeats[packet]
        start = end
