"""What was sent, measured on the packets themselves, and what became of it on each link."""

from collections.abc import Sequence

import numpy as np

from cellfp.base.arrays import Bytes, Integers, lean
from cellfp.network.backhaul.precision import Rows, Vectors, index_type
from cellfp.network.backhaul.wire import PLACE, Kind, read_packet

# Columns of the table of links. SENT counts retransmissions too.
LINK_COLUMNS = ("sent", "duplicated", "delivered", "dropped", "in_flight", "retransmitted", "bytes")
SENT, DUPLICATED, DELIVERED, DROPPED, IN_FLIGHT, RETRANSMITTED, BYTES = range(len(LINK_COLUMNS))

PARTS = ("s", "V", "Y", "d", "header", "retransmission", "A", "H")
S, V, Y, D, HEADER, RETRANSMISSION, A, H = range(len(PARTS))


class Ledger:
    def __init__(self, links: int, rx: int, tx: int, bits: int, codewords: int) -> None:
        self.links: Integers = np.zeros((links, len(LINK_COLUMNS)), np.int64)
        self.volume: Integers = np.zeros((2, len(PARTS)), np.int64)  # bytes, then scalars
        # For each kind, its first and its second field: part, bytes of an item, scalars of an item.
        places = (S, PLACE.itemsize, 1)
        beams = (V, Vectors(tx, bits).row_bytes, 2 * tx)
        receivers = (Y, Vectors(rx, bits).row_bytes, 2 * rx)
        prices, weights = (A, Rows(tx * tx, bits).row_bytes, tx * tx), (D, bits // 8, 1)
        other = (HEADER, 1, 0)
        fields = {
            Kind.SV: [places, beams],
            Kind.Y: [receivers, other],
            Kind.V: [beams, other],
            Kind.YD: [receivers, weights],
            Kind.A: [prices, other],
            Kind.AD: [prices, weights],
            Kind.H: [(H, Vectors(rx * tx, bits).row_bytes, 2 * rx * tx), other],
            Kind.BRIEF: [(V, 1, 1), (A, 1, 1)],
            Kind.S_CODEWORD: [places, (V, index_type(codewords).itemsize, 1)],
        }
        self._fields = np.array([fields.get(kind, [other, other]) for kind in Kind])

    def weigh(self, packets: Sequence[bytes], copies: Integers, repeats: Integers) -> None:
        """Each packet went out on `copies` links, and was retransmitted `repeats` times in all."""
        _weigh(b"".join(packets), copies, repeats, self._fields, self.volume)

    def evidence(self) -> list[Integers]:
        """For the digest. Parts that came after format 1 are in it only if they were sent."""
        return [self.links, self.volume if self.volume[:, A:].any() else self.volume[:, :A]]


def with_all_parts(volume: Integers) -> Integers:
    """A stored volume may be from a release that knew fewer."""
    return np.pad(volume, ((0, 0), (0, len(PARTS) - volume.shape[1])))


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
