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
from cellfp.network.radio.drop import Drop
from cellfp.readers.values import check_cell_sizes

INFOS = "rate_mbps", "own_reward", "bytes_sent"


class _LastRates(Tally):
    """An episode has no results to add up."""

    def add(self, record: SlotRecord, on_air: OnAir, reception: Reception, evidence: list[Any]) -> None:
        self.rates_mbps = reception.rates_mbps


class Episode:
    def __init__(self, plan: Plan) -> None:
        backhaul = replace(plan.backhaul, journal=False)
        self.run = Run(replace(plan, backhaul=backhaul, trace_every=0, records_stations=False))
        drop = self.run.drop
        check_cell_sizes(f"drop {plan.drop.drop}", drop.serving)
        self.run.tally = self._tally = _LastRates(drop, plan.counted)
        self._host = AirHost()
        self._bytes_sent: Any = np.zeros(drop.stations)
        self._usual_mbps, self._cell_of = _rates_in_turns(drop), drop.serving + 1

    def open_slot(self) -> list[Any]:
        """Each station's observation, or None if it is down."""
        self._slot = self.run.play_slot()
        self._waiting = self._play(None)
        return list(self._waiting.each) if self._waiting else [None] * self.run.drop.stations

    def close_slot(self, actions: list[Reals | None]) -> tuple[Reals, Reals, Reals]:
        """The `INFOS` of each station. If all were down, the slot has not waited."""
        if self._waiting:
            self._play(self._host.call(0, "decide", (), actions))
        run, sent_before, rates_mbps = self.run, self._bytes_sent, self._tally.rates_mbps
        weights = run.stations.weights
        rewards = weights * rates_mbps / ((weights * self._usual_mbps).sum() or 1)
        if len(run.links):
            sent = run.ledger.links[:, ledger.BYTES]
            self._bytes_sent = np.bincount(run.links.senders, sent, run.drop.stations)
        return self._by_cell(rates_mbps), self._by_cell(rewards), self._bytes_sent - sent_before

    def _by_cell(self, of_users: Reals) -> Any:
        return np.bincount(self._cell_of, of_users, self.run.drop.stations + 1)[1:]

    def _play(self, replies: Any) -> Call | None:
        """Until the call that needs the actions, or the end of the slot."""
        try:
            while (call := self._slot.send(replies)).step != "decide":
                replies = self._host.call(0, call.step, call.common, call.each)
        except StopIteration:
            return None
        return call


def _rates_in_turns(drop: Drop) -> Reals:
    """Roughly each user's Mbit/s if a cell's users took turns, from their geometry. It scales the reward.

    A constant would not do: fair weights change a thousandfold in the first slots.
    """
    own, others = drop.own_and_other_gains()
    shares = np.append(np.minimum(drop.rx / np.maximum(drop.sizes, 1), 1), 0)[drop.serving]
    return np.asarray(shares * drop.spec.radio.uplink_hz / 1e6 * np.log2(1 + own / (1 + others)))
