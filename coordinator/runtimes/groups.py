"""Shares runs among groups. Ray decides how many of those that are asked for get room, where and when.

After each turn a group's runs are brought to an even share, so a group that starts late gets work from the
others. The runs of a group that is lost go on elsewhere from their last reports, which changes no result.
"""

import math
import time
from collections import deque
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import ray
from ray.exceptions import LocalRayletDiedError

from cellfp.coordinator.runtimes import memory
from cellfp.coordinator.runtimes.engine import Job, Report
from cellfp.coordinator.runtimes.group import Group, OnlyGroup
from cellfp.coordinator.runtimes.packed_jobs import Packer
from cellfp.coordinator.runtimes.placement import Placement
from cellfp.coordinator.runtimes.ray_runtime import MOST_DEATHS, ActorLayout
from cellfp.coordinator.runtimes.remote import finished, room_awaited
from cellfp.coordinator.runtimes.waiting import POLL_S, Lost, Voice, Wait
from cellfp.errors import RunError

LEAST_ASKED_AHEAD = 16  # or as many as are placed, so an autoscaler can double the cluster at each step
SETTLE_AFTER_S = 3.0  # for one CPU, if Ray does not grant more


class Demand(NamedTuple):
    groups: int
    runs_at_once: int  # in each
    stations: ActorLayout
    need: memory.Need  # of a run

    def memory_bytes(self) -> list[float]:
        """Of each station actor, and last of the coordinator if it is an actor."""
        actors, runs = self.stations.actors, self.runs_at_once
        held = [self.need.stations / actors] * actors + [self.need.coordinator] * (self.groups > 1)
        return [memory.PROCESS_BYTES + runs * size for size in held]


class Groups:
    def __init__(self, demand: Demand, is_embedded: bool, voice: Voice) -> None:
        self._demand, self._is_embedded, self._voice = demand, is_embedded, voice
        self._live: list[Group] = []
        self._all: list[Group] = []  # that were placed
        self._waiting: deque[Job] = deque()
        self._packer, self._wait = Packer(), Wait(voice.say)
        self._lost = 0
        self._lost_in_a_row = self._most_placed = 0  # since the last report
        self._is_modest = False
        self.started_at: float | None = None

    def run(self, jobs: Sequence[Job]) -> Generator[Report, None, None]:
        self._waiting.extend(jobs)
        self._wait.begin()  # compiling the kernels was no wait for the cluster
        try:
            while unfinished := len(self._waiting) + sum(len(group.jobs) for group in self._live):
                self._ask_for(min(self._demand.groups, unfinished))
                self._hand_out(unfinished)
                yield from self._collect()
        finally:
            for group in self._live:
                group.close()

    def nodes_at_work(self) -> set[str]:
        return {node for group in self._live if group.facts for node in group.facts["nodes"]}

    def actors(self) -> tuple[int, int]:
        placed = [group for group in tuple(self._live) if group.is_placed]
        return sum(group.actors_up() for group in placed), max(len(placed), 1) * self._demand.stations.actors

    def describe(self) -> dict[str, Any]:
        started = [(group.identity, group) for group in self._all if group.identity and group.facts]
        facts = [group.facts for _, group in started]
        return {
            "transport": "calls" if any(own["transport"] == "calls" for own in facts) else "socket",
            "actors": [
                actor | {"group": place} for place, own in enumerate(facts) for actor in own["actors"]
            ],
            **{key: sum(own[key] for own in facts) for key in ("actors_killed_by_faults", "actors_lost")},
            "groups": [identity.place() | {"slots": group.slots_played} for identity, group in started],
            "groups_lost": self._lost,
        }

    def _ask_for(self, count: int) -> None:
        placed = sum(group.is_placed for group in self._live)
        self._most_placed = max(self._most_placed, placed)
        if placed:
            self._wait.begin()
        elif self._live:
            self._wait.go_on(room_awaited(sum(self._demand.memory_bytes())))
            if self._wait.so_far_s > SETTLE_AFTER_S and not self._is_modest:
                self._is_modest = True  # CPUs that looked free may be those of a draining node
                for group in [group for group in self._live if group.placement.cpus > 1]:
                    self._drop(group)
        spare = [group for group in self._live if not group.jobs]
        for group in sorted(spare, key=lambda it: (it.is_placed, not it.call))[
            : max(len(self._live) - count, 0)
        ]:
            self._drop(group)
        if (missing := min(count, placed + max(placed, LEAST_ASKED_AHEAD)) - len(self._live)) > 0:
            sizes = self._demand.memory_bytes()
            free = 0 if self._is_modest else int(ray.available_resources().get("CPU", 0))
            cpus = max(1, min(free // count, len(sizes)))
            kind = Group if self._demand.groups > 1 else OnlyGroup
            for _ in range(missing):
                placement = Placement(cpus, sizes, self._is_embedded)
                self._live.append(kind(placement, self._demand.stations, self._voice))

    def _hand_out(self, unfinished: int) -> None:
        placed = [group for group in self._live if group.is_placed]
        share = min(math.ceil(unfinished / max(len(placed), 1)), self._demand.runs_at_once)
        for group in [group for group in placed if group.call is None]:
            leaving = list(group.jobs)[share:]
            self._waiting.extendleft(group.jobs.pop(number) for number in reversed(leaving))
            arriving = [
                self._waiting.popleft() for _ in range(min(share - len(group.jobs), len(self._waiting)))
            ]
            group.jobs |= {job.number: job for job in arriving}
            if group.jobs:
                self.started_at = self.started_at or time.monotonic()
                group.play(leaving, arriving, self._packer)

    def _collect(self) -> Generator[Report, None, None]:
        busy = [group for group in self._live if group.call is not None]
        calls = [group.call for group in busy if not callable(group.call)]
        ended = finished(calls, POLL_S) if calls else set()
        for group in busy:
            try:
                if not callable(group.call) and group.call not in ended:
                    group.watch()
                    continue
                if not group.is_placed:
                    self._all.append(group)
                reports = group.advance()
            except Lost as loss:
                self._lose(group, loss)
                continue
            if reports:
                self._lost_in_a_row = self._most_placed = 0
            yield from reports

    def _lose(self, group: Group, loss: Lost) -> None:
        self._drop(group)
        self._lost, self._lost_in_a_row = self._lost + 1, self._lost_in_a_row + 1
        if self._lost_in_a_row >= MOST_DEATHS * max(
            self._most_placed, 1 + sum(it.is_placed for it in self._live)
        ):
            cause = (
                "The node that this command runs on has left the cluster: resume on the head node."
                if str(loss) == LocalRayletDiedError.__name__
                else "The nodes may be short of memory: see ray.log, and Ray's logs on the nodes."
            )
            raise RunError(
                f"groups of actors were lost again and again without finishing a slot (last: {loss}). {cause}"
            )
        self._voice.warn(
            f"a group of actors was lost ({loss}). "
            "Its runs go on from their last checkpoints; the results do not change."
        )

    def _drop(self, group: Group) -> None:
        self._live.remove(group)
        self._waiting.extendleft(reversed(group.jobs.values()))
        group.close()
