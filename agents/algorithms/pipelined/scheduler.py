"""Coordination that never waits. With a one-way delay of D slots, each slot's schedule passes three stages:

    2 D slots before   the station plans it, and sends the plan
    D slots before     it holds the peers' plans too, fits its receivers to all, and sends their prices
    in the slot        it holds the peers' prices, and makes a best response on the newest channels

Every slot does one stage each of three schedules. A plan starts from the decision just made, so each schedule
goes on improving. For a peer whose plan or prices are missing, the station guesses as `local` does; and it is
`local` while it hears no price. Where a few links are prompt and most are slow, as between the sectors of a
site and beyond it, D is that of the few. So it is where those few links are all that it has.
"""

import math

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.algorithms.local.interference_statistics import TURNS
from cellfp.agents.algorithms.local.scheduler import Local
from cellfp.agents.algorithms.pipelined.delays import Delays
from cellfp.agents.algorithms.pipelined.planned_slots import PlannedSlots
from cellfp.agents.channels.expected_interference import unheard_share
from cellfp.agents.interface.scheduler import CellSetup, Slot
from cellfp.agents.kernels.covariance import arrivals, covariance_with, receivers_under, roots_of
from cellfp.base.arrays import Complexes, Reals, lean
from cellfp.base.lanes import power


class Pipelined(Local):
    sends_decisions = True
    sends_feedback = True

    def __init__(self, cell: CellSetup) -> None:
        super().__init__(cell)
        self.harms = np.log1p(cell.cross_gains.sum(axis=0))[: cell.peers]  # that its users do to each peer
        self.delays, self.planned = Delays(cell.peers, len(cell.others) - cell.peers), PlannedSlots(cell)
        self.usually_heard: float | None = None  # the share of that harm for which prices arrive in time
        self.forecast_products = np.zeros(3)  # running means: forecast times channel, and the power of each
        self.unforeseen = 0.0  # the share of the channels' power that prices do not foresee

    def decide(self, slot: Slot) -> Complexes:
        self._learn(slot)
        is_coordinated = self._hears_prices()
        schedule = self._respond(slot) if is_coordinated else self._decide_alone(slot)
        self._plan(slot, self._period(), schedule if is_coordinated else None)
        self._quote(slot, self.delays.lead)
        return schedule

    def _period(self) -> int:
        """If it is not short, in whole cycles, so that a schedule keeps its turn and the guesses of that."""
        round_trip = 2 * self.delays.longest
        is_short = round_trip <= tuning.SHORT_PERIOD and self.delays.partners is None
        return tuning.SHORT_PERIOD if is_short else TURNS * math.ceil(round_trip / TURNS)

    def _respond(self, slot: Slot) -> Complexes:
        planned, row = self.planned, self.planned.row(0)
        start = (
            planned.own_plan[row].copy()
            if planned.has_own_plan[row]
            else self.statistics.schedule(slot.number)
        )
        interference = self._interference(slot, 0, 0, slot.uncertainty)
        return self._transmit(slot, interference, self._prices(slot, 0), start)

    def _plan(self, slot: Slot, lead: int, decision: Complexes | None) -> None:
        """Against this slot's peers, on the channels and weights of then. Without a decision, as `local`."""
        own, weights = slot.own(lead), self.planned.weights(slot, lead)
        if decision is None:
            plan = self.statistics.schedule(slot.number + lead)
            roots = roots_of(self.statistics.interference(slot.number + lead))
        else:
            plan, roots = (
                decision.copy(),
                roots_of(self._interference(slot, 0, lead, min(2 * self.unforeseen, 1))),
            )
            self._improve(plan, slot, lead, weights, roots, self._prices(slot, lead), 1.0, 1)
        _, sinr = receivers_under(arrivals(own, plan), weights, roots)
        self.planned.add_own_plan(lead, plan, np.log1p(sinr).sum(axis=0) / len(sinr))
        slot.send_plan(plan, lead)

    def _quote(self, slot: Slot, lead: int) -> None:
        planned, row, own = self.planned, self.planned.row(lead), slot.own(lead)
        planned.forecast[row] = own[:, :, 0, 0]
        if planned.has_own_plan[row]:
            roots = roots_of(self._interference(slot, lead, lead, self.unforeseen))
            y, _ = receivers_under(arrivals(own, planned.own_plan[row]), planned.weights(slot, lead), roots)
            slot.send_receivers(y, lead)

    def _learn(self, slot: Slot) -> None:
        planned, means = self.planned, self.forecast_products
        self.statistics.learn(slot)
        self.delays.learn(slot)
        planned.move_to(slot.number)
        _check_forecast(
            planned.forecast[planned.row(0)], slot.own(), self.cell.gains, tuning.SLOW_STEP, means
        )
        both, then, now = means.tolist()  # measured, so that it holds for any fading
        self.unforeseen = 1 - (1 - slot.uncertainty) * (min(both**2 / (then * now), 1) if then * now else 1)
        planned.add_plans(slot.plans)
        # What a forecast misses of a channel costs the peer as white interference does. Where packets are
        # lost, the peers miss plans too, and price users whom they would have turned from.
        planned.add_prices(slot.prices, white=self.unforeseen, trust=self.usually_heard or 1.0)

    def _hears_prices(self) -> bool:
        harms = self.harms if self.delays.partners is None else self.harms * self.delays.partners
        heard = sum(harms[self.planned.trust[self.planned.row(0)] > 0].tolist()) / (sum(harms.tolist()) or 1)
        if usual := self.usually_heard or heard:
            self.usually_heard = usual + tuning.SLOW_STEP * (heard - usual)
        return bool(heard)

    def _prices(self, slot: Slot, lead: int) -> Complexes:
        """Those heard for this slot, and for the rest the guesses of that one."""
        planned, row = self.planned, self.planned.row(0)
        return self.statistics.add_guessed_prices(
            planned.prices[row].copy(), slot.number + lead, planned.trust[row]
        )

    def _interference(self, slot: Slot, planned_lead: int, lead: int, unforeseen: float) -> Complexes:
        """The peers' plans for one lead, on the channels of another. The usual stands for the rest."""
        usual = self.statistics.interference(slot.number + lead)
        if (
            self.delays.partners is not None
        ):  # their few plans tell less than what this turn has always brought
            return usual
        cell, row, incoming = self.cell, self.planned.row(planned_lead), slot.incoming(lead)
        unheard = unheard_share(incoming, cell.peer_of, self.planned.has_plan[row], cell.background)
        signals = arrivals(incoming, self.planned.peers_plans[row].astype(np.complex128))
        return covariance_with(signals, usual, unheard + (1 - unheard) * tuning.BLUR * unforeseen)


@lean
def _check_forecast(forecast: Complexes, own: Complexes, gains: Reals, step: float, means: Reals) -> None:
    """At unit gains."""
    both = then = now = 0.0
    for band in range(len(own)):
        for user in range(len(gains)):
            if gains[user] > 0:
                expected, channel = forecast[band, user], own[band, user, 0, 0]
                both += (expected.conjugate() * channel).real / gains[user]
                then, now = then + power(expected) / gains[user], now + power(channel) / gains[user]
    for place, product in enumerate((both, then, now)):
        means[place] += step * (product - means[place]) if then else 0.0
