"""One run: an algorithm on one drop, at one point of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cellfp.agents.algorithms.registry import calls_for_variant, find_algorithm
from cellfp.agents.interface.algorithm import AnyAlgorithm
from cellfp.agents.interface.directed import MOST_SEEN, Directed
from cellfp.agents.interface.real_time import never_waits
from cellfp.agents.interface.scheduler import Scheduler
from cellfp.agents.mac.power_control import PowerControl
from cellfp.agents.messages.settings import Messages
from cellfp.base.arrays import Complexes, Integers
from cellfp.errors import InputError
from cellfp.network.backhaul.spec import BackhaulSpec
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.knowledge import Needs
from cellfp.network.radio.settings import Traffic


@dataclass(frozen=True, eq=False)
class Plan:
    drop: DropSpec
    algorithm: str
    slots: int  # all that are played, the warm-up's too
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
    common_start: PowerControl | None = None  # `scheduling.start`
    start: Complexes | None = None  # (users, tx); a zero row is a silent user
    trace_every: int = 1
    traffic: Traffic = field(default_factory=Traffic)
    warmup: int = 0
    records_stations: bool = False  # each one's rate in every slot
    staleness: float | None = None  # in rounds, or infinite; None keeps the barrier

    @property
    def counted(self) -> range:
        """The slots after the warm-up."""
        return range(self.warmup, self.slots)

    @property
    def shown_slot(self) -> int:
        """Whose timeline is of most interest: the first counted one, or that in which a fault begins."""
        planned = (fault.slot for fault in self.backhaul.faults if fault.probability is None)
        return max(min(planned, default=0), self.warmup)

    @property
    def is_variant(self) -> bool:
        """Whether its keys call for the second form of a built-in algorithm."""
        has_codebook, has_p0 = self.codebook is not None, self.options.get("p0") is not None
        has_grants = self.drop.radio.grants == "nr"
        return calls_for_variant(self.algorithm, codebook=has_codebook, grants=has_grants, p0=has_p0)

    def algorithm_class(self) -> type[AnyAlgorithm]:
        return find_algorithm(self.algorithm, self.is_variant, self.code)

    def sites(self, stations: int) -> Integers:
        """Of each station."""
        if self.drop.radio.reception == "site":
            return np.arange(stations)
        listed = self.drop.given.sites
        return np.arange(stations) // self.drop.layout.sectors if listed is None else listed

    def peers_among(self, stations: int) -> int:
        """The most peers that a station hears."""
        if not self.algorithm_class().sends_decisions:
            return 0
        joined = stations if self.backhaul.joins_sites else int(np.bincount(self.sites(stations)).max())
        most = min(self.drop.radio.near_cells or joined, joined) - 1
        return most if self.neighbours is None else min(self.neighbours, most)

    @property
    def sees_all(self) -> bool:
        """Whether it is a reference, whose stations measure every cell and need no backhaul."""
        algorithm = self.algorithm_class()
        return issubclass(algorithm, Directed) and algorithm.sees_all

    def check_size(self, stations: int, users: int, rx: int, tx: int) -> None:
        if self.sees_all and (seen := stations * users * rx * tx * self.drop.radio.subbands) > MOST_SEEN:
            raise InputError(
                f"{self.algorithm} searches all channels in one place, and takes at most {MOST_SEEN:,} of "
                f"them: stations x users x station antennas x user antennas x subbands is {seen:,} here. "
                "Leave it out, or judge by a smaller network."
            )

    @property
    def is_real_time(self) -> bool:
        return never_waits(self.algorithm_class())

    @property
    def keeps_to_budget(self) -> bool:
        """Whether it can: `Slot.allowance` tells it the budget."""
        algorithm = self.algorithm_class()
        return issubclass(algorithm, Scheduler) and algorithm.sends_decisions

    @property
    def takes_start(self) -> bool:
        """Whether `scheduling.start` applies. A built-in baseline stays as it is."""
        return self.has_rounds or (bool(self.code) and not self.is_real_time)

    @property
    def counts_bits(self) -> bool:
        """Otherwise an SINR is all that a rate depends on."""
        return self.drop.radio.rates == "nr" or self.traffic.has_files

    @property
    def has_rounds(self) -> bool:
        """Worth the name: an algorithm that sends nothing may iterate, but alone and in no time."""
        return self.algorithm_class().sends_decisions and not self.is_real_time

    @property
    def has_no_barrier(self) -> bool:
        return self.staleness is not None and self.has_rounds

    @property
    def feedback(self) -> str | None:
        """An algorithm that cannot read prices gets receivers."""
        algorithm = self.algorithm_class()
        if not algorithm.sends_feedback:
            return None
        return self.messages.feedback if algorithm.reads_prices else "receivers"

    @property
    def sends_channels(self) -> bool:
        return self.feedback == "receivers" and self.messages.channels == "sent"

    def needs(self, stations: int) -> Needs:
        reads_outgoing = self.feedback == "receivers" or self.algorithm_class().reads_outgoing
        near = min(self.drop.radio.near_cells or stations, stations)
        return Needs(
            neighbours=near - 1 if self.sees_all else self.peers_among(stations),
            outgoing=reads_outgoing and self.messages.channels == "free",
            listened=self.sends_channels or self.feedback == "prices",
            over_background=not self.is_real_time,
            interference=self.is_real_time or self.drop.radio.rates == "nr",
            within_site=not (self.backhaul.joins_sites or self.sees_all),
        )
