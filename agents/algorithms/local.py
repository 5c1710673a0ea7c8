"""The best that we know without messages. It needs no tuning.

Slots take turns in a cycle of eight. By its number alone, each station is protected in half of the turns: the
others then count its losses high, and otherwise low. For each turn a station learns the interference to
expect, and makes a best response to it. It takes the others to be as sensitive as it finds itself.
"""

from collections.abc import Sequence

from cellfp.agents.algorithm import Decision
from cellfp.agents.experience import Experience
from cellfp.agents.kernels.covariance import whitened_by
from cellfp.agents.kernels.priced_cell import respond
from cellfp.agents.real_time import News, RealTimeAlgorithm, RealTimeCell
from cellfp.network.arrays import Complexes, Reals

LOYALTY = 0.4  # a challenger pays this much more where interference repeats, since the others count on that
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
    premium, covariance = LOYALTY * experience.persistence, cell.gap * experience.interference(cell.slot)
    return best_response(cell.own, cell.weights, covariance, prices, start, premium, PASSES)


def best_response(
    own: Complexes,
    weights: Reals,
    covariance: Complexes,
    prices: Complexes,
    start: Decision,
    premium: float,
    passes: int,
) -> Decision:
    """Open every stream to challengers, who pay a premium on their price. Then fit the winners' beams."""
    channels, offers, (users, beams, _) = whitened_by(own, covariance), prices * (1 + premium), start
    for _ in range(passes):
        before, (users, beams) = users.tolist(), respond(channels, weights, prices, offers, users, beams)
        if users.tolist() == before:
            break
    return Decision(*respond(channels, weights, prices, offers[:0], users, beams))
