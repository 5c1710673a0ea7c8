"""Stations that never wait: as a slot opens, each reads what has arrived, decides, and sends."""

import math

from cellfp.coordinator.protocol.calls import Conversation
from cellfp.coordinator.protocol.slot import Slot, by_topic
from cellfp.network.radio.air import Reception

ROUNDING = 1e-9  # of a slot


class RealTime(Slot):
    def play(self) -> Conversation[None]:
        backhaul, stations, slot = self._backhaul, self._stations, self.number
        compute_s = self._plan.backhaul.compute_s
        self._apply_faults(None)
        inboxes = backhaul.hand_over(0.0, 0)
        self.views, self.stale_views = len(backhaul.links), [backhaul.overdue_links()]
        # A transmission can be measured only once it has happened. One lag serves a whole TDD pattern.
        frame, delay_s = self._air.frame, compute_s + self._air.sounding.grant_s
        measured_slot = slot - max(frame.first_knowing(n, delay_s) - n for n in range(frame.uplink_slots))
        measured = self._pending.setdefault("interference", {}).pop(measured_slot, [None] * self._count)
        room = backhaul.room_bytes(compute_s, self._until_next_s)
        before = list(zip(stations.places, stations.beams, strict=True))
        openings = yield from stations.open_stations(
            slot, self._conditions, lambda i: (inboxes[i], measured[i], measured_slot, room[i])
        )
        self._hold_back_stragglers(before)
        self._note_decisions(compute_s)
        self._note_phase(0)
        yield from self._trace.catch_up()
        for (topic, is_resent), packets in sorted(by_topic(openings).items(), reverse=True):
            backhaul.post(packets, topic, self._conditions.compute_s, is_resent)
        self._count_control(0, self._count - len(self._conditions.down), 0)

    def note_reception(self, reception: Reception) -> None:
        self._pending["interference"][self.number] = reception.interference

    def _hold_back_stragglers(self, before: list[tuple[bytes, bytes]]) -> None:
        """Nobody waits for them: their users keep their last grant until the new one is computed."""
        stations, slot, frame = self._stations, self.number, self._air.frame
        late, delays = self._pending.setdefault("late", []), self._conditions.delays_s / frame.slot_s
        if not (late or delays.any()):
            return
        slow, due = frozenset(delays.nonzero()[0].tolist()), [(None, *decision) for decision in before]
        late += [
            [
                frame.first_after(slot, math.ceil(delays[i] - ROUNDING)),
                i,
                stations.places[i],
                stations.beams[i],
            ]
            for i in sorted(slow)
        ]
        for when, station, places, beams in late:
            if when <= slot:
                due[station] = None, places, beams
        late[:] = [own for own in late if own[0] > slot and own[1] in slow]
        stations.hold(slow, due)
