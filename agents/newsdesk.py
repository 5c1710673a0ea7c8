"""Packets as a real-time algorithm reads them: each intact one, of whatever slot, with its age."""

from collections.abc import Sequence

import msgpack
import numpy as np
from zlib_ng.zlib_ng import crc32

from cellfp.agents.algorithm import Interferers
from cellfp.agents.kernels.price_roots import price_roots, summed_prices
from cellfp.agents.real_time import News
from cellfp.agents.sight import Sight
from cellfp.agents.spec import StationSpec
from cellfp.network.backhaul.precision import Rows, Vectors, decode_one_positive
from cellfp.network.backhaul.wire import INTACT, PLACE, Kind


class Newsdesk:
    def __init__(self, spec: StationSpec, sight: Sight) -> None:
        self._spec, self._sight, bits = spec, sight, spec.messages.bits
        self._beams, self._receivers = Vectors(spec.tx, bits), Vectors(spec.rx, bits)
        self._roots = Rows(spec.tx**2, bits)
        self._peers = {station: peer for peer, station in enumerate(spec.peers)}
        self._rows = np.split(np.arange(sum(spec.peer_users)), np.cumsum(spec.peer_users, dtype=int))

    def read(self, inbox: Sequence[bytes], now: int) -> list[News]:
        news = []
        for packet in dict.fromkeys(inbox):  # without duplicates
            if crc32(packet) != INTACT:
                continue
            kind, sender, sent, lead, first, second, *_ = msgpack.unpackb(packet)
            peer, slot = self._peers[sender], sent + lead
            if kind == Kind.SV:
                rows = self._rows[peer].take(np.frombuffer(first, PLACE))
                interferers = Interferers(rows, self._beams.decode(bytearray(second)))
                news.append(News(peer, now - sent, slot, interferers, None))
                continue
            if kind == Kind.AD:
                roots, white = self._roots.decode(bytearray(first)), decode_one_positive(second)
            elif kind == Kind.Y:
                y, outgoing = (
                    self._receivers.decode(bytearray(first)),
                    self._sight.outgoing(max(slot - now, 0)),
                )
                roots, white = price_roots(outgoing[:, peer].copy(), y), float(np.vdot(y, y).real)
            else:
                continue
            prices = summed_prices(roots, self._spec.users, self._spec.tx)
            news.append(News(peer, now - sent, slot, None, prices, white))
        return news
