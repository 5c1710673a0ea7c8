"""Coordination that never waits. With a one-way delay of D slots, each slot's schedule passes three stages:

    a period before   the station plans it, and sends the plan
    D slots before    it fits its receivers to that plan and to the peers', and sends their prices
    in the slot       it holds the peers' prices, and makes a best response on the newest channels

Every slot does one stage each of three schedules. A plan starts from the decision just made, so each schedule
goes on improving. Its own site's sectors get their prices one slot ahead, however slow the others are. For a
peer whose plan or prices are missing, the station guesses as `local` does; and it is `local` while it hears
no price.
"""

import math

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.algorithms.local.interference_statistics import TURNS
from cellfp.agents.algorithms.local.scheduler import Local
from cellfp.agents.interface.scheduler import CellSetup, Slot
from cellfp.agents.kernels.covariance import arrivals, covariance_with, receivers_under, roots_of
from cellfp.base.arrays import Complexes

from .briefs import Quote
from .delays import FAR, NEAR, Delays
from .forecasts import Forecasts
from .planned_slots import PlannedSlots
from .recipients import Recipients


class Pipelined(Local):
    __slots__ = ("_recipients",)  # which is no part of the state
    sends_decisions = True
    sends_feedback = True

    def __init__(self, cell: CellSetup) -> None:
        super().__init__(cell)
        self.delays, self.planned, self.forecasts = Delays(cell.peers), PlannedSlots(cell), Forecasts(cell)
        self._recipients = Recipients(cell)

    def decide(self, slot: Slot) -> Complexes:
        self._learn(slot)
        self._choose_period()
        delays, is_coordinated = self.delays, self.planned.has_prices()
        schedule = self._respond(slot) if is_coordinated else self._decide_alone(slot)
        plan = self._plan(slot, self.period, schedule if is_coordinated else None)
        near = far = self._quote(slot, delays.lead, FAR)
        if delays.lead > 1 and delays.counts[NEAR]:
            near = self._quote(slot, 1, NEAR)
        self._recipients.send(slot, delays, (plan, self.period), [near, far], self.forecasts.loudness)
        return schedule

    def _choose_period(self) -> None:
        """If it is not short, in whole cycles, so that a schedule keeps its turn and the guesses of that."""
        near, far = self.delays.counts
        is_with_few = not far and 2 * near < len(self.cell.others)  # its own site, in a network of many
        is_short = 2 * self.delays.longest <= tuning.SHORT_PERIOD and not is_with_few
        cycles = TURNS * math.ceil(self.delays.longest / TURNS)
        if is_short and self.statistics.has_files:  # a plan misses newer files, so it is just one round trip
            self.period = 2 * self.delays.longest
        else:
            self.period = tuning.SHORT_PERIOD if is_short and not self._is_crowded() else cycles
        # The plans of a few stations tell less than what the turn has always brought. Old ones miss the files
        # that have come since.
        self.uses_plans = is_short or not (is_with_few or self.statistics.has_files)

    def _is_crowded(self) -> bool:
        """Whether the average cell has more users than a short period has streams.

        Its schedules would then have to change their users all the time, and no plan would hold.
        """
        cell = self.cell
        streams = tuning.SHORT_PERIOD * cell.streams * cell.subbands * (1 + cell.peers)
        return cell.users + len(cell.peer_of) > streams

    def _intended(self, slot: Slot, lead: int) -> Complexes:
        """Its plan for that slot, unless the turn's latest schedule is newer."""
        row = self.planned.row(lead)
        if self.period <= TURNS and self.planned.has_own_plan[row]:
            return np.array(self.planned.own_plan[row])
        return self.statistics.schedule(slot.number + lead)

    def _respond(self, slot: Slot) -> Complexes:
        interference = self._interference(slot, 0, 0, slot.uncertainty)
        schedule = self._transmit(slot, interference, self._prices(slot, 0), self._intended(slot, 0))
        if self.planned.has_own_plan[row := self.planned.row(0)]:
            self.forecasts.check_plan(self.planned.own_plan[row], schedule)
        return schedule

    def _plan(self, slot: Slot, lead: int, decision: Complexes | None) -> Complexes:
        """Against this slot's peers, on the channels and weights of then. Without a decision, as `local`."""
        own, weights = slot.own(lead), self.planned.weights(slot, lead)
        if decision is None:
            plan = self.statistics.schedule(slot.number + lead)
            roots = roots_of(self.statistics.interference(slot.number + lead))
        else:
            unforeseen = min(2 * self.forecasts.unforeseen[FAR], 1)
            plan, roots = decision.copy(), roots_of(self._interference(slot, 0, lead, unforeseen))
            self._improve(plan, slot, lead, weights, roots, self._prices(slot, lead), 1.0, 1)
        _, sinr = receivers_under(arrivals(own, plan), weights, roots)
        self.planned.add_own_plan(lead, plan, np.log1p(sinr).sum(axis=0) / len(sinr))
        return plan

    def _quote(self, slot: Slot, lead: int, peers: int) -> Quote | None:
        """The receivers from which the NEAR or the FAR peers' prices follow."""
        planned, row, own = self.planned, self.planned.row(lead), slot.own(lead)
        planned.forecast[row, slice(2) if lead == self.delays.lead == 1 else peers] = own[:, :, 0, 0]
        if not planned.has_own_plan[row]:
            return None
        schedule = self._intended(slot, lead) if lead == 1 else planned.own_plan[row]
        roots = roots_of(self._interference(slot, lead, lead, self.forecasts.unforeseen[peers]))
        return Quote(receivers_under(arrivals(own, schedule), planned.weights(slot, lead), roots)[0], lead)

    def _learn(self, slot: Slot) -> None:
        planned, delays, forecasts, now = self.planned, self.delays, self.forecasts, slot.number
        self.statistics.learn(slot)
        planned.move_to(now)
        forecasts.check_channels(slot, planned.forecast[planned.row(0)])
        forecasts.loudness *= 1 - tuning.FORGETTING
        # What a forecast misses of a channel costs the peer as white interference does; the more so, the less
        # the peer keeps to the plan for which it quoted.
        near, far = (own * (2 - forecasts.adherence) for own in forecasts.unforeseen)
        if len(slot.plans.peers) or len(slot.prices.peers):
            delays.take_in(slot.plans, slot.prices, now)
            forecasts.hear(slot.plans, self.cell.incoming_gains)
            planned.add_plans(slot.plans)
            planned.add_prices(slot.prices, np.where(delays.is_near, near, far))
        most = tuning.SLOW if self.statistics.has_files else tuning.MOST_LEAD  # older news misses the files
        delays.choose_partners(now, self.cell.is_own_site, most)

    def _prices(self, slot: Slot, lead: int) -> Complexes:
        """Those heard for this slot, and for the rest the guesses of that one."""
        planned, row = self.planned, self.planned.row(0)
        return self.statistics.add_guessed_prices(
            planned.prices[row].copy(), slot.number + lead, planned.is_priced[row]
        )

    def _interference(self, slot: Slot, planned_lead: int, lead: int, unforeseen: float) -> Complexes:
        """The peers' plans for one lead, on the channels of another. The usual stands for the rest."""
        usual, row = self.statistics.interference(slot.number + lead), self.planned.row(planned_lead)
        (near, far), plans = self.delays.counts, sum(self.planned.has_plan[row].tolist())
        if not self.uses_plans or plans <= near * bool(far) or lead - planned_lead > TURNS:
            return usual
        signals, kept = arrivals(slot.incoming(lead), self.planned.peers_plans[row]), self.forecasts.adherence
        share = kept * self.forecasts.planned_share(signals, self.planned.has_plan[row], lead == 0)
        return covariance_with(signals, usual, 1 - share + share * tuning.BLUR * unforeseen, kept)
