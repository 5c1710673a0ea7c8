"""For when bytes are short: a few users' plans and prices, in few bits. It is never sent again."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cellfp.agents.kernels.briefs import AGE, PEER, PLAN_SLOT, PRICE_SLOT, read_briefs, write_fields
from cellfp.agents.kernels.price_roots import price_roots, prices_of
from cellfp.agents.messages.kinds.decision import Plans
from cellfp.agents.messages.kinds.feedback import Prices
from cellfp.agents.messages.kinds.kind import BRIEFS, Field, Kind
from cellfp.agents.messages.wire import encode, of_kind
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Integers

BRIEF = Kind(10, "BRIEF", BRIEFS, (Field("V"), Field("A")))
MOST_PLAN_LEAD = 255
# A schedule or receivers, their lead, and whose entries go: (P, K) for plans, (the peers' users,) for prices.
Excerpt = tuple[Complexes, int, Flags]


def empty_bytes(station: int, slot: int, price_lead: int, priced_subbands: int) -> int:
    """Of a brief that lists no user."""
    return len(encode(BRIEF.number, station, slot, price_lead, bytes(1), bytes(priced_subbands)))


class BriefCodec:
    def __init__(self, spec: StationSpec) -> None:
        self._spec, self._peers = spec, spec.peer_table()
        entries = (spec.users + 1) * len(spec.peers) + sum(spec.peer_users)
        self._most_bytes = entries * (2 + spec.subbands * (2 + spec.tx**2))

    def probe(self, slot: int) -> bytes:
        """From which a peer learns only that this station is there, and how far away."""
        return encode(BRIEF.number, self._spec.station, slot, 0, b"", b"")

    def write(
        self, slot: int, to: Integers, plan: Excerpt, receivers: Excerpt | None, incoming: Complexes
    ) -> list[bytes]:
        """For these peers, in ascending order. Only their users may be priced."""
        spec, (beams, plan_lead, is_planned) = self._spec, plan
        if receivers:
            y, lead, is_priced = receivers
            prices = price_roots(incoming.compress(is_priced, axis=1), y)
        else:
            lead, is_priced = 0, np.zeros(incoming.shape[1], bool)
            prices = np.empty((0, spec.subbands, spec.tx**2)), np.empty(0)
        data, bounds = np.empty(self._most_bytes, np.uint8), np.empty(2 * len(to) + 1, np.int64)
        chosen = is_planned, *prices, is_priced, self._peers, to
        write_fields(beams.view(np.float64), plan_lead, *chosen, spec.has_nr_grants, data, bounds)
        written = data[: bounds[-1]].tobytes()
        fields = (written[start:end] for start, end in pairwise(bounds.tolist()))
        return [
            encode(BRIEF.number, spec.station, slot, lead, next(fields), next(fields)) for _ in range(len(to))
        ]

    def read(self, packets: Sequence[bytes], now: int) -> tuple[Plans, Prices]:
        spec, own = self._spec, of_kind(packets, BRIEF.number)
        data, sizes = b"".join(own), (spec.subbands, spec.tx, spec.has_nr_grants)
        rows = len(data) * (spec.subbands if spec.has_nr_grants else 1) // 2
        headers, streams = np.empty((4, len(own)), np.int64), np.empty((3, rows), np.int64)
        beams, whites = np.empty((rows, 2 * spec.tx)), np.empty((len(own), spec.subbands))
        roots = np.empty((len(own), spec.users, spec.subbands, spec.tx**2))
        _, rows = read_briefs(
            data, now, self._peers, spec.cross_gains, sizes, headers, streams, beams, roots, whites
        )
        matrices = prices_of(roots.reshape(-1, spec.tx**2), spec.tx).reshape(
            *roots.shape[:3], spec.tx, spec.tx
        )
        peers, ages, (packets_of, subbands, users) = headers[PEER], headers[AGE], streams[:, :rows]
        plans = Plans(
            peers, ages, headers[PLAN_SLOT], packets_of, subbands, users, beams[:rows].view(complex)
        )
        return plans, Prices(peers, ages, headers[PRICE_SLOT], matrices, whites)
