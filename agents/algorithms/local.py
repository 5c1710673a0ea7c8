"""The best that we know without messages. It needs no tuning.

Slots take turns in a cycle of eight. By its number alone, each station is protected in half of the turns: the
others then count its losses high, and otherwise low. For each turn a station learns the interference to
expect, and makes a best response to it. It takes the others to be as sensitive as it finds itself.
"""

import math
from collections.abc import Sequence

import numpy as np

from cellfp.agents.algorithms.interference_statistics import Experience
from cellfp.agents.interface.algorithm import Decision
from cellfp.agents.interface.real_time import News, RealTimeAlgorithm, RealTimeCell
from cellfp.agents.kernels.covariance import arrivals, receivers_under, whitened_by
from cellfp.agents.kernels.priced_cell import respond
from cellfp.base.arrays import Complexes, Reals

LOYALTY = 0.4  # a challenger pays this much more where interference repeats, since the others count on that
HEADROOM = 1.4  # over the SINR of the peak rate
PASSES = 2  # the second only if the first changed a user


class Local(RealTimeAlgorithm):
    sends_decisions = False
    sends_feedback = False
    _keeps_memory = True

    def decide(self, news: Sequence[News]) -> Decision:
        experience = Experience(self.cell)
        self.expect(experience.interference(self.cell.slot))
        return experience.remember(decide_alone(self.cell, experience))


def decide_alone(cell: RealTimeCell, experience: Experience) -> Decision:
    prices, start = experience.prices(cell.slot), experience.last(cell.slot)
    premium, interference = LOYALTY * experience.persistence, experience.interference(cell.slot)
    return best_response(cell, cell.own, cell.weights, interference, prices, start, premium, PASSES)


def best_response(
    cell: RealTimeCell,
    own: Complexes,
    weights: Reals,
    interference: Complexes,
    prices: Complexes,
    start: Decision,
    premium: float,
    passes: int,
) -> Decision:
    """Open every stream to challengers, who pay a premium on their price. Then fit the winners' beams."""
    channels, offers = whitened_by(own, cell.gap * interference), prices * (1 + premium)
    users, beams, _ = start
    for _ in range(passes):
        before, (users, beams) = users.tolist(), respond(channels, weights, prices, offers, users, beams)
        if users.tolist() == before:
            break
    users, beams = respond(channels, weights, prices, offers[:0], users, beams)
    if cell.peak_sinr < math.inf:  # more power would only disturb
        _, sinr = receivers_under(arrivals(own, users, beams), weights[users], interference)
        beams = beams / np.sqrt(np.maximum(sinr / (HEADROOM * cell.peak_sinr), 1))[:, None]
    return Decision(users, beams)
