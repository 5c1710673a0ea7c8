"""Packets as a real-time algorithm reads them: each intact one, of whatever slot, with its age."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import msgpack
import numpy as np
from zlib_ng.zlib_ng import crc32

from cellfp.agents.channels.estimates import Sight
from cellfp.agents.interface.algorithm import Interferers
from cellfp.agents.interface.real_time import News
from cellfp.agents.kernels.price_roots import price_roots, summed_prices
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes
from cellfp.network.backhaul.precision import Rows, Vectors, decode_one_positive
from cellfp.network.backhaul.wire import INTACT, PLACE, Kind

SV, AD, Y = int(Kind.SV), int(Kind.AD), int(Kind.Y)
Fields = list[Any]  # of a packet: kind, sender, slot, lead, and its one or two fields


class Newsdesk:
    """All packets of a kind are decoded at once, since a call costs more than a packet's numbers."""

    def __init__(self, spec: StationSpec, sight: Sight) -> None:
        self._spec, self._sight, bits = spec, sight, spec.messages.bits
        self._beams, self._receivers = Vectors(spec.tx, bits), Vectors(spec.rx, bits)
        self._roots = Rows(spec.tx**2, bits)
        self._peers = {station: peer for peer, station in enumerate(spec.peers)}
        self._first_rows = dict(zip(spec.peers, accumulate(spec.peer_users, initial=0), strict=False))

    def read(self, inbox: Sequence[bytes], now: int) -> list[News]:
        # Without duplicates.
        packets = [msgpack.unpackb(packet) for packet in dict.fromkeys(inbox) if crc32(packet) == INTACT]
        plans = self._plans([packet for packet in packets if packet[0] == SV])
        prices = self._prices([packet for packet in packets if packet[0] == AD])
        news = []
        for packet in packets:
            kind, peer, sent = packet[0], self._peers[packet[1]], packet[2]
            age, slot = now - sent, sent + packet[3]
            if kind == SV:
                news.append(News(peer, age, slot, next(plans), None))
            elif kind == AD:
                news.append(News(peer, age, slot, None, next(prices), decode_one_positive(packet[5])))
            elif kind == Y:
                y = self._receivers.decode(bytearray(packet[4]))
                roots = price_roots(self._sight.outgoing(max(slot - now, 0))[:, peer].copy(), y)
                own = summed_prices(roots, self._spec.users, self._spec.tx)
                news.append(News(peer, age, slot, None, own, float(np.vdot(y, y).real)))
        return news

    def _plans(self, packets: list[Fields]) -> Iterator[Interferers]:
        counts = [len(packet[4]) // PLACE.itemsize for packet in packets]
        rows = np.array([self._first_rows[packet[1]] for packet in packets], np.int64).repeat(counts)
        rows += np.frombuffer(b"".join([packet[4] for packet in packets]), PLACE)
        beams = self._beams.decode(bytearray().join([packet[5] for packet in packets]))
        for first, last in pairwise(accumulate(counts, initial=0)):
            yield Interferers(rows[first:last], beams[first:last])

    def _prices(self, packets: list[Fields]) -> Iterator[Complexes]:
        roots, tx = self._roots.decode(bytearray().join([packet[4] for packet in packets])), self._spec.tx
        yield from summed_prices(roots, len(roots), tx).reshape(len(packets), self._spec.users, tx, tx)
