"""What all kinds of pacing share: a slot's time, its faults, and the record that it leaves behind."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import msgpack

from cellfp.agents.events import Opening
from cellfp.coordinator.protocol.calls import Conversation
from cellfp.coordinator.protocol.hosted_air import AnyAir
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.stations import Stations
from cellfp.coordinator.protocol.trace import Trace
from cellfp.network.backhaul.envelope import Packets
from cellfp.network.backhaul.faults import FaultSchedule
from cellfp.network.radio.air import Reception

CONVERGED, ROUND_LIMIT, OUT_OF_TIME, NO_ROUNDS = "converged", "round-limit", "time-budget", "no-rounds"
NO_COORDINATOR = "no-coordinator"
ROUNDING = 1e-9  # a smaller relative fall of f_o is not counted
OF_STATIONS = "crashed", "down", "misreports"


class World(NamedTuple):
    plan: Plan
    stations: Stations
    air: AnyAir
    backhaul: Any  # a `Backhaul`, or under the barrier a `Broadcast`
    faults: FaultSchedule
    pending: dict[str, Any]  # what takes effect in a later slot


class Slot(ABC):
    """Times count from its opening."""

    def __init__(self, number: int, world: World) -> None:
        self._plan, self._stations, self._air, self._backhaul, self._faults, self._pending = world
        plan, frame, self.number = self._plan, self._air.frame, number
        self._trace = Trace(
            self._stations, self._air, bool(plan.trace_every) and number % plan.trace_every == 0
        )
        self._count, self._until_next_s = len(self._stations.snapshots), frame.between_s(number, number + 1)
        self.now_s = 0.0
        # Rounding must not decide whether a round that ends exactly on the budget counts.
        self._limit_s = (plan.has_rounds and plan.time_budget_s * (1 + 1e-12)) or math.inf
        since_last_s = frame.between_s(number - 1, number) if number else 0.0
        self._is_last = number + 1 == plan.slots
        listed_until_s = math.inf if self._is_last else self._until_next_s
        self._backhaul.open_slot(number, since_last_s, listed_until_s, self._limit_s)
        self._faults.open_slot(number)
        self._conditions = self._faults.conditions
        self.decisions = hashlib.blake2b(digest_size=16)
        self.stop_reason = NO_ROUNDS
        # One entry for the start, and one for each round.
        self.f_q: list[float | None] = [None]
        self.quality: list[str | None] = [None]
        self.times_s: list[float] = []
        self.stale_views: list[int] = [0]
        self._bytes_before: list[int] = [0]
        self._stops_at_s = 0.0  # if stations must be told, and that takes time
        self.steps: list[list[Any]] | None = None  # if the run wants them: station, step, start and end
        self.views = self.view_ages = 0
        self.control_messages = self.control_bytes = 0

    @property
    def decided_at_s(self) -> float:
        """When data can flow. The last (s, V) still travels, but no decision waits for it."""
        return (
            self._plan.time_budget_s
            if self.stop_reason == OUT_OF_TIME
            else max(self.times_s[-1], self._stops_at_s)
        )

    @abstractmethod
    def play(self) -> Conversation[None]:
        """Until the decisions are on the air."""

    def close(self) -> None:
        self._view_age_s = self._backhaul.view_age_s(self.now_s)
        self._backhaul.close_slot(self.now_s, self._until_next_s, self._is_last)

    def note_reception(self, reception: Reception) -> None:  # noqa: B027
        """Once the decisions have met the channels."""

    def record(self) -> dict[str, Any]:
        f_o = self._trace.f_o
        traced = [value for value in f_o if value is not None]
        sent = [b - a for a, b in pairwise([*self._bytes_before[: len(f_o)], self._backhaul.sent_bytes])]
        return {
            "decision_time_s": self.decided_at_s,
            "rounds": len(f_o) - 1,
            "stop_reason": self.stop_reason,
            "f_o_falls": sum(later < earlier * (1 - ROUNDING) for earlier, later in pairwise(traced)),
            "traced_rounds": max(len(traced) - 1, 0),
            "stations_down": len(self._conditions.down),
            "views": self.views,
            "stale_views": sum(self.stale_views),
            "view_ages": self.view_ages,
            "view_age_s": self._view_age_s,
            "control_messages": self.control_messages,
            "control_bytes": self.control_bytes,
            "by_round": [self.times_s, f_o, self.f_q, self.quality, self.stale_views, sent],
            "events": self._backhaul.events,
        }

    def _apply_faults(self, round: int | None) -> bool:
        """Those that hold from this round on. Returns whether the stations must be told."""
        if not (changes := self._faults.move_to(self.number, round)):
            return False
        for change, fault, station in changes:
            event = f"{self._faults.faults[fault].kind} {change}"
            self._backhaul.events.append([round or 0, self.now_s, event, fault, station, -1])
        before, self._conditions = self._conditions, self._faults.conditions
        self._backhaul.apply(self._conditions, self.now_s)
        return any(getattr(before, name) != getattr(self._conditions, name) for name in OF_STATIONS)

    def _note_phase(self, step: int) -> None:
        """All stations that are up begin this step now. Without messages, a slot is one computation."""
        if self.steps is not None and (self._plan.has_rounds or not step):
            ends_s = enumerate((self.now_s + self._conditions.compute_s).tolist())
            self.steps += (
                [i, step, self.now_s, end_s] for i, end_s in ends_s if i not in self._conditions.down
            )

    def _note_decisions(self, time_s: float) -> None:
        stations = self._stations
        self.decisions.update(b"|".join(stations.places) + b"".join(stations.beams))
        self.times_s.append(time_s)
        self._trace.add(stations.places, stations.beams)

    def _count_control(self, round: int, phases: int, shares: int) -> None:
        """So many openings of a phase or a slot, and shares of f_q, each as a msgpack message of its own."""
        if self._stations.algorithm.sends_decisions and self._conditions.has_coordinator:
            opening, share = _control_bytes(self.number.bit_length(), round.bit_length())
            self.control_messages += phases + shares
            self.control_bytes += phases * opening + shares * share


@cache
def _control_bytes(slot_bits: int, round_bits: int) -> tuple[int, int]:
    numbers = (1 << slot_bits) - 1, (1 << round_bits) - 1
    return len(msgpack.packb((0, *numbers))), len(msgpack.packb((*numbers, 0.0, True)))


def by_topic(openings: Sequence[Opening | None]) -> dict[tuple[int, bool], list[Packets | None]]:
    """For each topic, and whether it is sent again, each station's packets."""
    topics: dict[tuple[int, bool], list[Packets | None]] = {}
    for station, opening in enumerate(openings):
        for topic, packets, is_resent in opening.envelopes if opening else ():
            if (topic, is_resent) not in topics:
                topics[topic, is_resent] = [None] * len(openings)
            topics[topic, is_resent][station] = packets
    return topics
