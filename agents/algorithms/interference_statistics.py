"""What a station learns from its own antennas, turn by turn, and what it then guesses of the others."""

import math
from typing import Any

import numpy as np
from scipy.linalg import hadamard

from cellfp.agents.interface.algorithm import Decision
from cellfp.agents.interface.real_time import RealTimeCell
from cellfp.agents.kernels.covariance import inverse_trace, receivers_under
from cellfp.base.arrays import Complexes, Integers, Reals, kernel, lean, power
from cellfp.network.mmse import arrive

TURNS = 8
# Row j % 7 is station j's price in each turn, over the sensitivity. Any two rows agree in half of the turns.
PRICE_LEVEL, SWINGS = 0.33, 1.4 * hadamard(TURNS)[1:]
PRICE_PATTERNS = PRICE_LEVEL * np.exp(SWINGS)
# Where only a share b of the users has data, turns count by b, and the price by b ** IDLE_POWER.
IDLE_POWER, RECENT_STEP = 0.5, 0.3
STEP = 0.03  # the newest slot's part in a running mean
TURN_STEP = 0.15  # likewise in a turn's mean interference
POWER_STEP = 0.3  # and in a user's usual power
FIRST_INTERFERENCE, FIRST_SENSITIVITY, FIRST_POWER = 3.0, 0.3, 0.3
NOBODY_HEARD = np.empty(0), np.empty((0, 0, 0), np.complex128)

# Each turn's matrices (M, M): the mean interference; the last measurement less that; the own last signals.
MEAN, SURPRISE, SIGNALS = range(3)
# Running means: of the product of a turn's successive surprises, and of their square; of the station's loss
# by a unit of white interference, in mean weights; and of the eigenvalues of the inverse covariance.
REPEATED, SQUARED, SENSITIVITY, QUIETNESS = range(4)


class Experience:
    """It lives in the cell's memory."""

    def __init__(self, cell: RealTimeCell) -> None:
        self._cell = cell
        if "experience" not in cell.memory:
            cell.memory["experience"] = _nothing_learnt(*cell.own.shape)
        self._measured, self._means, self._users, self._matrices, self._beams, self._weights, self._powers = (
            cell.memory["experience"]
        )
        self._mean_weight = _mean_weight(cell.weights, cell.gains)
        self._busy, self._recent = 1.0, None
        if "idleness" in cell.memory or not cell.weights.all():
            self._busy, self._recent = cell.memory["idleness"] = self._follow_the_load()
        if cell.interference is not None:
            self._learn(cell.interference, cell.interference_slot % TURNS)
        self.persistence = math.sqrt(min(max(self._means[REPEATED] / (self._means[SQUARED] or 1), 0), 1))

    def interference(self, slot: int) -> Complexes:
        """The covariance to expect, with the noise."""
        of_turn = _expected(self._matrices, slot % TURNS, self.persistence)
        return of_turn if self._recent is None else self._busy * of_turn + (1 - self._busy) * self._recent

    def prices(
        self, slot: int, trust: Reals = NOBODY_HEARD[0], heard: Complexes = NOBODY_HEARD[1]
    ) -> Complexes:
        """A (K, N, N): what was heard of the peers, and a guess for all that their trust (P,) leaves open."""
        cell = self._cell
        # Link adaptation keeps a margin for the swings of interference, which so costs more than its mean.
        scale = self._means[SENSITIVITY] * self._mean_weight * cell.gap
        known = cell.cross_gains, cell.others, self._powers, self._means[QUIETNESS]
        patterns = PRICE_PATTERNS
        if self._busy < 1:
            patterns = PRICE_LEVEL * self._busy**IDLE_POWER * np.exp(self._busy * SWINGS)
        return _prices(*known, patterns, slot % TURNS, scale, trust, heard, cell.own.shape[2])

    def last(self, slot: int) -> Decision:
        """The latest decision in this slot's turn."""
        users = np.array(self._users[slot % TURNS], np.int64)
        return Decision(users, self._beams[slot % TURNS, : len(users)].copy())

    def remember(self, decision: Decision) -> Decision:
        cell, turn, (users, beams, _) = self._cell, self._cell.slot % TURNS, decision
        self._users[turn] = users.tolist()
        kept = self._matrices[turn, SIGNALS], self._beams[turn], self._weights[turn], self._powers
        _keep(cell.own, cell.weights, self._mean_weight or 1.0, users, beams, *kept)
        return decision

    def _follow_the_load(self) -> tuple[float, Complexes]:
        """The usual share of its users with data, and the interference of the last few slots.

        Files come and go faster than a turn repeats, so with few of them the latest slots tell more.
        """
        cell = self._cell
        share = np.count_nonzero(cell.weights) / len(cell.weights)
        busy, recent = cell.memory.get("idleness") or (share, self._matrices[:, MEAN].mean(axis=0))
        if cell.interference is not None:
            recent = recent + RECENT_STEP * (cell.interference - recent)
        return max(busy + STEP * (share - busy), 1 / len(cell.weights)), recent

    def _learn(self, covariance: Complexes, turn: int) -> None:
        self._measured[turn] += 1
        step, turn_step = max(STEP, 1 / sum(self._measured)), max(TURN_STEP, 1 / self._measured[turn])
        samples = _take_in(
            self._matrices[turn], self._weights[turn, : len(self._users[turn])], covariance, turn_step
        )
        self._means[:] = [
            mean + step * (sample - mean) for mean, sample in zip(self._means, samples, strict=True)
        ]


