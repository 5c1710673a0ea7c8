"""The rounds of one slot: opening and closing phases, summing f_q, and deciding when to stop.

Packets pass from the stations to the backhaul and back unopened. No radio decision is made here.
"""

import hashlib
import math
from collections.abc import Sequence
from typing import Any

from cellfp.coordinator.protocol.calls import Call, Conversation
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.roster import Roster
from cellfp.coordinator.protocol.trace import Trace
from cellfp.network.backhaul.exchange import Backhaul, Inbox
from cellfp.network.backhaul.wire import DECISIONS, FEEDBACK, control_bytes
from cellfp.network.radio.air import Air

CONVERGED, ROUND_LIMIT, OUT_OF_TIME = "converged", "round-limit", "time-budget"
# What a round's f_q rests on.
EXACT = "exact"
APPROXIMATE = "approximate"  # fresh views, but rounded, estimated or of some peers only
STALE = "stale"  # some station lacked a peer's newest packet
MISSING = "missing"  # some station gave no share


class Rounds:
    def __init__(self, plan: Plan, roster: Roster, backhaul: Backhaul, air: Air) -> None:
        self._plan, self._roster, self._backhaul = plan, roster, backhaul
        self._trace = Trace(
            roster, air, is_traced=bool(plan.trace_every) and backhaul.slot % plan.trace_every == 0
        )
        self._stations = len(roster.snapshots)
        self._no_mail: list[Inbox] = [()] * self._stations
        is_exact = plan.messages.bits == 64 and not plan.messages.threshold
        self._fresh = EXACT if is_exact and air.is_known_exactly else APPROXIMATE
        self.decisions = hashlib.blake2b(digest_size=16)
        self.stop_reason = ROUND_LIMIT
        # One entry for the start, and one for each round.
        self.f_o = self._trace.f_o
        self.f_q: list[float | None] = [None]
        self.quality: list[str | None] = [None]
        self.times_s: list[float] = []
        self.stale_views: list[int] = [0]
        self.views = self.view_ages = 0
        self.control_messages = self.control_bytes = 0

    @property
    def decided_at_s(self) -> float:
        """When data can flow. The last (s, V) still travels, but no decision waits for it."""
        return self._plan.time_budget_s if self.stop_reason == OUT_OF_TIME else self.times_s[-1]

    def play(self) -> Conversation[None]:
        backhaul, roster = self._backhaul, self._roster
        backhaul.open_round(0)
        packets: Sequence[bytes | None] = yield from roster.muster(
            backhaul.slot, backhaul.crashed, backhaul.down
        )
        inboxes = self._announce(packets, 0)
        for round in range(1, self._plan.rounds + 1):
            if backhaul.is_too_late():
                self.stop_reason = OUT_OF_TIME
                break
            if backhaul.open_round(round):
                self._trace.catch_up()
                yield from roster.muster(backhaul.slot, backhaul.crashed, backhaul.down)
            packets = yield Call("receive", (round, backhaul.now_s), self._for_those_up(inboxes))
            inboxes = self._exchange(roster.algorithm.sends_feedback, packets, round, FEEDBACK)
            if backhaul.is_too_late():
                self.stop_reason = OUT_OF_TIME
                break
            replies = yield Call("transmit", (round, backhaul.now_s), self._for_those_up(inboxes))
            inboxes = self._announce(self._collect(replies), round)
            if self._plan.tolerance and self._has_converged():
                self.stop_reason = CONVERGED
                break
        self._trace.catch_up()

    def _for_those_up(self, inboxes: list[Inbox]) -> Sequence[Inbox | None]:
        down = self._backhaul.down
        return [None if i in down else inbox for i, inbox in enumerate(inboxes)] if down else inboxes

    def _exchange(
        self, is_sent: bool, packets: Sequence[bytes | None], round: int, topic: int
    ) -> list[Inbox]:
        if is_sent:
            return self._backhaul.exchange(packets, round, topic)
        self._backhaul.pass_phase()
        return self._no_mail

    def _collect(self, replies: list[Any]) -> Sequence[bytes | None]:
        """Take in the transmit phase's replies. Returns the packets."""
        roster, down = self._roster, self._backhaul.down
        packets: Sequence[bytes | None]
        if down:
            up = frozenset(range(self._stations)) - down
            roster.hold(up, replies)
            packets, _, _, shares, stale, ages = zip(
                *(reply or (None, 0, 0, 0, 0, 0) for reply in replies), strict=True
            )
        else:
            packets, roster.places, roster.beams, shares, stale, ages = zip(*replies, strict=True)
        self.f_q.append(math.fsum(shares) * roster.weight_unit)
        self.stale_views.append(sum(stale))
        self.quality.append(MISSING if down else STALE if self.stale_views[-1] else self._fresh)
        topics = 1 + roster.algorithm.sends_feedback
        self.views += topics * (self._stations - len(down)) * len(self._backhaul.links.peers[0])
        self.view_ages += sum(ages)
        return packets

    def _announce(self, packets: Sequence[bytes | None], round: int) -> list[Inbox]:
        """Record the decisions that are now on the air, and send them."""
        roster, backhaul = self._roster, self._backhaul
        self.decisions.update(b"|".join(roster.places) + b"".join(roster.beams))
        self.times_s.append(backhaul.computed_at_s())
        self._trace.add(roster.places, roster.beams)
        if roster.algorithm.sends_decisions:
            up = self._stations - len(backhaul.down)
            self.control_messages += up * (3 if round else 1)
            self.control_bytes += up * control_bytes(backhaul.slot, round)
        return self._exchange(roster.algorithm.sends_decisions, packets, round, DECISIONS)

    def _has_converged(self) -> bool:
        earlier, latest = self.f_q[-2:]
        if earlier is None or latest is None:
            return False
        is_fresh = self.quality[-2] == self.quality[-1] == self._fresh
        return is_fresh and abs(latest - earlier) <= self._plan.tolerance * abs(latest)
