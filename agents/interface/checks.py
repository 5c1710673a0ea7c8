"""Checks around a user's algorithm. The kernels trust their input, and a result must never be infeasible."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from copy import deepcopy
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from cellfp.agents.interface.algorithm import (
    Algorithm,
    AnyAlgorithm,
    Decision,
    Feedback,
    Interferers,
    Victims,
    declared_settings,
    everyone_at,
)
from cellfp.agents.interface.real_time import MOST_LEAD, News, RealTimeAlgorithm
from cellfp.agents.interface.scheduler import CellSetup, Scheduler, Slot
from cellfp.base.arrays import Complexes, Reals
from cellfp.base.codec import pack, unpack
from cellfp.base.state import restore, state_of
from cellfp.errors import InputError, RunError

POWER_ROUNDING = 1e-9
FLAGS = ("sends_decisions", "sends_feedback", "sends_weights", "lists_all_users", "reads_prices")


class _Broken(Exception):
    """A returned value that breaks the interface."""


def guarded(users_class: type[AnyAlgorithm], name: str) -> type[AnyAlgorithm]:
    guard: type[AnyAlgorithm] = _RealTimeGuard if users_class._never_waits else _RoundsGuard
    if issubclass(users_class, Scheduler):
        guard = _SchedulerGuard
    declared = {flag: getattr(users_class, flag) for flag in FLAGS} | {
        "Settings": declared_settings(users_class)
    }
    declared["display_name"] = users_class.display_name if isinstance(users_class.display_name, str) else ""
    if users_class._never_waits and (users_class.sends_weights or users_class.lists_all_users):
        raise InputError(f'algorithm "{name}": sends_weights and lists_all_users need rounds. Remove them.')
    return type("Guarded", (guard,), declared | {"_users_class": users_class, "_name": name})


@contextmanager
def _blaming(name: str, method: str, station: int, slot: int | None) -> Iterator[None]:
    where = f'algorithm "{name}", {method} at station {station}' + (
        "" if slot is None else f" in slot {slot}"
    )
    try:
        yield
    except _Broken as broken:
        raise InputError(f"{where}: {broken}.") from None
    except Exception as error:
        raise RunError(f"{where} failed:\n{traceback.format_exc()}") from error


class _SchedulerGuard(Scheduler):
    """The user's attributes pass through their stored form in each slot, as they would in a restart."""

    __slots__ = ("_dataclasses", "_inner")  # so that they are no part of the state
    _users_class: type[Scheduler]
    _name: str

    def __init__(self, cell: CellSetup) -> None:
        super().__init__(cell)
        _protect(*cell)
        with _blaming(self._name, "__init__", cell.station, None):
            self._inner = self._users_class(cell)
            self._dataclasses = _dataclasses_of(self._inner)
            self.stored = self._stored()

    def decide(self, slot: Slot) -> Complexes:
        cell = self.cell
        _protect(slot.weights, slot.interference, *slot._estimates.newest.values())
        with _blaming(self._name, "decide", cell.station, slot.number):
            restore(self._inner, unpack(self.stored))
            schedule = _checked_schedule(self._inner.decide(slot), "the schedule", cell)
            self.stored = self._stored()
            if (slot._plan or slot._receivers) and not (
                self.sends_decisions and (self.sends_feedback or not slot._receivers)
            ):
                raise _Broken("it sends what sends_decisions or sends_feedback on the class rules out")
            if slot._plan:
                slot.send_plan(_checked_schedule(slot._plan[0], "a plan", cell), _checked_lead(slot._plan[1]))
            if slot._receivers:
                (y, lead), rx = slot._receivers, cell.station_antennas
                shape = cell.subbands, *np.shape(y)[1:2], rx
                slot.send_receivers(_numbers(y, "the receivers", shape, np.complex128), _checked_lead(lead))
            if slot._expected is not None:
                shape = cell.subbands, cell.station_antennas, cell.station_antennas
                slot.expect(_checked_covariance(slot._expected, shape))
            return schedule

    def _stored(self) -> bytes:
        if _dataclasses_of(self._inner) != self._dataclasses:
            raise _Broken("make each attribute that is a dataclass in __init__, so that a restart finds it")
        try:
            return pack(state_of(self._inner))
        except (TypeError, OverflowError) as error:
            raise _Broken(
                f"among its attributes, {error}. Keep the rest in the class or the module"
            ) from None


class _Guard(Algorithm):
    _users_class: type[Any]
    _name: str

    def __init__(self, cell: Any) -> None:
        super().__init__(cell)
        _protect(*vars(cell).values())
        with self._blaming("__init__"):
            self._inner = self._users_class(cell)

    def _blaming(self, method: str) -> AbstractContextManager[None]:
        return _blaming(self._name, method, self.cell.station, self.cell.slot)


class _RoundsGuard(_Guard):
    def start(self) -> Decision:
        with self._blaming("start"):
            return _checked_decision(self._updated().start(), self)

    def _start_with(self, powers: Reals) -> Decision:
        if not self.lists_all_users:
            return super()._start_with(powers)
        return everyone_at(self.cell, powers)

    def receive(self, heard: Interferers) -> Feedback | None:
        with self._blaming("receive"):
            feedback = self._updated().receive(deepcopy(heard))
            return _checked_feedback(feedback, self) if self.sends_feedback else None

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        with self._blaming("transmit"):
            returned = self._updated().transmit(deepcopy(heard))
            if isinstance(returned, Decision) or not isinstance(returned, tuple) or len(returned) != 2:
                raise _Broken("return a Decision and the cell's share of the objective")
            share = _numbers(returned[1], "the share", (), np.float64)
            return _checked_decision(returned[0], self), float(share)

    def _updated(self) -> Any:
        _protect(self.cell.outgoing)  # peers may have sent new ones
        self._inner.decision, self._inner.round = self.decision, self.round
        return self._inner


