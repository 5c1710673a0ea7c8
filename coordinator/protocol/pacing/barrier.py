"""Rounds in lock step: the coordinator closes each phase for all, sums f_q, and decides when to stop.

Packets pass from the stations to the backhaul and back unopened. No radio decision is made here.
"""

import math
from collections.abc import Sequence
from typing import Any

from cellfp.agents.messages.kinds.kind import DECISIONS, FEEDBACK
from cellfp.coordinator.protocol.calls import Call, Conversation, answered
from cellfp.coordinator.protocol.pacing.rounds import APPROXIMATE, EXACT, Rounds
from cellfp.coordinator.protocol.slot import CONVERGED, NO_COORDINATOR, OUT_OF_TIME, World, by_topic
from cellfp.network.backhaul.backhaul import Backhaul
from cellfp.network.backhaul.envelope import Inbox, Packets


class Barrier(Rounds):
    def __init__(self, number: int, world: World) -> None:
        super().__init__(number, world)
        self._no_mail: list[Inbox] = [()] * self._count
        self._has_queue = isinstance(self._backhaul, Backhaul)
        self._deadline_s, self._is_out_of_time = self._plan.backhaul.deadline_s or math.inf, False

    def play(self) -> Conversation[None]:
        backhaul, stations, has_faults = self._backhaul, self._stations, bool(self._faults.faults)
        self._apply_faults(0)
        if self._has_queue:
            backhaul.judge_silence(0.0, 0)
        topics = by_topic((yield from stations.open_stations(self.number, self._conditions)))
        decisions = topics.pop((DECISIONS, True), [None] * self._count)
        for (topic, _), packets in topics.items():
            backhaul.post(packets, topic, self._conditions.compute_s)
        self._note_phase(0)
        inboxes = self._announce(decisions, 0)
        for round in range(1, self._plan.rounds + 1):
            if self._is_too_late():
                break
            if (has_changed := has_faults and self._apply_faults(round)) or self._trace.is_full:
                yield from self._trace.catch_up()
            if has_changed:
                yield from stations.open_stations(self.number, self._conditions)
            if not self._conditions.has_coordinator and self._plan.has_rounds:
                self.stop_reason = NO_COORDINATOR
                break
            self._bytes_before.append(backhaul.sent_bytes)
            self._note_phase(2 * round - 1)
            packets = yield Call("receive", (round, self.now_s), self._for_those_up(inboxes))
            inboxes = self._exchange(stations.algorithm.sends_feedback, packets, round, FEEDBACK)
            if self._is_too_late():
                break
            self._note_phase(2 * round)
            replies = yield Call("transmit", (round, self.now_s), self._for_those_up(inboxes))
            inboxes = self._announce(self._collect(replies), round)
            if self._plan.tolerance and self._has_converged():
                self.stop_reason, self._stops_at_s = CONVERGED, self.times_s[-1]
                self._stops_at_s += self._round_trip_s * (round < self._plan.rounds)
                break
        yield from self._trace.catch_up()
        if self._has_queue:
            backhaul.silence.excuse(self.now_s)
        self._unread = inboxes

    def shortfall(self, scratch: Any) -> Conversation[float]:
        """After the slot's close: how far its f_o is below that of the round limit, as a share of the latter.

        The remaining rounds are played on a perfect backhaul that nobody watches.
        """
        if self.stop_reason != CONVERGED:
            return 0.0
        stations, inboxes, now_s = self._stations, self._unread, self.now_s
        places, beams = stations.places, stations.beams

        def exchange(packets: Sequence[Packets | None]) -> list[Inbox]:
            if not isinstance(scratch, Backhaul):
                return scratch.carry(packets, 0.0)  # type: ignore[no-any-return]
            scratch.exchange(packets, 0, 0.0, 0 * self._conditions.compute_s, math.inf)
            return scratch.hand_over(0.0, 0)

        scratch.open_slot(self.number, 0.0, 0.0, math.inf)
        for round in range(len(self.f_q), self._plan.rounds + 1):
            packets = yield Call("receive", (round, now_s), inboxes)
            inboxes = exchange(packets) if any(packets) else self._no_mail
            decided, places, beams, *_ = zip(*(yield Call("transmit", (round, now_s), inboxes)), strict=True)
            inboxes = exchange(decided)
        (stopped,) = yield from answered(self._air.objectives(stations.on_air(), stations.weights))
        (reached,) = yield from answered(
            self._air.objectives(stations.unpacked(places, beams), stations.weights)
        )
        return float(1 - stopped / reached) if reached else 0.0

    def _computed_at_s(self) -> float:
        """When a phase that opens now has been computed."""
        slowest_s = self._conditions.slowest_s
        return self.now_s + (slowest_s if slowest_s < self._deadline_s else self._deadline_s)

    def _is_too_late(self) -> bool:
        """For another phase in this slot."""
        if self._limit_s < math.inf and (self._is_out_of_time or self._computed_at_s() > self._limit_s):
            self.stop_reason = OUT_OF_TIME
        return self.stop_reason == OUT_OF_TIME

    def _for_those_up(self, inboxes: list[Inbox]) -> Sequence[Inbox | None]:
        down = self._conditions.down
        return [None if i in down else inbox for i, inbox in enumerate(inboxes)] if down else inboxes

    def _exchange(
        self, is_sent: bool, packets: Sequence[Packets | None], round: int, topic: int
    ) -> list[Inbox]:
        """Close the phase in which the stations made these packets. Returns what each station then holds."""
        if not self._stations.algorithm.sends_decisions:  # a station works alone, within one computation
            return self._no_mail
        opened_at, closes_at, limit_s = self.now_s, self._computed_at_s(), self._limit_s
        if is_sent and self._has_queue:
            deadline_at, step = opened_at + self._deadline_s, 2 * round + topic
            known = opened_at, self._conditions.compute_s, min(deadline_at, limit_s)
            closes_at = max(closes_at, min(self._backhaul.exchange(packets, step, *known), deadline_at))
        sent_at, self.now_s = closes_at, closes_at + self._round_trip_s
        if self.now_s > limit_s:
            self._is_out_of_time, self.now_s = True, limit_s
        if not is_sent:
            return self._no_mail
        inboxes: list[Inbox] = (
            self._backhaul.hand_over(self.now_s, round)
            if self._has_queue
            else self._backhaul.carry(packets, sent_at)
        )
        return inboxes

    def _collect(self, replies: list[Any]) -> Sequence[bytes | None]:
        """Take in the transmit phase's replies. Returns the packets."""
        stations, down = self._stations, self._conditions.down
        packets: Sequence[bytes | None]
        if down:
            stations.hold(frozenset(range(self._count)) - down, replies)
            packets, _, _, shares, stale, ages = zip(
                *(reply or (None, 0, 0, 0, 0, 0) for reply in replies), strict=True
            )
        else:
            packets, stations.places, stations.beams, shares, stale, ages = zip(*replies, strict=True)
        self._note_sum(math.fsum(shares), sum(stale), any(stale), not down)
        topics, links = 1 + stations.algorithm.sends_feedback, self._backhaul.links
        self.views += topics * (
            len(links) - (sum(len(links.peers[station]) for station in down) if down else 0)
        )
        self.view_ages += sum(ages)
        return packets

    def _announce(self, packets: Sequence[Packets | None], round: int) -> list[Inbox]:
        """Record the decisions that are now on the air, and send them."""
        self._note_decisions(self._computed_at_s())
        up = self._count - len(self._conditions.down)
        self._count_control(round, *((2 * up, up) if round else (up, 0)))
        return self._exchange(True, packets, round, DECISIONS)

    def _has_converged(self) -> bool:
        return {*self.quality[-2:]} <= {EXACT, APPROXIMATE} and self._is_within_tolerance(-2)
