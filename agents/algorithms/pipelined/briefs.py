"""Briefs: the packets to other sites when bytes are short. Each holds what is worth most to one peer."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.interface.scheduler import Plans, Prices
from cellfp.agents.kernels.brief_choice import choose
from cellfp.agents.kernels.briefs import AGE, PEER, PLAN_SLOT, PRICE_SLOT, read_briefs, write_fields
from cellfp.agents.kernels.price_roots import price_roots, prices_of
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Reals
from cellfp.network.backhaul.wire import KIND_BYTE, Kind, encode, intact

BRIEF = int(Kind.BRIEF)


class Quote(NamedTuple):
    lead: int
    y: Complexes  # (B, K, M)


class Briefs:
    """It holds no state."""

    def __init__(self, spec: StationSpec) -> None:
        self._spec, self._sizes = spec, (spec.subbands, spec.tx, spec.has_nr_grants)
        self._peers = np.array([spec.peers, spec.peer_users, np.cumsum([0, *spec.peer_users])[:-1]], np.int64)
        entries = (spec.users + 1) * len(spec.peers) + sum(spec.peer_users)
        self._most_bytes = entries * (2 + spec.subbands * (2 + spec.tx**2))
        self._no_prices = np.empty((0, spec.subbands, spec.tx**2)), np.empty(0)

    def read(self, packets: Sequence[bytes], now: int) -> list[tuple[Plans, Prices]]:
        """Of all briefs together, if there are any."""
        own = list(dict.fromkeys([packet for packet in packets if packet[KIND_BYTE] == BRIEF]))
        if not (data := own and intact(own)):
            return []
        spec, most, rows = (
            self._spec,
            len(own),
            len(data) * (self._spec.subbands if self._sizes[2] else 1) // 2,
        )
        headers, streams = np.empty((4, most), np.int64), np.empty((3, rows), np.int64)
        beams, whites = np.empty((rows, 2 * spec.tx)), np.empty((most, spec.subbands))
        roots = np.empty((most, spec.users, spec.subbands, spec.tx**2))
        known = data, now, self._peers, spec.cross_gains, self._sizes
        count, rows = read_briefs(*known, headers, streams, beams, roots, whites)
        matrices = prices_of(roots[:count].reshape(-1, spec.tx**2), spec.tx)
        peers, ages = headers[PEER, :count], headers[AGE, :count]
        packets, subbands, users = streams[:, :rows]
        plans = Plans(
            peers, ages, headers[PLAN_SLOT, :count], packets, subbands, users, beams[:rows].view(complex)
        )
        matrices = matrices.reshape(count, spec.users, spec.subbands, spec.tx, spec.tx)
        return [(plans, Prices(peers, ages, headers[PRICE_SLOT, :count], matrices, whites[:count]))]

    def probes(self, slot: int, is_probed: Flags) -> dict[int, bytes]:
        """By the peer: empty briefs, from which it learns that this station is there, and how far away."""
        probe = encode(BRIEF, self._spec.station, slot, 0, b"", b"")
        return dict.fromkeys(is_probed.nonzero()[0].tolist(), probe)

    def write(
        self,
        slot: int,
        is_wanted: Flags,
        is_probed: Flags | None,
        allowance: float,
        plan: tuple[int, Complexes],
        quote: Quote | None,
        incoming: Complexes,
        loudness: Reals,
    ) -> dict[int, bytes]:
        """By the peer, in at most `allowance` bytes. `incoming` is for the quote's lead."""
        spec, parts, lead = self._spec, plan[1].view(np.float64), quote.lead if quote else 0
        header = len(encode(BRIEF, spec.station, slot, lead, bytes(1), bytes(spec.subbands * bool(quote))))
        is_sent, is_priced = np.zeros(len(is_wanted), bool), np.zeros(len(loudness), bool)
        is_planned = np.zeros((len(is_wanted), spec.users), bool)
        if is_probed is not None:
            is_sent = is_probed & (is_probed.cumsum() * (header + 6) <= allowance)
        known = parts, spec.cross_gains, loudness, self._peers, is_wanted, self._sizes
        choose(*known, tuning.PRICE_WORTH * bool(quote), header, allowance, is_sent, is_planned, is_priced)
        packets = {} if is_probed is None else self.probes(slot, is_sent & ~is_wanted)
        receivers = (is_sent & is_wanted).nonzero()[0]
        prices = price_roots(incoming.compress(is_priced, axis=1), quote.y) if quote else self._no_prices
        data, bounds = np.empty(self._most_bytes, np.uint8), np.empty(2 * len(receivers) + 1, np.int64)
        chosen = is_planned, *prices, is_priced, self._peers, receivers
        write_fields(parts, plan[0], *chosen, spec.has_nr_grants, data, bounds)
        written = data[: bounds[-1]].tobytes()
        fields = (written[start:end] for start, end in pairwise(bounds.tolist()))
        for peer in receivers.tolist():
            packets[peer] = encode(BRIEF, spec.station, slot, lead, next(fields), next(fields))
        return packets
