"""Which faults hold in a slot and round, and what they do to stations and links."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Flags, Reals
from cellfp.base.draws import uniforms
from cellfp.network.backhaul.links import CUT, LinkRule, Links

EVERY_STATION = -1
STATION_FAULTS = ("crash", "pause", "straggler")


@dataclass(frozen=True)
class Fault:
    kind: str  # one of STATION_FAULTS, "partition" or "degrade"
    slot: int = 0
    round: int = 0
    slots: int | None = None
    rounds: int | None = None
    probability: float | None = None
    station: int | None = None
    delay_s: float = 0.0
    groups: Sequence[Sequence[int]] = ()
    one_way: bool = False
    rule: LinkRule | None = None

    def end(self, slot: int) -> tuple[float, float]:
        """The first (slot, round) without the episode that begins in `slot`."""
        if self.rounds is not None:
            return slot, self.round + self.rounds
        return (math.inf if self.slots is None else slot + self.slots), 0

    def holds(self, first: int, slot: int, round: int | None) -> bool:
        begins = first, self.round
        return begins <= (max(begins, (slot, 0)) if round is None else (slot, round)) < self.end(first)


class Episode(NamedTuple):
    fault: int  # its place in the list of faults
    station: int  # EVERY_STATION for a fault of links
    slot: int  # where it begins


@dataclass(frozen=True)
class Conditions:
    active: frozenset[tuple[int, int]]  # (fault, station)
    crashed: Flags
    down: Flags  # crashed or paused
    delays_s: Reals
    settings: Reals  # of the links


class FaultSchedule:
    def __init__(self, faults: Sequence[Fault], rules: Sequence[LinkRule], links: Links) -> None:
        self.faults, self._rules, self._links = faults, rules, links
        self._purposes = _purposes(faults)
        self._episodes: list[Episode] = []
        self.conditions = self._conditions(frozenset())

    def open_slot(self, slot: int) -> None:
        """Call once for each slot, in order."""
        self._episodes = [
            past for past in self._episodes if self.faults[past.fault].end(past.slot) > (slot, 0)
        ]
        for place, fault in enumerate(self.faults):
            # An episode without an end needs no successor, which keeps the list bounded.
            lasting = {past.station for past in self._episodes if past.fault == place and fault.slots is None}
            self._episodes += [
                Episode(place, hit, slot) for hit in self._hit(place, slot) if hit not in lasting
            ]

    def move_to(self, slot: int, round: int | None) -> list[tuple[str, int, int]]:
        """Update `conditions`, and list the changes as ("begins" or "ends", fault, station).

        In a slot without rounds, a fault holds if it would in any round.
        """
        before = self.conditions.active
        if not before and not self._episodes:
            return []
        active = frozenset(
            (place, station)
            for place, station, first in self._episodes
            if self.faults[place].holds(first, slot, round)
        )
        if active != before:
            self.conditions = self._conditions(active)
        ended = [("ends", *episode) for episode in sorted(before - active)]
        return ended + [("begins", *episode) for episode in sorted(active - before)]

    def state(self) -> Any:
        return self._episodes, sorted(self.conditions.active)

    def restore(self, state: Any) -> None:
        self._episodes = [Episode(*episode) for episode in state[0]]
        self.conditions = self._conditions(frozenset(map(tuple, state[1])))

    def _hit(self, place: int, slot: int) -> list[int]:
        fault = self.faults[place]
        if slot < fault.slot or (fault.probability is None and slot > fault.slot):
            return []
        if fault.kind not in STATION_FAULTS:
            targets = np.array([EVERY_STATION])
        else:
            targets = (
                np.arange(len(self._links.peers)) if fault.station is None else np.array([fault.station])
            )
        if fault.probability is not None:
            key = self._links.key(self._purposes[place])
            targets = targets[uniforms(key, np.full(len(targets), slot), targets) < fault.probability]
        return [int(target) for target in targets]

    def _conditions(self, active: frozenset[tuple[int, int]]) -> Conditions:
        stations = len(self._links.peers)
        crashed, down, delays_s = np.zeros(stations, bool), np.zeros(stations, bool), np.zeros(stations)
        holding = [(self.faults[place], station) for place, station in sorted(active)]
        settings = self._links.settings(self._rules, [fault.rule for fault, _ in holding if fault.rule])
        for fault, station in holding:
            if fault.kind == "partition":
                settings[self._separated(fault), CUT] = 1
            elif fault.kind == "straggler":
                delays_s[station] = max(delays_s[station], fault.delay_s)
            elif fault.kind != "degrade":
                down[station] = True
                crashed[station] |= fault.kind == "crash"
        return Conditions(active, crashed, down, delays_s, settings)

    def _separated(self, partition: Fault) -> Flags:
        group_of = np.full(len(self._links.peers), len(partition.groups))
        for place, group in enumerate(partition.groups):
            group_of[list(group)] = place
        sending, receiving = group_of[self._links.senders], group_of[self._links.receivers]
        separated: Flags = sending < receiving if partition.one_way else sending != receiving
        return separated


def _purposes(faults: Sequence[Fault]) -> dict[int, str]:
    """What keys each random fault's draws: what it is, so that adding another kind moves none of them.

    Faults that are alike are numbered, or they would strike together, but not by their order in the file.
    """
    purposes, seen = {}, Counter[str]()
    for place, fault in sorted(enumerate(faults), key=lambda listed: repr(listed[1])):
        if fault.probability is not None:
            ends = (fault.rule.senders, fault.rule.receivers) if fault.rule else None
            what = f"{fault.kind} {fault.round} {fault.groups} {ends}"
            purposes[place] = f"{what} {seen[what]}" if seen[what] else what
            seen[what] += 1
    return purposes
