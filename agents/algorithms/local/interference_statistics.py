"""What a station learns from its own antennas, turn by turn, and what it then guesses of the others."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.interface.scheduler import CellSetup, Slot
from cellfp.agents.kernels.covariance import receivers_under, roots_of, whitened
from cellfp.base.arrays import Complexes, Flags, Integers, Reals, lean
from cellfp.base.lanes import power

TURNS = 8
# Rows of a Hadamard matrix, by a station's number modulo 7: -1 or 1 in each turn. Any two agree in half of
# them.
PATTERNS = np.array([[(-1) ** (row & turn).bit_count() for turn in range(TURNS)] for row in range(1, TURNS)])
NOBODY_HEARD = np.empty(0, bool)


@dataclass(init=False)
class InterferenceStatistics:
    cell: CellSetup
    order: Integers  # of the other stations by their numbers, so that no sum depends on which are peers
    # For each turn. A covariance R is held as the real matrix Re R + Im R, which halves the largest state.
    measurements: list[int]
    mean: Reals  # (TURNS, B, M, M): of the noise and interference
    surprise: Reals  # likewise: the last measurement, less the mean
    schedules: Complexes  # (TURNS, B, K, N): its latest
    signals: Complexes  # (TURNS, B, K, M): of that schedule
    weights: Reals  # (TURNS, K): of that slot, over their mean
    # Running means.
    repeated: float  # of the product of a turn's successive surprises
    squared: float  # of their square
    sensitivity: float  # of its loss by a unit of white interference, in mean weights
    quietness: float  # of the eigenvalues of the inverse covariance
    suffered: float  # of its loss by a growth of all the others' interference, in mean weights
    caused: float  # of the same for its own interference at the others, if they are as sensitive
    powers: Reals  # (B, K): of a user who is scheduled
    # Once a user has been without data.
    busy: float  # the usual share of its users with data
    recent: Any  # (B, M, M): likewise, of the last few slots
    # Of this slot.
    mean_weight: float
    persistence: float  # how far a surprise repeats in the next cycle

    def __init__(self, cell: CellSetup) -> None:
        by_user, rx = (TURNS, cell.subbands, cell.users), cell.station_antennas
        self.cell, self.measurements = cell, [0] * TURNS
        self.order = cell.others.argsort()
        self.mean = np.tile(np.eye(rx), (TURNS, cell.subbands, 1, 1))
        self.surprise = np.zeros_like(self.mean)
        self.schedules = np.zeros((*by_user, cell.user_antennas), np.complex128)
        self.signals, self.weights = np.zeros((*by_user, rx), np.complex128), np.zeros((TURNS, cell.users))
        self.repeated = self.squared = self.suffered = self.caused = 0.0
        self.sensitivity = self.quietness = 1.0
        self.powers = np.full(by_user[1:], tuning.FIRST_POWER)
        self.busy, self.recent = 1.0, None

    def learn(self, slot: Slot) -> None:
        # A user who is out of reach is not idle, and its weight says nothing.
        counts = self.cell.gains > 0 if slot.in_reach is None else slot.in_reach.any(axis=0)
        weights = slot.weights[counts].tolist()
        self.mean_weight = sum(weights) / max(len(weights), 1)
        if weights and (self.recent is not None or not all(weights)):
            self._follow_the_load(slot, 1 - weights.count(0) / len(weights))
        if slot.interference is not None:
            self._take_in(slot.interference, slot.interference_slot % TURNS)
        self.persistence = min(max(self.repeated / (self.squared or 1), 0), 1) ** 0.5

    def interference(self, slot: int) -> Complexes:
        """The covariances (B, M, M) to expect, with the noise."""
        expected = self.mean[slot % TURNS] + self.persistence * self.surprise[slot % TURNS]
        if self.recent is not None:
            expected = self.busy * expected + (1 - self.busy) * self.recent
        covariances = np.empty(expected.shape, np.complex128)
        _as_hermitian(expected, covariances)
        return covariances

    def add_guessed_prices(self, prices: Complexes, slot: int, is_heard: Flags = NOBODY_HEARD) -> Complexes:
        """To `prices` (B, N, N, K), for all stations but the peers (P,) whose own are heard."""
        cell = self.cell
        # Once over half of its antennas are spare, a station can null its neighbours, and needs less care.
        need = min(2 - 2 * self._spare / cell.station_antennas, 1)
        share = tuning.PRICE_LEVEL * need**2
        if share * self.caused > tuning.MOST_OVER_MEASURED * self.suffered:
            share = tuning.MOST_OVER_MEASURED * self.suffered / self.caused
        # Link adaptation keeps a margin for the swings of interference, which so costs more than its mean.
        level = share * self.busy * self.sensitivity * self.mean_weight * cell.gap
        swing = tuning.PRICE_SWING * self.busy * need
        known = cell.cross_gains, cell.others, self.order, self.powers, self._nulling
        _add_guesses(*known, level, swing, slot % TURNS, is_heard, prices)
        return prices

    def schedule(self, slot: int) -> Complexes:
        """A copy of the latest in this slot's turn."""
        return np.array(self.schedules[slot % TURNS])

    def remember(self, slot: Slot, schedule: Complexes, signals: Complexes) -> None:
        turn = slot.number % TURNS
        self.schedules[turn], self.signals[turn] = schedule, signals
        self.weights[turn] = slot.weights / (self.mean_weight or 1)
        _follow_powers(schedule, tuning.FAST_STEP, self.powers)

    @property
    def has_files(self) -> bool:
        return self.recent is not None

    @property
    def _spare(self) -> int:
        return self.cell.station_antennas - min(self.cell.users, self.cell.streams)

    @property
    def _nulling(self) -> float:
        """An MMSE receiver nulls an interferer whose power on an antenna is far above one over this."""
        return self.quietness * (1 + self._spare)

    def _follow_the_load(self, slot: Slot, share: float) -> None:
        """Files come and go faster than a turn repeats, so with few of them the latest slots tell more."""
        if self.recent is None:
            self.busy, self.recent = share, self.mean.mean(axis=0)
        if slot.interference is not None:
            self.recent += tuning.FAST_STEP * (slot.interference.real + slot.interference.imag - self.recent)
        self.busy = max(self.busy + tuning.SLOW_STEP * (share - self.busy), 1 / self.cell.users)

    def _take_in(self, covariances: Complexes, turn: int) -> None:
        self.measurements[turn] += 1
        roots, (subbands, rx, _) = roots_of(covariances), covariances.shape
        y, sinr = receivers_under(self.signals[turn], self.weights[turn], roots)
        inverse_roots = whitened(_identities(subbands, rx), roots)
        turn_step = max(tuning.TURN_STEP, 1 / self.measurements[turn])
        flat = self.mean[turn].ravel(), self.surprise[turn].ravel(), covariances.ravel()
        repeated, squared = _follow_turn(*flat, turn_step)
        step = max(tuning.SLOW_STEP, 1 / sum(self.measurements))
        self.repeated += step * (repeated - self.repeated)
        self.squared += step * (squared - self.squared)
        self.sensitivity += step * (_energy(y.ravel()) / subbands - self.sensitivity)
        self.quietness += step * (_energy(inverse_roots.ravel()) / (subbands * rx) - self.quietness)
        suffered = _cost_of_interference(y, sinr, self.signals[turn], self.weights[turn])
        caused = self.sensitivity * _loudness(
            self.schedules[turn], self.cell.cross_gains, self.order, self._nulling
        )
        self.suffered += step * (suffered / subbands - self.suffered)
        self.caused += step * (caused / subbands - self.caused)


