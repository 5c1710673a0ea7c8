"""Coordination that never waits. With a one-way delay of D slots, each slot's schedule passes three stages:

    2 D slots before   the station plans it, and sends the plan
    D slots before     it holds the peers' plans too, fits its receivers to all, and sends their prices
    in the slot        it holds the peers' prices, and makes a best response on the newest channels

Every slot does one stage each of three schedules. A plan starts from the decision just made, so each schedule
goes on improving. For a peer whose plan or prices are missing, the station guesses as `local` does; and it is
`local` while it hears too little. Where a few links are prompt and most are slow, as between the sectors of a
site and beyond it, D is that of the few.
"""

import math
from collections.abc import Sequence

import numpy as np

from cellfp.agents.algorithms.delays import leads
from cellfp.agents.algorithms.interference_statistics import TURNS, Experience
from cellfp.agents.algorithms.local import PASSES, best_response, decide_alone
from cellfp.agents.algorithms.planned_slots import Board
from cellfp.agents.interface.algorithm import Decision, Feedback
from cellfp.agents.interface.real_time import News, RealTimeAlgorithm, RealTimeCell
from cellfp.agents.kernels.covariance import arrivals, covariance_with, receivers_under
from cellfp.base.arrays import Complexes

SHORT_PERIOD = 4  # fewer schedules share the time too coarsely
LOYALTY = 0.3  # a challenger pays this much more than a planned user, whom the peers expect
LEAST_HEARD = 0.3  # of the harm that the cell does, for a slot to be coordinated
FORECAST_STEP, HEARD_STEP = 0.05, 0.1  # the newest slot's part in these running means
# With a share e of the channels unforeseen, a price gains WHITE e ** WHITE_POWER of its mean, the guess takes
# DOUBT e of its place, and the expected interference gains BLUR e of the usual one.
WHITE, WHITE_POWER, DOUBT, BLUR = 0.6, 0.6, 0.4, 0.3


class Pipelined(RealTimeAlgorithm):
    _keeps_memory = True

    def __init__(self, cell: RealTimeCell) -> None:
        super().__init__(cell)
        self._experience, self._board = Experience(cell), Board(cell)
        self._unforeseen = self._check_forecast()

    def decide(self, news: Sequence[News]) -> Decision:
        lead, longest, self._partners = leads(self.cell, news)
        # In whole cycles, so that a schedule keeps its turn, and the guesses that go with it.
        is_short = 2 * longest <= SHORT_PERIOD and self._partners is None
        period = SHORT_PERIOD if is_short else TURNS * math.ceil(2 * longest / TURNS)
        self._pin(news)
        is_coordinated = self._hears_enough()
        self.expect(self._experience.interference(self.cell.slot))  # unless `_respond` knows better
        decision = self._experience.remember(
            self._respond() if is_coordinated else decide_alone(self.cell, self._experience)
        )
        self._plan(period, decision if is_coordinated else None)
        self._quote(lead)
        return decision

    def _respond(self) -> Decision:
        cell = self.cell
        start = self._board.own_plan(0) or self._experience.last(cell.slot)
        interference = self._interference(0, 0, cell.uncertainty)
        self.expect(interference)
        prices = self._prices(0)
        return best_response(cell, cell.own, cell.weights, interference, prices, start, LOYALTY, PASSES)

    def _plan(self, lead: int, decision: Decision | None) -> None:
        """Against this slot's peers, on the channels and weights of then. Without a decision, as `local`."""
        cell, own, weights = self.cell, self.cell.forecast(lead)[0], self._board.planned_weights(lead)
        if decision is None:
            plan, interference = (
                self._experience.last(cell.slot + lead),
                self._experience.interference(cell.slot + lead),
            )
        else:
            interference = self._interference(0, lead, min(2 * self._unforeseen, 1))
            plan = best_response(cell, own, weights, interference, self._prices(lead), decision, 0, 1)
        _, sinr = receivers_under(arrivals(own, plan.users, plan.beams), weights[plan.users], interference)
        self._board.pin_own_plan(lead, plan, np.log1p(sinr))
        self.send(plan, lead)

    def _quote(self, lead: int) -> None:
        board, own = self._board, self.cell.forecast(lead)[0]
        board.pin_forecast(lead, own)
        if plan := board.own_plan(lead):
            signals, weights = arrivals(own, plan.users, plan.beams), board.planned_weights(lead)[plan.users]
            y, _ = receivers_under(signals, weights, self._interference(lead, lead, self._unforeseen))
            self.send(Feedback(y), lead)

    def _pin(self, news: Sequence[News]) -> None:
        cell, white = self.cell, WHITE * self._unforeseen**WHITE_POWER
        # Where packets are lost, the peers miss plans too, and price users whom they would have turned from.
        trust = (1 - DOUBT * self._unforeseen) * cell.memory.get("heard", 1)
        self._board.pin_plans(news)
        self._board.pin_prices(news, white, trust)

    def _hears_enough(self) -> bool:
        cell, heard = self.cell, self._board.share_heard(self._partners)
        if heard or "heard" in cell.memory:
            usual = cell.memory.get("heard", heard)
            cell.memory["heard"] = usual + HEARD_STEP * (heard - usual)
        return heard > LEAST_HEARD

    def _prices(self, lead: int) -> Complexes:
        """Those heard for this slot, and the guesses for the rest."""
        return self._experience.prices(self.cell.slot + lead, *self._board.prices())

    def _interference(self, planned: int, lead: int, unforeseen: float) -> Complexes:
        """The peers' plans for one lead, on the channels of another. The usual stands for the rest."""
        if self._partners is not None:  # their few plans tell less than what this turn has always brought
            return self._experience.interference(self.cell.slot + lead)
        cell, (is_held, held, users, beams) = self.cell, self._board.peers_plans(planned)
        unheard = 0.0
        if cell.background or held < len(is_held):
            sizes = np.bincount(cell.peer_of, minlength=len(is_held))
            powers = np.bincount(cell.peer_of, (np.abs(cell.incoming) ** 2).mean(axis=(1, 2)), len(is_held))
            loudness = powers * np.minimum(cell.own.shape[1] / np.maximum(sizes, 1), 1)
            unheard = float((loudness @ ~is_held + cell.background) / (loudness.sum() + cell.background or 1))
        usual, share = (
            self._experience.interference(cell.slot + lead),
            unheard + (1 - unheard) * BLUR * unforeseen,
        )
        return covariance_with(arrivals(cell.forecast(lead)[1], users, beams), usual, share)

    def _check_forecast(self) -> float:
        """The share of the channels' power that prices do not foresee; measured, so for any fading."""
        cell, means = self.cell, self.cell.memory.setdefault("forecasts", [0.0, 0.0, 0.0])
        if (products := self._board.forecast_against_now())[1]:
            means[:] = [
                mean + FORECAST_STEP * (new - mean) for mean, new in zip(means, products, strict=True)
            ]
        foreseen = min(means[0] ** 2 / (means[1] * means[2]), 1) if means[1] * means[2] else 1
        return float(1 - (1 - cell.uncertainty) * foreseen)
