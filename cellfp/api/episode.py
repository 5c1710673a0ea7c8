"""One run of a study, played in this process, which waits in each slot for the stations' actions."""

from dataclasses import replace
from typing import Any

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.coordinator.protocol.calls import Call
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.protocol.tally import SlotRecord, Tally
from cellfp.coordinator.runtimes.air_host import AirHost
from cellfp.network.backhaul.taps import ledger
from cellfp.network.radio.air import OnAir, Reception
from cellfp.readers.values import check_cell_sizes

INFOS = "rate_mbps", "own_reward", "bytes_sent"


class _LastRates(Tally):
    """An episode has no results to add up."""

    def add(self, record: SlotRecord, on_air: OnAir, reception: Reception, evidence: list[Any]) -> None:
        self.rates_mbps = reception.rates_mbps


class Episode:
    def __init__(self, plan: Plan) -> None:
        backhaul = replace(plan.backhaul, journal=False)
        run = self.run = Run(replace(plan, backhaul=backhaul, trace_every=0, records_stations=False))
        drop = run.drop
        check_cell_sizes(f"drop {plan.drop.drop}", drop.serving)
        run._tally = self._tally = _LastRates(drop, plan.counted)
        self._host = AirHost()
        self._bytes_sent: Any = np.zeros(drop.stations)
        # Each cell's users, filled up with one more, who has no weight and no rate.
        self._cells = np.full((drop.stations, max(drop.sizes.max(), 1)), drop.users)
        for station, size in enumerate(drop.sizes):
            self._cells[station, :size] = drop.users_of(station)
        self._weights, self._rates_mbps = np.zeros((2, drop.users + 1))
        self._unit_mbps = plan.drop.radio.uplink_hz / 1e6

    def open_slot(self) -> list[Any]:
        """Each station's observation, or None if it is down."""
        self._slot = self.run.play_slot()
        self._waiting = self._play(None)
        return list(self._waiting.each) if self._waiting else [None] * len(self._cells)

    def close_slot(self, actions: list[Reals | None]) -> tuple[Reals, Reals, Reals]:
        """The `INFOS` of each station. If all were down, the slot has not waited."""
        if self._waiting:
            self._play(self._host.call(0, "decide", (), actions))
        run, sent_before = self.run, self._bytes_sent
        self._weights[:-1], self._rates_mbps[:-1] = run.stations.weights, self._tally.rates_mbps
        weights, rates_mbps = self._weights[self._cells], self._rates_mbps[self._cells]
        weighted = (weights * rates_mbps).sum(axis=1)
        weights.sort()
        scale = weights[:, -run.drop.rx :].sum() * self._unit_mbps
        if len(run.links):
            self._bytes_sent = np.bincount(run.links.senders, run.ledger.links[:, ledger.BYTES], len(weights))
        return rates_mbps.sum(axis=1), weighted / (scale or 1), self._bytes_sent - sent_before

    def _play(self, replies: Any) -> Call | None:
        """Until the call that needs the actions, or the end of the slot."""
        try:
            while (call := self._slot.send(replies)).step != "decide":
                replies = self._host.call(0, call.step, call.common, call.each)
        except StopIteration:
            return None
        return call
