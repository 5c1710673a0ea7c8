"""The best that we know without messages. It needs no tuning.

Slots take turns in a cycle of eight. By its number alone, each station is protected in half of the turns: the
others then count its losses high, and otherwise low. For each turn a station learns the interference to
expect, and makes a best response to it. It takes the others to be as sensitive as it finds itself.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import hadamard

from cellfp.agents.algorithm import Decision
from cellfp.agents.kernels.covariance import arrivals, inverse_trace, receivers_under, whitened_by
from cellfp.agents.kernels.priced_cell import respond
from cellfp.agents.real_time import News, RealTimeAlgorithm, RealTimeCell
from cellfp.network.arrays import Complexes, Reals

TURNS = 8
# Row j % 7 is station j's price in each turn, over the sensitivity. Any two rows agree in half of the turns.
PRICE_PATTERNS = 0.33 * np.exp(1.4 * hadamard(TURNS)[1:])
STEP = 0.03  # the newest slot's part in a running mean
TURN_STEP = 0.15  # likewise in a turn's mean interference
POWER_STEP = 0.3  # and in a user's usual power
LOYALTY = 0.4  # a challenger pays this much more where interference repeats, since the others count on that
PASSES = 2
FIRST_INTERFERENCE, FIRST_SENSITIVITY, FIRST_POWER = 3.0, 0.3, 0.3


class Local(RealTimeAlgorithm):
    sends_decisions = False
    sends_feedback = False

    def decide(self, news: Sequence[News]) -> Decision:
        experience = Experience(self.cell)
        return experience.remember(experience.best_alone())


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
        users, beams = respond(channels, weights, prices, offers, users, beams)
    return Decision(*respond(channels, weights, prices, offers[:0], users, beams))


class Experience:
    """What a station has learnt from its own antennas. It lives in the cell's memory."""

    def __init__(self, cell: RealTimeCell) -> None:
        self._cell, (users, rx, tx) = cell, cell.own.shape
        self._known = cell.memory.get("experience") or cell.memory.setdefault(
            "experience",
            {
                "measured": [0] * TURNS,
                "means": np.tile(np.eye(rx, dtype=complex) * FIRST_INTERFERENCE, (TURNS, 1, 1)),
                "surprises": np.zeros(
                    (TURNS, rx, rx), complex
                ),  # each turn's last measurement, less its mean
                "repeated": 0.0,  # the mean product of a turn's successive surprises
                "squared": 0.0,
                "sensitivity": FIRST_SENSITIVITY,  # its loss by a unit of white interference, in mean weights
                "quietness": 1.0,  # the mean eigenvalue of the inverse covariance
                "powers": np.full(users, FIRST_POWER),
                "users": [[] for _ in range(TURNS)],  # these four of each turn's last decision
                "beams": np.zeros((TURNS, rx, tx), complex),
                "signals": np.zeros((TURNS, rx, rx), complex),
                "weights": np.zeros((TURNS, rx)),
            },
        )
        # The weight of a user without any channel grows for ever, and says nothing.
        self._mean_weight = float(cell.weights @ (cell.gains > 0)) / (int(np.count_nonzero(cell.gains)) or 1)
        if cell.interference is not None:
            self._learn(cell.interference, cell.interference_slot % TURNS)
        known = self._known
        self._persistence = float(np.clip(known["repeated"] / (known["squared"] or 1), 0, 1)) ** 0.5

    def best_alone(self) -> Decision:
        cell, slot = self._cell, self._cell.slot
        prices = self.prices(slot).sum(axis=1)[:, None, None] * np.eye(cell.own.shape[2], dtype=complex)
        premium = LOYALTY * self._persistence
        return best_response(
            cell.own, cell.weights, self.interference(slot), prices, self.last(slot), premium, PASSES
        )

    def interference(self, slot: int) -> Complexes:
        """The covariance to expect, with the noise."""
        known, turn = self._known, slot % TURNS
        return np.asarray(known["means"][turn] + self._persistence * known["surprises"][turn])

    def prices(self, slot: int) -> Reals:
        """(K, S): what a unit of each user's power costs each other station, at a guess.

        A rate is a logarithm, so a user who is loud there costs less for each unit.
        """
        known, gains = self._known, self._cell.cross_gains
        pattern = PRICE_PATTERNS[self._cell.others % len(PRICE_PATTERNS), slot % TURNS]
        loudness = gains * (known["powers"][:, None] * known["quietness"])
        return np.asarray(known["sensitivity"] * self._mean_weight * pattern * gains / (1 + loudness))

    def last(self, slot: int) -> Decision:
        """The latest decision in this slot's turn."""
        users = np.array(self._known["users"][slot % TURNS], np.int64)
        return Decision(users, self._known["beams"][slot % TURNS, : len(users)].copy())

    def remember(self, decision: Decision) -> Decision:
        cell, known, (users, beams, _) = self._cell, self._known, decision
        turn, count = cell.slot % TURNS, len(users)
        known["users"][turn], known["beams"][turn, :count] = users.tolist(), beams
        known["signals"][turn, :count] = arrivals(cell.own, users, beams)
        known["weights"][turn, :count] = cell.weights[users] / (self._mean_weight or 1)
        known["powers"][users] += POWER_STEP * ((np.abs(beams) ** 2).sum(axis=1) - known["powers"][users])
        return decision

    def _learn(self, covariance: Complexes, turn: int) -> None:
        known = self._known
        known["measured"][turn] += 1
        step, count = max(STEP, 1 / sum(known["measured"])), len(known["users"][turn])
        earlier, surprise = known["surprises"][turn].copy(), covariance - known["means"][turn]
        known["means"][turn] += max(TURN_STEP, 1 / known["measured"][turn]) * surprise
        known["surprises"][turn] = covariance - known["means"][turn]
        y, _ = receivers_under(known["signals"][turn, :count], known["weights"][turn, :count], covariance)
        samples = {
            "repeated": np.vdot(earlier, surprise).real,
            "squared": np.vdot(earlier, earlier).real,
            "sensitivity": np.vdot(y, y).real,
            "quietness": inverse_trace(covariance) / len(covariance),
        }
        for name, sample in samples.items():
            known[name] += step * (float(sample) - known[name])