def _nothing_learnt(users: int, rx: int, tx: int) -> list[Any]:
    matrices = np.zeros((TURNS, 3, rx, rx), np.complex128)
    matrices[:, MEAN] = FIRST_INTERFERENCE * np.eye(rx)
    lists: list[Any] = [[0] * TURNS, [0.0, 0.0, FIRST_SENSITIVITY, 1.0], [[]] * TURNS]
    return [
        *lists,
        matrices,
        np.zeros((TURNS, rx, tx), np.complex128),
        np.zeros((TURNS, rx)),
        np.full(users, FIRST_POWER),
    ]


@lean
def _mean_weight(weights: Reals, gains: Reals) -> float:
    """The weight of a user without any channel grows for ever, and says nothing."""
    total, count = 0.0, 0
    for user in range(len(weights)):
        if gains[user] > 0:
            total, count = total + weights[user], count + 1
    return total / max(count, 1)


@kernel
def _expected(matrices: Complexes, turn: int, persistence: float) -> Complexes:
    expected: Complexes = matrices[turn, MEAN] + persistence * matrices[turn, SURPRISE]
    return expected


@kernel
def _prices(
    gains: Reals,
    others: Integers,
    powers: Reals,
    quietness: float,
    patterns: Reals,
    turn: int,
    scale: float,
    trust: Reals,
    heard: Complexes,
    tx: int,
) -> Complexes:
    """A rate is a logarithm, so a user who is loud at a station costs it less for each unit of power."""
    prices = heard.copy() if len(trust) else np.zeros((len(gains), tx, tx), np.complex128)
    for user in range(len(gains)):
        guess = 0.0
        for other in range(len(others)):
            gain, open_share = gains[user, other], 1 - trust[other] if other < len(trust) else 1.0
            guess += (
                open_share
                * patterns[others[other] % len(patterns), turn]
                * gain
                / (1 + gain * powers[user] * quietness)
            )
        for antenna in range(tx):
            prices[user, antenna, antenna] += scale * guess
    return prices


@lean
def _keep(
    own: Complexes,
    weights: Reals,
    mean_weight: float,
    users: Integers,
    beams: Complexes,
    signals: Complexes,
    kept_beams: Complexes,
    kept_weights: Reals,
    powers: Reals,
) -> None:
    for stream, user in enumerate(users):
        arrive(own, user, beams, stream, signals, stream)
        kept_weights[stream], sent = weights[user] / mean_weight, 0.0
        for tx in range(beams.shape[1]):
            kept_beams[stream, tx] = beams[stream, tx]
            sent += power(beams[stream, tx])
        powers[user] += POWER_STEP * (sent - powers[user])


@kernel
def _take_in(
    matrices: Complexes, weights: Reals, covariance: Complexes, step: float
) -> tuple[float, float, float, float]:
    """Update a turn's matrices, and return a sample of each running mean."""
    y, _ = receivers_under(matrices[SIGNALS, : len(weights)], weights, covariance)
    repeated = squared = sensitivity = 0.0
    for row in range(len(covariance)):
        for stream in range(len(y)):
            sensitivity += power(y[stream, row])
        for column in range(len(covariance)):
            earlier, surprise = (
                matrices[SURPRISE, row, column],
                covariance[row, column] - matrices[MEAN, row, column],
            )
            repeated, squared = repeated + (earlier.conjugate() * surprise).real, squared + power(earlier)
            matrices[MEAN, row, column] += step * surprise
            matrices[SURPRISE, row, column] = (1 - step) * surprise
    return repeated, squared, sensitivity, inverse_trace(covariance) / len(covariance)
