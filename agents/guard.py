"""Checks around a user's algorithm. The kernels trust their input, and a result must never be infeasible."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np

from cellfp.agents.algorithm import (
    Algorithm,
    Cell,
    Decision,
    Feedback,
    Interferers,
    Victims,
    declared_settings,
)
from cellfp.errors import InputError, RunError

POWER_ROUNDING = 1e-9


class _Broken(Exception):
    """A returned value that breaks the interface."""


@cache
def guarded(users_class: type[Algorithm], name: str) -> type[Algorithm]:
    class Guarded(Algorithm):
        sends_decisions = users_class.sends_decisions
        sends_feedback = users_class.sends_feedback
        sends_weights = users_class.sends_weights
        lists_all_users = users_class.lists_all_users
        Settings = declared_settings(users_class)

        def __init__(self, cell: Cell) -> None:
            super().__init__(cell)
            for known in (cell.weights, cell.own, cell.incoming, cell.outgoing):
                known.flags.writeable = False  # they outlast the slot
            with self._blaming("__init__"):
                self._inner = users_class(cell)

        def start(self) -> Decision:
            with self._blaming("start"):
                return _checked_decision(self._updated().start(), self)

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

        def _updated(self) -> Algorithm:
            self._inner.decision, self._inner.round = self.decision, self.round
            return self._inner

        @contextmanager
        def _blaming(self, method: str) -> Iterator[None]:
            where = f'algorithm "{name}", {method} at station {self.cell.station} in slot {self.cell.slot}'
            try:
                yield
            except _Broken as broken:
                raise InputError(f"{where}: {broken}.") from None
            except Exception as error:
                raise RunError(f"{where} failed:\n{traceback.format_exc()}") from error

    return Guarded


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
    beams = _numbers(decision.beams, "Decision.beams", (len(users), tx), np.complex128)
    most = (np.abs(beams) ** 2).sum(axis=1).max(initial=0)
    if most > 1 + POWER_ROUNDING:
        raise _Broken(f"a beam has power {most:.6g}, and the limit is 1. Scale it down")
    return Decision(users.astype(np.int64), beams)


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