@cache
def _identities(subbands: int, rx: int) -> Complexes:
    """As the channels of one user."""
    return np.tile(np.eye(rx, dtype=np.complex128), (subbands, 1, 1, 1))


@lean
def _add_guesses(
    gains: Reals,
    others: Integers,
    order: Integers,
    powers: Reals,
    nulling: float,
    level: float,
    swing: float,
    turn: int,
    is_heard: Flags,
    prices: Complexes,
) -> None:
    """A station nulls a user who is loud there, who so costs it less for each unit of power."""
    high, low = level * np.exp(swing), level * np.exp(-swing)
    for other in order:
        price = high if PATTERNS[others[other] % len(PATTERNS), turn] > 0 else low
        for band in range(0 if other < len(is_heard) and is_heard[other] else len(powers)):
            for user in range(len(gains)):
                guess = price * gains[user, other] / (1 + gains[user, other] * powers[band, user] * nulling)
                for tx in range(prices.shape[1]):
                    prices[band, tx, tx, user] += guess


@lean
def _cost_of_interference(y: Complexes, sinr: Reals, signals: Complexes, weights: Reals) -> float:
    """The sum of y' (R - I) y. With the noise and the cell's other streams it is w gamma / (1 + gamma)."""
    total = 0.0
    for band in range(len(y)):
        for user in range(len(weights)):
            if sinr[band, user]:
                total += weights[user] * sinr[band, user] / (1 + sinr[band, user]) - _energy(y[band, user])
                for other in range(len(weights)):
                    leak = 0j
                    for rx in range(y.shape[2] if other != user and sinr[band, other] else 0):
                        leak += y[band, user, rx].conjugate() * signals[band, other, rx]
                    total -= power(leak)
    return max(total, 0.0)


@lean
def _loudness(schedule: Complexes, gains: Reals, order: Integers, nulling: float) -> float:
    """Its users' power at the other stations, as far as those do not null it."""
    total = 0.0
    for band in range(len(schedule)):
        for user in range(len(gains)):
            sent = _energy(schedule[band, user])
            for other in order[: len(order) if sent else 0]:
                total += sent * gains[user, other] / (1 + sent * gains[user, other] * nulling)
    return total


@lean
def _follow_powers(schedule: Complexes, step: float, powers: Reals) -> None:
    for band in range(len(powers)):
        for user in range(powers.shape[1]):
            sent = _energy(schedule[band, user])
            if sent:
                powers[band, user] += step * (sent - powers[band, user])


@lean
def _as_hermitian(held: Reals, covariances: Complexes) -> None:
    for band in range(len(held)):
        for row in range(held.shape[1]):
            for column in range(held.shape[1]):
                entry, mirrored = held[band, row, column], held[band, column, row]
                covariances[band, row, column] = complex((entry + mirrored) / 2, (entry - mirrored) / 2)


@lean
def _follow_turn(mean: Reals, surprise: Reals, measured: Complexes, step: float) -> tuple[float, float]:
    """Returns the product of the last surprise and the new one, and the square of the last."""
    repeated = squared = 0.0
    for entry in range(len(mean)):
        last, new = surprise[entry], measured[entry].real + measured[entry].imag - mean[entry]
        repeated, squared = repeated + last * new, squared + last * last
        mean[entry], surprise[entry] = mean[entry] + step * new, (1 - step) * new
    return repeated, squared


@lean
def _energy(values: Complexes) -> float:
    total = 0.0
    for entry in range(len(values)):
        total += power(values[entry])
    return total
