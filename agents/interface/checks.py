"""Guards around a user's algorithm, so that no result is infeasible, and each mistake is named."""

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
from cellfp.agents.interface.checked_values import (
    RULED_OUT,
    Broken,
    CheckedOutbox,
    checked_covariance,
    checked_decision,
    checked_feedback,
    checked_lead,
    checked_numbers,
    checked_schedule,
)
from cellfp.agents.interface.real_time import News, RealTimeAlgorithm, never_waits
from cellfp.agents.interface.scheduler import CellSetup, Scheduler, Slot
from cellfp.agents.learning.parameters import ready
from cellfp.agents.learning.policy import Policy
from cellfp.agents.learning.steered import Steered
from cellfp.base.arrays import Complexes, Reals
from cellfp.base.codec import pack, unpack
from cellfp.base.state import restore, state_of
from cellfp.errors import InputError, RunError

FLAGS = (
    "sends_decisions",
    "sends_feedback",
    "sends_weights",
    "lists_all_users",
    "reads_prices",
    "reads_outgoing",
    "most_rounds",
)


def guarded(users_class: type[AnyAlgorithm], name: str) -> type[AnyAlgorithm]:
    if issubclass(users_class, Steered):  # ours, and the environment checks its actions
        return users_class
    if issubclass(users_class, Policy):
        users_class = ready(users_class, name)
    guard: type[AnyAlgorithm] = _RealTimeGuard if never_waits(users_class) else _RoundsGuard
    if issubclass(users_class, Scheduler):
        guard = _SchedulerGuard
    declared = {flag: getattr(users_class, flag) for flag in FLAGS} | {
        "Settings": declared_settings(users_class)
    }
    declared["display_name"] = users_class.display_name if isinstance(users_class.display_name, str) else ""
    if never_waits(users_class) and (users_class.sends_weights or users_class.lists_all_users):
        raise InputError(f'algorithm "{name}": sends_weights and lists_all_users need rounds. Remove them.')
    return type("Guarded", (guard,), declared | {"_users_class": users_class, "_name": name})


@contextmanager
def _blaming(name: str, method: str, station: int, slot: int | None) -> Iterator[None]:
    where = f'algorithm "{name}", {method} at station {station}' + (
        "" if slot is None else f" in slot {slot}"
    )
    try:
        yield
    except Broken as broken:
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
        slot._outbox = CheckedOutbox(slot._outbox, cell, self)  # type: ignore[assignment]
        method = "act" if isinstance(self._inner, Policy) else "decide"
        with _blaming(self._name, method, cell.station, slot.number):
            restore(self._inner, unpack(self.stored))
            schedule = checked_schedule(self._inner.decide(slot), "the schedule", cell)
            self.stored = self._stored()
            slot._write()
            if slot._expected is not None:
                shape = cell.subbands, cell.station_antennas, cell.station_antennas
                slot.expect(checked_covariance(slot._expected, shape))
            return schedule

    def _stored(self) -> bytes:
        if _dataclasses_of(self._inner) != self._dataclasses:
            raise Broken("make each attribute that is a dataclass in __init__, so that a restart finds it")
        try:
            return pack(state_of(self._inner))
        except (TypeError, OverflowError) as error:
            raise Broken(f"among its attributes, {error}. Keep the rest in the class or the module") from None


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
            return checked_decision(self._updated().start(), self)

    def _start_with(self, powers: Reals) -> Decision:
        if not self.lists_all_users:
            return super()._start_with(powers)
        return everyone_at(self.cell, powers)

    def receive(self, heard: Interferers) -> Feedback | None:
        with self._blaming("receive"):
            feedback = self._updated().receive(deepcopy(heard))
            return checked_feedback(feedback, self) if self.sends_feedback else None

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        with self._blaming("transmit"):
            returned = self._updated().transmit(deepcopy(heard))
            if isinstance(returned, Decision) or not isinstance(returned, tuple) or len(returned) != 2:
                raise Broken("return a Decision and the cell's share of the objective")
            share = checked_numbers(returned[1], "the share", (), np.float64)
            return checked_decision(returned[0], self), float(share)

    def _updated(self) -> Any:
        _protect(self.cell.outgoing)  # peers may have sent new ones
        self._inner.decision, self._inner.round = self.decision, self.round
        return self._inner


class _RealTimeGuard(_Guard, RealTimeAlgorithm):
    def decide(self, news: Sequence[News]) -> Decision:
        with self._blaming("decide"):
            decision = checked_decision(self._inner.decide(news), self)
            for message, lead in self._inner._outgoing_mail:
                self.send(self._checked_message(message), checked_lead(lead))
            if self._inner._expected is not None:
                self.expect(checked_covariance(self._inner._expected, self.cell.own.shape[1:2] * 2))
            return decision

    def _checked_message(self, message: Any) -> Decision | Feedback:
        is_feedback = isinstance(message, Feedback)
        if not self.sends_decisions or (is_feedback and not self.sends_feedback):
            raise Broken(RULED_OUT)
        if any(isinstance(earlier, Feedback) == is_feedback for earlier, _ in self._outgoing_mail):
            raise Broken("send at most one Decision and one Feedback in a slot")
        return checked_feedback(message, self) if is_feedback else checked_decision(message, self)


def _protect(*known: Any) -> None:
    """These arrays outlast the slot."""
    for array in known:
        if isinstance(array, np.ndarray) and array.size:
            array.flags.writeable = False


def _dataclasses_of(scheduler: Scheduler) -> dict[str, type]:
    return {name: type(value) for name, value in vars(scheduler).items() if is_dataclass(value)}
