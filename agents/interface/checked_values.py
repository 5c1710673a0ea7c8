"""Checks of what a user's algorithm returns or sends. The kernels trust their input."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellfp.agents.interface.algorithm import Algorithm, AnyAlgorithm, Decision, Feedback
from cellfp.agents.interface.real_time import MOST_LEAD
from cellfp.agents.interface.scheduler import CellSetup
from cellfp.agents.messages.kinds.brief import MOST_PLAN_LEAD
from cellfp.agents.messages.kinds.own import MOST_BYTES
from cellfp.agents.messages.outbox import Outbox
from cellfp.base.arrays import Complexes, Flags

POWER_ROUNDING = 1e-9
RULED_OUT = "it sends what sends_decisions or sends_feedback on the class rules out"


class Broken(Exception):
    """A value that breaks the interface."""


class CheckedOutbox:
    """In the place of a user's scheduler's `Outbox`."""

    def __init__(self, outbox: Outbox, cell: CellSetup, algorithm: AnyAlgorithm) -> None:
        self._outbox, self._cell, self._algorithm, self.allowance = outbox, cell, algorithm, outbox.allowance

    def own(self, data: Any, to: Any) -> None:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise Broken(
                f"send takes bytes, not a {type(data).__name__}. Use array.tobytes() or text.encode()"
            )
        if len(data := bytes(data)) > MOST_BYTES:
            raise Broken(
                f"a message of {len(data):,} bytes is too large. Send at most {MOST_BYTES:,} at once"
            )
        self._outbox.own(data, self._recipients(to))

    def plan(self, beams: Any, lead: Any, to: Any) -> None:
        self._outbox.plan(
            checked_schedule(beams, "a plan", self._cell), checked_lead(lead), self._recipients(to)
        )

    def receivers(self, y: Any, lead: Any, to: Any) -> None:
        self._outbox.receivers(self._receivers(y), checked_lead(lead), self._recipients(to))

    def briefs(self, to: Any, plan: Any, receivers: Any) -> None:
        cell = self._cell
        to = sorted(set(self._recipients(range(cell.peers) if to is None else to, cell.peers) or ()))
        if any(
            own is not None and (not isinstance(own, Sequence) or len(own) != 3) for own in (plan, receivers)
        ):
            raise Broken(
                "a brief's plan and receivers each have three parts: the array, its lead, and whose go"
            )
        if plan is not None:
            is_planned = _flags(plan[2], (cell.peers, cell.users))
            plan = (
                checked_schedule(plan[0], "a plan", cell),
                checked_lead(plan[1], MOST_PLAN_LEAD),
                is_planned,
            )
        if receivers is not None:
            if plan is None:
                raise Broken("a brief with receivers needs a plan too, which may list nobody")
            is_priced = _flags(receivers[2], cell.peer_of.shape) & np.isin(cell.peer_of, to)
            receivers = self._receivers(receivers[0]), checked_lead(receivers[1]), is_priced
        self._outbox.briefs(to, plan, receivers)

    def _receivers(self, y: Any) -> Any:
        if not self._algorithm.sends_feedback:
            raise Broken(RULED_OUT)
        shape = self._cell.subbands, *np.shape(y)[1:2], self._cell.station_antennas
        return checked_numbers(y, "the receivers", shape, np.complex128)

    def _recipients(self, to: Any, count: int | None = None) -> list[int] | None:
        if not self._algorithm.sends_decisions:
            raise Broken(RULED_OUT)
        if to is None:
            return None
        count = len(self._cell.is_own_site) if count is None else count
        chosen: list[Any] = list(to) if np.iterable(to) else [to]
        for peer in chosen:
            if isinstance(peer, bool) or not isinstance(peer, int | np.integer) or not 0 <= peer < count:
                there = (
                    f"They count from 0 to {count - 1}, not by station" if count else "This station has none"
                )
                raise Broken(f"there is no peer {peer}. {there}")
        return list(map(int, chosen))


def _flags(value: Any, shape: tuple[int, ...]) -> Flags:
    if (flags := np.array(value, order="C")).shape != shape or flags.dtype != bool:
        raise Broken(f"whose entries go in a brief must be booleans of shape {shape}")
    return flags


def checked_lead(lead: Any, most: int = MOST_LEAD) -> int:
    if not isinstance(lead, int | np.integer) or not 0 <= lead <= most:
        raise Broken(f"a lead must be a whole number of slots from 0 to {most:,}, not {lead!r}")
    return int(lead)


def checked_covariance(value: Any, shape: tuple[int, ...]) -> Any:
    covariance = checked_numbers(value, "the expected covariance", shape, np.complex128)
    rounding = POWER_ROUNDING * np.abs(covariance).max()
    is_hermitian = np.abs(covariance - covariance.conj().swapaxes(-1, -2)).max() <= rounding
    if not is_hermitian or np.linalg.eigvalsh(covariance).min() < 1 - rounding:
        raise Broken("the expected covariance must be Hermitian and include the noise, which is np.eye(M)")
    return covariance


def checked_decision(decision: Any, algorithm: Algorithm) -> Decision:
    if not isinstance(decision, Decision):
        raise Broken(f"return a cellfp.Decision, not a {type(decision).__name__}")
    count, _, tx = algorithm.cell.own.shape
    users = np.asarray(decision.users)
    if users.ndim != 1 or (users.size and users.dtype.kind not in "iu"):
        raise Broken("Decision.users must be a row of integers")
    if len(set(users.tolist())) < len(users) or not all(0 <= user < count for user in users):
        raise Broken(f"Decision.users must be distinct places from 0 to {count - 1}, not {users.tolist()}")
    if algorithm.lists_all_users and users.tolist() != list(range(count)):
        raise Broken("with lists_all_users, Decision.users must be every user in order")
    return Decision(
        users.astype(np.int64), _checked_beams(decision.beams, "Decision.beams", (len(users), tx))
    )


def checked_schedule(value: Any, what: str, cell: CellSetup) -> Complexes:
    shape = cell.subbands, cell.users, cell.user_antennas
    if cell.precoders is None:
        return _checked_beams(value, what, shape)
    beams: Complexes = checked_numbers(value, what, shape, np.complex128)
    if (most := (np.abs(beams) ** 2).sum(axis=2).mean(axis=0).max(initial=0)) > 1 + POWER_ROUNDING:
        raise Broken(f"a user's mean power on the subbands is {most:.6g}, past the limit 1. Scale it down")
    return beams


def _checked_beams(value: Any, what: str, shape: tuple[int, ...]) -> Complexes:
    beams: Complexes = checked_numbers(value, what, shape, np.complex128)
    most = (np.abs(beams) ** 2).sum(axis=-1).max(initial=0)
    if most > 1 + POWER_ROUNDING:
        raise Broken(f"a beam has power {most:.6g}, and the limit is 1. Scale it down")
    return beams


def checked_feedback(feedback: Any, algorithm: Algorithm) -> Feedback:
    if not isinstance(feedback, Feedback):
        raise Broken("return a cellfp.Feedback, or set sends_feedback = False on the class")
    rows = np.shape(feedback.y)[:1]
    y = checked_numbers(feedback.y, "Feedback.y", (*rows, algorithm.cell.own.shape[1]), np.complex128)
    if (feedback.d is not None) != algorithm.sends_weights:
        raise Broken("give Feedback.d exactly if the class sets sends_weights = True")
    if feedback.d is None:
        return Feedback(y)
    d = checked_numbers(feedback.d, "Feedback.d", rows, np.float64)
    if (d < 0).any():
        raise Broken("Feedback.d must not be negative")
    return Feedback(y, d)


def checked_numbers(value: Any, what: str, shape: tuple[int, ...], dtype: type[np.number[Any]]) -> Any:
    array = np.asarray(value)
    if not np.can_cast(array.dtype, dtype, "same_kind") or not np.isfinite(array).all():
        raise Broken(f"{what} must hold finite numbers of type {dtype.__name__}")
    if array.shape != shape and (array.size or 0 not in shape):
        raise Broken(f"{what} must have shape {shape}, not {array.shape}")
    return np.array(array.reshape(shape), dtype, order="C")
