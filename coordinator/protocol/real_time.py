"""A slot whose stations never wait: each reads what has arrived, decides, and sends.

The backhaul then runs on until the next slot opens, whatever is still on its way.
"""

import math
from typing import Any

from cellfp.coordinator.protocol.calls import Conversation
from cellfp.coordinator.protocol.hosted_air import AnyAir
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.slot import OPENING_STEPS, Slot
from cellfp.coordinator.protocol.stations import Stations
from cellfp.network.backhaul.imperfect import ImperfectBackhaul
from cellfp.network.backhaul.wire import control_bytes
from cellfp.network.radio.air import Reception

ROUNDING = 1e-9  # of a slot


class RealTimeSlot(Slot):
    _backhaul: ImperfectBackhaul

    def __init__(
        self,
        plan: Plan,
        stations: Stations,
        backhaul: ImperfectBackhaul,
        air: AnyAir,
        pending: dict[str, Any],
    ) -> None:
        """`pending` outlasts the slot, and holds what takes effect in a later one."""
        super().__init__(plan, stations, backhaul, air)
        self._measurements = pending.setdefault("interference", {})  # by the slot of their transmission
        self._late = pending.setdefault("late", [])  # stragglers' decisions: due slot, station, places, beams

    def play(self) -> Conversation[None]:
        backhaul, stations, sounding = self._backhaul, self._stations, self._air.sounding
        slot, compute_s = backhaul.slot, backhaul.spec.compute_s
        backhaul.open_round(None)
        inboxes = backhaul.collect()
        self.views, self.stale_views = backhaul.views, [backhaul.stale_views]
        # A transmission can be measured only once it has happened. One lag serves a whole TDD pattern.
        frame, delay_s = self._air.frame, compute_s + sounding.grant_s
        measured_slot = slot - max(frame.first_knowing(n, delay_s) - n for n in range(frame.uplink_slots))
        measured = self._measurements.pop(measured_slot, [None] * self._count)
        room = backhaul.room_bytes(frame.between_s(slot, slot + 1))
        before = list(zip(stations.places, stations.beams, strict=True))
        openings = yield from stations.open_stations(
            slot, backhaul.crashed, backhaul.down, lambda i: (inboxes[i], measured[i], measured_slot, room[i])
        )
        self._hold_back_stragglers(before)
        self._note_decisions(compute_s)
        yield from self._trace.catch_up()
        for field in OPENING_STEPS:
            self._post(openings, field)
        if stations.algorithm.sends_decisions:
            self.control_messages = self._count - len(backhaul.down)
            self.control_bytes = self.control_messages * control_bytes(slot, 0)

    def note_reception(self, reception: Reception) -> None:
        self._measurements[self._backhaul.slot] = reception.interference

    def _hold_back_stragglers(self, before: list[tuple[bytes, bytes]]) -> None:
        """Nobody waits for them: their users keep their last grant until the new one is computed."""
        backhaul, stations, slot = self._backhaul, self._stations, self._backhaul.slot
        delays = backhaul.extra_delays_s() / self._air.sounding.slot_s
        if not (self._late or delays.any()):
            return
        slow, due = frozenset(delays.nonzero()[0].tolist()), [(None, *decision) for decision in before]
        first_after = self._air.frame.first_after
        self._late += [
            [first_after(slot, math.ceil(delays[i] - ROUNDING)), i, stations.places[i], stations.beams[i]]
            for i in sorted(slow)
        ]
        for when, station, places, beams in self._late:
            if when <= slot:
                due[station] = None, places, beams
        self._late[:] = [late for late in self._late if late[0] > slot and late[1] in slow]
        stations.hold(slow, due)
