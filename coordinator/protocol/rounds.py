"""The rounds of one slot: opening and closing phases, summing f_q, and deciding when to stop.

Packets pass from the stations to the backhaul and back unopened. No radio decision is made here.
"""

import math
from collections.abc import Sequence
from typing import Any

from cellfp.coordinator.protocol.calls import Call, Conversation, answered
from cellfp.coordinator.protocol.hosted_air import AnyAir
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.slot import CONVERGED, OUT_OF_TIME, ROUND_LIMIT, Slot
from cellfp.coordinator.protocol.stations import Stations
from cellfp.network.backhaul.exchange import Backhaul, Inbox
from cellfp.network.backhaul.wire import DECISIONS, FEEDBACK, Packets, control_bytes

# What a round's f_q rests on.
EXACT = "exact"
APPROXIMATE = "approximate"  # fresh views, but rounded, estimated or of some peers only
STALE = "stale"  # some station lacked a peer's newest packet
MISSING = "missing"  # some station gave no share


class Rounds(Slot):
    def __init__(self, plan: Plan, stations: Stations, backhaul: Backhaul, air: AnyAir) -> None:
        super().__init__(plan, stations, backhaul, air)
        self._no_mail: list[Inbox] = [()] * self._count
        is_exact = plan.messages.bits == 64 and not plan.messages.threshold and air.is_known_exactly
        # The channels that peers send may be late or lost, and no view shows that.
        self._fresh = (
            EXACT if is_exact and (plan.backhaul.is_perfect or not plan.sends_channels) else APPROXIMATE
        )
        self.stop_reason = ROUND_LIMIT

    def play(self) -> Conversation[None]:
        backhaul, stations = self._backhaul, self._stations
        backhaul.open_round(0)
        openings = yield from stations.open_stations(backhaul.slot, backhaul.crashed, backhaul.down)
        self._post(openings, "channels")
        inboxes = self._announce([opening.packet if opening else None for opening in openings], 0)
        for round in range(1, self._plan.rounds + 1):
            if backhaul.is_too_late():
                self.stop_reason = OUT_OF_TIME
                break
            if (has_changed := backhaul.open_round(round)) or self._trace.is_full:
                yield from self._trace.catch_up()
            if has_changed:
                yield from stations.open_stations(backhaul.slot, backhaul.crashed, backhaul.down)
            packets = yield Call("receive", (round, backhaul.now_s), self._for_those_up(inboxes))
            inboxes = self._exchange(stations.algorithm.sends_feedback, packets, round, FEEDBACK)
            if backhaul.is_too_late():
                self.stop_reason = OUT_OF_TIME
                break
            replies = yield Call("transmit", (round, backhaul.now_s), self._for_those_up(inboxes))
            inboxes = self._announce(self._collect(replies), round)
            if self._plan.tolerance and self._has_converged():
                self.stop_reason = CONVERGED
                break
        yield from self._trace.catch_up()
        self._unread = inboxes

    def shortfall(self, scratch: Backhaul) -> Conversation[float]:
        """After the slot's close: how far its f_o is below that of the round limit, as a share of the latter.

        The remaining rounds are played on a perfect backhaul whose ledger nobody reads.
        """
        if self.stop_reason != CONVERGED:
            return 0.0
        stations, inboxes, now_s = self._stations, self._unread, self._backhaul.now_s
        places, beams = stations.places, stations.beams
        for round in range(len(self.f_q), self._plan.rounds + 1):
            packets = yield Call("receive", (round, now_s), inboxes)
            inboxes = scratch.exchange(packets, round, FEEDBACK) if any(packets) else self._no_mail
            decided, places, beams, *_ = zip(*(yield Call("transmit", (round, now_s), inboxes)), strict=True)
            inboxes = scratch.exchange(decided, round, DECISIONS)
        (stopped,) = yield from answered(self._air.objectives(stations.on_air(), stations.weights))
        (reached,) = yield from answered(
            self._air.objectives(stations.unpacked(places, beams), stations.weights)
        )
        return float(1 - stopped / reached) if reached else 0.0

    def _for_those_up(self, inboxes: list[Inbox]) -> Sequence[Inbox | None]:
        down = self._backhaul.down
        return [None if i in down else inbox for i, inbox in enumerate(inboxes)] if down else inboxes

    def _exchange(
        self, is_sent: bool, packets: Sequence[Packets | None], round: int, topic: int
    ) -> list[Inbox]:
        if is_sent:
            return self._backhaul.exchange(packets, round, topic)
        if self._stations.algorithm.sends_decisions:  # or the station works alone, within one computation
            self._backhaul.pass_phase()
        return self._no_mail

    def _collect(self, replies: list[Any]) -> Sequence[bytes | None]:
        """Take in the transmit phase's replies. Returns the packets."""
        stations, down = self._stations, self._backhaul.down
        packets: Sequence[bytes | None]
        if down:
            up = frozenset(range(self._count)) - down
            stations.hold(up, replies)
            packets, _, _, shares, stale, ages = zip(
                *(reply or (None, 0, 0, 0, 0, 0) for reply in replies), strict=True
            )
        else:
            packets, stations.places, stations.beams, shares, stale, ages = zip(*replies, strict=True)
        self.f_q.append(math.fsum(shares) * stations.weight_unit)
        self.stale_views.append(sum(stale))
        self.quality.append(MISSING if down else STALE if self.stale_views[-1] else self._fresh)
        topics = 1 + stations.algorithm.sends_feedback
        links = self._backhaul.links
        self.views += topics * (len(links) - sum(len(links.peers[station]) for station in down))
        self.view_ages += sum(ages)
        return packets

    def _announce(self, packets: Sequence[Packets | None], round: int) -> list[Inbox]:
        """Record the decisions that are now on the air, and send them."""
        stations, backhaul = self._stations, self._backhaul
        self._note_decisions(backhaul.computed_at_s())
        if stations.algorithm.sends_decisions:
            up = self._count - len(backhaul.down)
            self.control_messages += up * (3 if round else 1)
            self.control_bytes += up * control_bytes(backhaul.slot, round)
        return self._exchange(stations.algorithm.sends_decisions, packets, round, DECISIONS)

    def _has_converged(self) -> bool:
        earlier, latest = self.f_q[-2:]
        if earlier is None or latest is None:
            return False
        is_fresh = self.quality[-2] == self.quality[-1] == self._fresh
        return is_fresh and abs(latest - earlier) <= self._plan.tolerance * abs(latest)
