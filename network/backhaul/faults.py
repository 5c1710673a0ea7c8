"""Which faults hold in a slot and round, and what they do to stations and links."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Flags, Reals
from cellfp.base.draws import uniforms
from cellfp.network.backhaul.links import LinkRule, Links

EVERY_STATION = -1
STATION_FAULTS = ("crash", "pause", "straggler", "misreport")


@dataclass(frozen=True)
class Fault:
    kind: str  # one of STATION_FAULTS, "partition", "degrade" or "coordinator-down"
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
    mean_slots: float | None = None
    scale_db: float = 0.0

    def end(self, slot: int, drawn_slots: int | None = None) -> tuple[float, float]:
        """The first (slot, round) without the episode that begins in `slot`. It may have drawn its length."""
        if drawn_slots:
            return slot + drawn_slots, 0
        if self.rounds is not None:
            return slot, self.round + self.rounds
        return (math.inf if self.slots is None else slot + self.slots), 0

    def holds(self, episode: "Episode", slot: int, round: int | None) -> bool:
        begins, ends = (episode.slot, self.round), self.end(episode.slot, episode.drawn_slots)
        return begins <= (max(begins, (slot, 0)) if round is None else (slot, round)) < ends


class Episode(NamedTuple):
    fault: int  # its place in the list of faults
    station: int  # EVERY_STATION for a fault of links
    slot: int  # where it begins
    drawn_slots: int | None = None


class Conditions:
    """What some faults do together, each given with its station."""

    def __init__(self, holding: Sequence[tuple[Fault, int]], stations: int, compute_s: float) -> None:
        self.crashed = frozenset(station for fault, station in holding if fault.kind == "crash")
        self.down = self.crashed | {station for fault, station in holding if fault.kind == "pause"}
        self.is_down: Flags = np.isin(np.arange(stations), list(self.down))
        self.delays_s: Reals = np.zeros(stations)
        for fault, station in holding:
            if fault.kind == "straggler" and station not in self.down:
                self.delays_s[station] = max(self.delays_s[station], fault.delay_s)
        self.compute_s: Reals = compute_s + self.delays_s  # of each station's step
        self.slowest_s = float(self.compute_s.max())
        self.misreports: dict[int, float] = {}  # by how many dB. The larger error holds
        for fault, station in sorted(holding, key=lambda own: (abs(own[0].scale_db), own[0].scale_db)):
            if fault.scale_db:
                self.misreports[station] = fault.scale_db
        self.has_coordinator = all(fault.kind != "coordinator-down" for fault, _ in holding)
        self.of_links = [fault for fault, _ in holding if fault.kind in ("partition", "degrade")]
        self.rules = [fault.rule for fault in self.of_links if fault.rule]

    def cuts(self, links: Links) -> Flags:
        is_cut = np.zeros(len(links), bool)
        for partition in (fault for fault in self.of_links if fault.kind == "partition"):
            group_of = np.full(len(links.peers), len(partition.groups))
            for place, group in enumerate(partition.groups):
                group_of[list(group)] = place
            sending, receiving = group_of[links.senders], group_of[links.receivers]
            is_cut |= sending < receiving if partition.one_way else sending != receiving
        return is_cut


class FaultSchedule:
    def __init__(self, faults: Sequence[Fault], links: Links, compute_s: float) -> None:
        self.faults, self._links, self._compute_s = faults, links, compute_s
        self._purposes = _purposes(faults)
        self._episodes: list[Episode] = []
        self._activate(frozenset())

    def open_slot(self, slot: int) -> None:
        """Call once for each slot, in order."""
        self._episodes = [
            past
            for past in self._episodes
            if self.faults[past.fault].end(past.slot, past.drawn_slots) > (slot, 0)
        ]
        for place, fault in enumerate(self.faults):
            # While it lasts for good or for a drawn length, an episode has no successor.
            lasting = {past.station for past in self._episodes if past.fault == place and fault.slots is None}
            self._episodes += [
                Episode(place, hit, slot, self._drawn_slots(place, hit, slot))
                for hit in self._hit(place, slot)
                if hit not in lasting
            ]

    def move_to(self, slot: int, round: int | None) -> list[tuple[str, int, int]]:
        """Update `conditions`, and list the changes as ("begins" or "ends", fault, station).

        In a slot without rounds, a fault holds if it would in any round.
        """
        before = self._active
        if not before and not self._episodes:
            return []
        active = frozenset(
            (own.fault, own.station)
            for own in self._episodes
            if self.faults[own.fault].holds(own, slot, round)
        )
        if active != before:
            self._activate(active)
        ended = [("ends", *episode) for episode in sorted(before - active)]
        return ended + [("begins", *episode) for episode in sorted(active - before)]

    def state(self) -> dict[str, Any]:
        return {"episodes": self._episodes, "active": sorted(self._active)}

    def restore(self, state: dict[str, Any]) -> None:
        self._episodes = [Episode(*episode) for episode in state["episodes"]]
        self._activate(frozenset(map(tuple, state["active"])))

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

    def _drawn_slots(self, place: int, station: int, slot: int) -> int | None:
        """Geometric, from 1 on."""
        if (mean := self.faults[place].mean_slots) is None:
            return None
        (draw,) = uniforms(
            self._links.key(f"length of {self._purposes[place]}"), np.array([slot]), np.array([station])
        )
        return 1 + int(math.log1p(-draw) / math.log1p(-1 / mean)) if mean > 1 else 1

    def _activate(self, active: frozenset[tuple[int, int]]) -> None:
        """Each is a fault's place and its station."""
        self._active, holding = active, [(self.faults[place], station) for place, station in sorted(active)]
        self.conditions = Conditions(holding, len(self._links.peers), self._compute_s)


def _purposes(faults: Sequence[Fault]) -> dict[int, str]:
    """What keys each random fault's draws: what it is, so that adding another kind moves none of them.

    Faults that are alike are numbered, or they would strike together, but not by their order in the file.
    """
    purposes, seen = {}, Counter[str]()
    for place, fault in sorted(enumerate(faults), key=lambda listed: repr(listed[1])):
        if fault.probability is not None or fault.mean_slots:
            ends = (fault.rule.senders, fault.rule.receivers) if fault.rule else None
            what = f"{fault.kind} {fault.round} {fault.groups} {ends}"
            purposes[place] = f"{what} {seen[what]}" if seen[what] else what
            seen[what] += 1
    return purposes
