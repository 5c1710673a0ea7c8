"""Packets as an algorithm that never waits reads them: each intact one, of whatever slot, with its age."""

from collections.abc import Sequence

import numpy as np

from cellfp.agents.channels.reported import ReportedChannels
from cellfp.agents.kernels.inbox import AGE, PEER, SLOT, sort_packets
from cellfp.agents.kernels.price_roots import price_roots, prices_of
from cellfp.agents.messages.kinds.brief import BRIEF, BriefCodec
from cellfp.agents.messages.kinds.decision import Plans
from cellfp.agents.messages.kinds.feedback import Prices
from cellfp.agents.messages.precision import Rows, Vectors, decode_positive
from cellfp.agents.messages.wire import KIND_BYTE, intact
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Bytes, Integers, Reals


class Inbox:
    """Of some subbands.

    One compiled call reads all of a slot's packets, and each field is decoded at once.
    """

    def __init__(self, spec: StationSpec, reported: ReportedChannels, bands: slice) -> None:
        self._spec, self._reported, self._subbands = spec, reported, bands.stop - bands.start
        self._briefs, bits = BriefCodec(spec), spec.messages.bits
        self._beams, self._receivers = Vectors(spec.tx, bits), Vectors(spec.rx, bits)
        self._roots = Rows(spec.tx**2, bits)
        self._peers = spec.peer_table()
        self._nothing = self._decoded(b"", 0, 0)

    def read(self, packets: Sequence[bytes], now: int) -> tuple[Plans, Prices]:
        """Those of briefs come last."""
        if not packets:
            return self._nothing
        if self._spec.sends_channels:
            self._reported.take_in(packets)
        full = [packet for packet in packets if packet[KIND_BYTE] != BRIEF.number]
        plans, prices = self._decoded(intact(full), len(full), now) if full else self._nothing
        if len(full) == len(packets):
            return plans, prices
        more_plans, more_prices = self._briefs.read(packets, now)
        more_plans.packets[:] += len(plans.peers)
        return (
            Plans._make(map(np.concatenate, zip(plans, more_plans, strict=True))),
            Prices._make(map(np.concatenate, zip(prices, more_prices, strict=True))),
        )

    def _decoded(self, data: bytes, most: int, now: int) -> tuple[Plans, Prices]:
        spec, subbands = self._spec, self._subbands
        headers, streams = np.empty((2, 4, most), np.int64), np.empty((3, len(data) // 2), np.int64)
        fields = np.empty((3, len(data) + -len(data) % 8), np.uint8)
        plans, feedbacks, rows, *sizes = sort_packets(data, now, self._peers, headers, streams, fields)
        beams, feedback, white = fields[0, : sizes[0]], fields[1, : sizes[1]], fields[2, : sizes[2]]
        peers, ages, slots = headers[:, PEER], headers[:, AGE], headers[:, SLOT]
        if spec.feedback == "receivers":
            roots, whites = self._priced(feedback, headers[1, :, :feedbacks], now)
        else:
            roots, whites = self._roots.decode(feedback), decode_positive(white, spec.messages.bits)
        matrices = prices_of(roots, spec.tx).reshape(feedbacks, spec.users, subbands, spec.tx, spec.tx)
        packets, bands, users = streams[:, :rows]
        return (
            Plans(
                peers[0, :plans],
                ages[0, :plans],
                slots[0, :plans],
                packets,
                bands,
                users,
                self._beams.decode(beams),
            ),
            Prices(
                peers[1, :feedbacks],
                ages[1, :feedbacks],
                slots[1, :feedbacks],
                matrices,
                whites.reshape(-1, subbands),
            ),
        )

    def _priced(self, receivers: Bytes, headers: Integers, now: int) -> tuple[Reals, Reals]:
        """The prices that the peers would have sent in place of their Y."""
        spec, first, count = self._spec, 0, headers.shape[1]
        roots, whites = (
            np.empty((count, spec.users, self._subbands, spec.tx**2)),
            np.empty((count, self._subbands)),
        )
        for packet, (peer, _, slot, last) in enumerate(headers.T.tolist()):
            y, first = (
                self._receivers.decode(receivers[first:last]).reshape(self._subbands, -1, spec.rx),
                last,
            )
            channels = self._reported.outgoing(max(slot - now, 0)).take(peer, axis=2)
            roots[packet], whites[packet] = price_roots(channels, y)
        return roots.reshape(-1, spec.tx**2), whites
