"""From a slot's SINRs to delivered bits, where NR's blocks or the users' queues stand between the two."""

import math
from typing import Any

import numpy as np

from cellfp.agents.events import DecodingReport
from cellfp.base.arrays import Integers, Reals
from cellfp.coordinator.protocol.calls import Conversation
from cellfp.coordinator.protocol.hosted_air import AnyAir
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.stations import Stations
from cellfp.network.mcs import NO_BLOCK
from cellfp.network.radio.air import OnAir, Reception
from cellfp.network.radio.harq import Harq
from cellfp.network.radio.traffic import FileQueues, Queues


class Delivery:
    def __init__(self, plan: Plan, stations: Stations, air: AnyAir) -> None:
        self._stations, self._air, self._radio, drop = stations, air, plan.drop.radio, air.drop
        has_files = plan.traffic.has_files
        self._queues = FileQueues(drop, plan.traffic, plan.warmup) if has_files else Queues(drop.users)
        self._harq = Harq(drop, self._queues) if self._radio.rates == "nr" else None
        # A paused station's users keep theirs.
        self._grants: Integers = np.full((self._radio.subbands, drop.users), NO_BLOCK)
        self._reports: list[Any] = []  # when the stations learn it, its slot, covariances, first attempts
        places = np.zeros(drop.users, np.int64)
        places[drop.members] = np.arange(len(drop.members)) - drop.starts[:-1].repeat(drop.sizes)
        self._places, self._serving = places.tolist(), drop.serving.tolist()

    def open_slot(self, slot: int) -> None:
        self._slot = slot
        self._queues.open_slot(slot)
        has_data = self._queues.has_data()
        if has_data is not None and self._harq:
            has_data |= self._harq.is_due(slot)
        self._stations.has_data = has_data

    def grant(self, scheduled: OnAir) -> Conversation[OnAir]:
        """Those who get one of NR's blocks. The others stay silent."""
        if not self._harq:
            return scheduled
        drop, slot = self._air.drop, self._slot
        due = [report for report in self._reports if report[0] <= slot]
        self._reports = [report for report in self._reports if report[0] > slot]
        replies = yield self._stations.granting(
            lambda i: [DecodingReport(slot - sent, seen[i], firsts[i]) for _, sent, seen, firsts in due]
        )
        self._forgone_nats = np.zeros(drop.users)
        for station, grants in enumerate(replies):
            if grants is not None:
                users = drop.users_of(station)
                self._grants[:, users], self._forgone_nats[users] = grants
        return scheduled.only(self._grants.take(scheduled.users) != NO_BLOCK)

    def carry(self, on_air: OnAir, reception: Reception, delay_s: float) -> tuple[Reals, Reals]:
        """Each user's Mbit/s: as delivered, and as counted against it in its average.

        A stream that was too weak for a block counts too. Otherwise its user would gain weight for ever.
        """
        queues, frame = self._queues, self._air.frame
        ends_s, interval_s = (frame.position(self._slot) + 1) * frame.slot_s, frame.interval_s
        queues.transmit_until(ends_s + delay_s + self._radio.grant_delay)
        wasted: Reals | float = 0.0
        if self._harq:
            self._send_blocks(self._harq, on_air, reception, delay_s)
            wasted = self._forgone_nats * (self._harq.symbols / math.log(2))
        else:
            for user in np.flatnonzero(reception.rates_mbps).tolist():
                queues.settle(
                    user, queues.take(user, round(reception.rates_mbps[user] * 1e6 * interval_s)), True
                )
        return queues.delivered / (1e6 * interval_s), (queues.taken + wasted) / (1e6 * interval_s)

    def outcome(self) -> dict[str, Any]:
        return self._queues.outcome()

    def counts(self) -> dict[str, int]:
        """Since slot 0."""
        harq = self._harq
        return self._queues.counts(harq.held_bits() if harq else 0) | (harq.counts if harq else {})

    def state(self) -> Any:
        return self._queues.state(), self._harq and self._harq.state(), self._grants, self._reports

    def restore(self, state: Any) -> None:
        queues, harq, self._grants, self._reports = state
        self._queues.restore(queues)
        if self._harq:
            self._harq.restore(harq)

    def _send_blocks(self, harq: Harq, on_air: OnAir, reception: Reception, delay_s: float) -> None:
        drop, radio, slot = self._air.drop, self._radio, self._slot
        sinr, grants = reception.sinr, np.full_like(self._grants, NO_BLOCK)
        grants.flat[on_air.users] = self._grants.flat[on_air.users]
        known_in = self._air.frame.first_knowing(slot, delay_s + radio.grant_delay)
        again_in = max(known_in, self._air.frame.first_granted_after(slot))
        firsts: list[list[Any]] = [[] for _ in range(drop.stations)]
        for user, *attempt in harq.send(slot, again_in, grants, sinr):
            firsts[self._serving[user]].append((self._places[user], *attempt))
        self._reports.append((known_in, slot, reception.interference, firsts))
