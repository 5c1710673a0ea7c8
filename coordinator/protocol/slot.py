"""What any slot leaves behind, whether its stations play rounds or decide at once."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cellfp.agents.events import Opening
from cellfp.coordinator.protocol.calls import Conversation
from cellfp.coordinator.protocol.hosted_air import AnyAir
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.stations import Stations
from cellfp.coordinator.protocol.trace import Trace
from cellfp.network.backhaul.exchange import Backhaul
from cellfp.network.backhaul.imperfect import ImperfectBackhaul
from cellfp.network.radio.air import Reception

CONVERGED, ROUND_LIMIT, OUT_OF_TIME, NO_ROUNDS = "converged", "round-limit", "time-budget", "no-rounds"
ROUNDING = 1e-9  # a smaller relative fall of f_o is not counted
OPENING_STEPS = {"packet": 1, "feedback": 0, "channels": -2, "briefs": -4}  # these key the packets' draws


class Slot(ABC):
    def __init__(self, plan: Plan, stations: Stations, backhaul: Backhaul, air: AnyAir) -> None:
        self._plan, self._stations, self._backhaul, self._air = plan, stations, backhaul, air
        self._trace = Trace(stations, air, bool(plan.trace_every) and backhaul.slot % plan.trace_every == 0)
        self._count = len(stations.snapshots)
        self.decisions = hashlib.blake2b(digest_size=16)
        self.stop_reason = NO_ROUNDS
        # One entry for the start, and one for each round.
        self.f_q: list[float | None] = [None]
        self.quality: list[str | None] = [None]
        self.times_s: list[float] = []
        self.stale_views: list[int] = [0]
        self.views = self.view_ages = 0
        self.control_messages = self.control_bytes = 0

    @property
    def decided_at_s(self) -> float:
        """When data can flow. The last (s, V) still travels, but no decision waits for it."""
        return self._plan.time_budget_s if self.stop_reason == OUT_OF_TIME else self.times_s[-1]

    @abstractmethod
    def play(self) -> Conversation[None]:
        """Until the decisions are on the air."""

    def note_reception(self, reception: Reception) -> None:  # noqa: B027
        """Once the decisions have met the channels."""

    def record(self) -> dict[str, Any]:
        f_o = self._trace.f_o
        traced = [value for value in f_o if value is not None]
        return {
            "decision_time_s": self.decided_at_s,
            "rounds": len(f_o) - 1,
            "stop_reason": self.stop_reason,
            "f_o_falls": sum(later < earlier * (1 - ROUNDING) for earlier, later in pairwise(traced)),
            "traced_rounds": max(len(traced) - 1, 0),
            "views": self.views,
            "stale_views": sum(self.stale_views),
            "view_ages": self.view_ages,
            "view_age_s": self._backhaul.view_age_s(),
            "control_messages": self.control_messages,
            "control_bytes": self.control_bytes,
            "by_round": [self.times_s, f_o, self.f_q, self.quality, self.stale_views],
        }

    def _note_decisions(self, time_s: float) -> None:
        stations = self._stations
        self.decisions.update(b"|".join(stations.places) + b"".join(stations.beams))
        self.times_s.append(time_s)
        self._trace.add(stations.places, stations.beams)

    def _post(self, openings: Sequence[Opening | None], field: str) -> None:
        if any(packets := [opening and getattr(opening, field) for opening in openings]):
            assert isinstance(self._backhaul, ImperfectBackhaul)
            self._backhaul.post(packets, OPENING_STEPS[field], is_resent=field != "briefs")