class _RealTimeGuard(_Guard, RealTimeAlgorithm):
    def decide(self, news: Sequence[News]) -> Decision:
        with self._blaming("decide"):
            decision = _checked_decision(self._inner.decide(news), self)
            for message, lead in self._inner._outgoing_mail:
                self.send(self._checked_message(message), _checked_lead(lead))
            if self._inner._expected is not None:
                self.expect(_checked_covariance(self._inner._expected, self.cell.own.shape[1:2] * 2))
            return decision

    def _checked_message(self, message: Any) -> Decision | Feedback:
        is_feedback = isinstance(message, Feedback)
        if not self.sends_decisions or (is_feedback and not self.sends_feedback):
            raise _Broken("it sends what sends_decisions or sends_feedback on the class rules out")
        if any(isinstance(earlier, Feedback) == is_feedback for earlier, _ in self._outgoing_mail):
            raise _Broken("send at most one Decision and one Feedback in a slot")
        return _checked_feedback(message, self) if is_feedback else _checked_decision(message, self)


def _protect(*known: Any) -> None:
    """These arrays outlast the slot."""
    for array in known:
        if isinstance(array, np.ndarray) and array.size:
            array.flags.writeable = False


def _checked_lead(lead: Any) -> int:
    if not isinstance(lead, int | np.integer) or not 0 <= lead <= MOST_LEAD:
        raise _Broken(f"a lead must be a whole number of slots from 0 to {MOST_LEAD:,}, not {lead!r}")
    return int(lead)


def _checked_covariance(value: Any, shape: tuple[int, ...]) -> Any:
    covariance = _numbers(value, "the expected covariance", shape, np.complex128)
    rounding = POWER_ROUNDING * np.abs(covariance).max()
    is_hermitian = np.abs(covariance - covariance.conj().swapaxes(-1, -2)).max() <= rounding
    if not is_hermitian or np.linalg.eigvalsh(covariance).min() < 1 - rounding:
        raise _Broken("the expected covariance must be Hermitian and include the noise, which is np.eye(M)")
    return covariance


def _checked_decision(decision: Any, algorithm: Algorithm) -> Decision:
    if not isinstance(decision, Decision):
        raise _Broken(f"return a cellfp.Decision, not a {type(decision).__name__}")
    count, _, tx = algorithm.cell.own.shape
    users = np.asarray(decision.users)
    if users.ndim != 1 or (users.size and users.dtype.kind not in "iu"):
        raise _Broken("Decision.users must be a row of integers")
    if len(set(users.tolist())) < len(users) or not all(0 <= user < count for user in users):
        raise _Broken(f"Decision.users must be distinct places from 0 to {count - 1}, not {users.tolist()}")
    if algorithm.lists_all_users and users.tolist() != list(range(count)):
        raise _Broken("with lists_all_users, Decision.users must be every user in order")
    return Decision(
        users.astype(np.int64), _checked_beams(decision.beams, "Decision.beams", (len(users), tx))
    )


def _checked_schedule(value: Any, what: str, cell: CellSetup) -> Complexes:
    shape = cell.subbands, cell.users, cell.user_antennas
    if cell.precoders is None:
        return _checked_beams(value, what, shape)
    beams: Complexes = _numbers(value, what, shape, np.complex128)
    if (most := (np.abs(beams) ** 2).sum(axis=2).mean(axis=0).max(initial=0)) > 1 + POWER_ROUNDING:
        raise _Broken(f"a user's mean power on the subbands is {most:.6g}, past the limit 1. Scale it down")
    return beams


def _checked_beams(value: Any, what: str, shape: tuple[int, ...]) -> Complexes:
    beams: Complexes = _numbers(value, what, shape, np.complex128)
    most = (np.abs(beams) ** 2).sum(axis=-1).max(initial=0)
    if most > 1 + POWER_ROUNDING:
        raise _Broken(f"a beam has power {most:.6g}, and the limit is 1. Scale it down")
    return beams


def _dataclasses_of(scheduler: Scheduler) -> dict[str, type]:
    return {name: type(value) for name, value in vars(scheduler).items() if is_dataclass(value)}


def _checked_feedback(feedback: Any, algorithm: Algorithm) -> Feedback:
    if not isinstance(feedback, Feedback):
        raise _Broken("return a cellfp.Feedback, or set sends_feedback = False on the class")
    rows = np.shape(feedback.y)[:1]
    y = _numbers(feedback.y, "Feedback.y", (*rows, algorithm.cell.own.shape[1]), np.complex128)
    if (feedback.d is not None) != algorithm.sends_weights:
        raise _Broken("give Feedback.d exactly if the class sets sends_weights = True")
    if feedback.d is None:
        return Feedback(y)
    d = _numbers(feedback.d, "Feedback.d", rows, np.float64)
    if (d < 0).any():
        raise _Broken("Feedback.d must not be negative")
    return Feedback(y, d)


def _numbers(value: Any, what: str, shape: tuple[int, ...], dtype: type[np.number[Any]]) -> Any:
    array = np.asarray(value)
    if not np.can_cast(array.dtype, dtype, "same_kind") or not np.isfinite(array).all():
        raise _Broken(f"{what} must hold finite numbers of type {dtype.__name__}")
    if array.shape != shape and (array.size or 0 not in shape):
        raise _Broken(f"{what} must have shape {shape}, not {array.shape}")
    return np.array(array.reshape(shape), dtype, order="C")
