"""One run: an algorithm on one drop, at one point of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cellfp.agents.algorithm import Algorithm
from cellfp.agents.registry import find_algorithm
from cellfp.network.arrays import Complexes
from cellfp.network.backhaul.exchange import BackhaulSpec
from cellfp.network.backhaul.settings import Messages
from cellfp.network.radio.drop import DropSpec


@dataclass(frozen=True, eq=False)
class Plan:
    drop: DropSpec
    algorithm: str
    slots: int
    rounds: int
    tolerance: float = 0.0
    backhaul: BackhaulSpec = field(default_factory=BackhaulSpec)
    proportional_fair: bool = False
    averaging: float = 0.01
    shortlist: int = 0
    neighbours: int | None = None
    time_budget_s: float = 0.0
    messages: Messages = field(default_factory=Messages)
    options: Mapping[str, Any] = field(default_factory=dict)
    codebook: Complexes | None = None
    code: bytes | None = None  # a user's algorithm, as it was captured
    start: Complexes | None = None  # (users, tx); a zero row is a silent user
    trace_every: int = 1

    def algorithm_class(self) -> type[Algorithm]:
        return find_algorithm(self.algorithm, self.codebook is not None, self.code)

    def peers_among(self, stations: int) -> int:
        """How many peers each station hears."""
        if not self.algorithm_class().sends_decisions:
            return 0
        return stations - 1 if self.neighbours is None else min(self.neighbours, stations - 1)
