"""The best that we know without messages. It needs no tuning.

Slots take turns in a cycle of eight. By its number alone, each station is protected in half of the turns: the
others then count its losses high, and otherwise low. For each turn a station learns the interference to
expect, and makes a best response to it. It takes the others to be as sensitive as it finds itself.
"""

import math

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.algorithms.local.interference_statistics import InterferenceStatistics
from cellfp.agents.interface.scheduler import CellSetup, Scheduler, Slot
from cellfp.agents.kernels.best_grants import Rules, improve_grants
from cellfp.agents.kernels.best_response import CHALLENGER_STEPS, respond
from cellfp.agents.kernels.covariance import arrivals, receivers_under, roots_of, whitened
from cellfp.agents.kernels.streams import EMPTY
from cellfp.base.arrays import Complexes, Reals


class Local(Scheduler):
    sends_decisions = False
    sends_feedback = False

    def __init__(self, cell: CellSetup) -> None:
        super().__init__(cell)
        self.statistics = InterferenceStatistics(cell)

    def decide(self, slot: Slot) -> Complexes:
        self.statistics.learn(slot)
        return self._decide_alone(slot)

    def _decide_alone(self, slot: Slot) -> Complexes:
        cell, statistics, now = self.cell, self.statistics, slot.number
        prices = np.zeros((cell.subbands, cell.user_antennas, cell.user_antennas, cell.users), np.complex128)
        statistics.add_guessed_prices(prices, now)
        return self._transmit(slot, statistics.interference(now), prices, statistics.schedule(now))

    def _transmit(
        self, slot: Slot, interference: Complexes, prices: Complexes, schedule: Complexes
    ) -> Complexes:
        """The best response for this slot, from the schedule that the others expect."""
        slot.expect(interference)
        markup = 1 + tuning.LOYALTY * self.statistics.persistence
        self._improve(schedule, slot, 0, slot.weights, roots_of(interference), prices, markup, tuning.PASSES)
        self.statistics.remember(slot, schedule, arrivals(slot.own(), schedule))
        return schedule

    def _improve(
        self,
        schedule: Complexes,
        slot: Slot,
        lead: int,
        weights: Reals,
        roots: Complexes,
        prices: Complexes,
        markup: float,
        passes: int,
    ) -> None:
        """Open every stream to challengers, who pay a markup on their price. Then fit the winners' beams."""
        cell, own = self.cell, slot.own(lead)
        if cell.precoders is not None:
            rules = Rules.of(cell, tuning.PEAK_MARGIN, markup, passes)
            improve_grants(whitened(own, roots, cell.gap), weights, prices, rules, schedule)
            return
        by_band = weights[None].repeat(cell.subbands, 0) if slot.in_reach is None else weights * slot.in_reach
        streams = np.full((cell.subbands, cell.station_antennas), EMPTY)
        respond(
            whitened(own, roots, cell.gap),
            by_band,
            prices,
            markup,
            passes,
            CHALLENGER_STEPS,
            streams,
            schedule,
        )
        if cell.peak_sinr < math.inf:  # more power would only disturb
            _, sinr = receivers_under(arrivals(own, schedule), weights, roots)
            schedule /= np.sqrt(np.maximum(sinr / (tuning.PEAK_MARGIN * cell.peak_sinr), 1))[..., None]
