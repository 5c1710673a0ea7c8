"""Runs a list of jobs on the chosen runtime, as many at once as memory allows."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import loky

from cellfp.agents.hosting.connection import MOST_FRAME_BYTES
from cellfp.agents.own_code.captured import Captured
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.runtimes import memory
from cellfp.coordinator.runtimes.compiling import compiling
from cellfp.coordinator.runtimes.engine import Job, Report, drive
from cellfp.coordinator.runtimes.inline import Inline, may_start_workers, run_in_workers
from cellfp.coordinator.runtimes.memory import Need
from cellfp.coordinator.runtimes.ray_session import ray_session, user_started_ray
from cellfp.coordinator.runtimes.settings import port_range
from cellfp.coordinator.runtimes.waiting import POLL_S, Voice
from cellfp.errors import InputError
from cellfp.keys import limits

if TYPE_CHECKING:  # they import Ray
    from cellfp.coordinator.runtimes.groups import Groups
    from cellfp.coordinator.runtimes.tasks import Tasks

MOST_RUNS_AT_ONCE = 16  # in a group; more push each other out of the caches
FEW_RUNS = 8  # enough to share most of the cost of a group's calls
STATION_ROUND_S, GROUP_START_S = 40e-6, 10.0  # of a core, on the paper's network
LEAST_BATCH_BYTES = 2**28
SAFE_SHARE = 0.9  # of a node's memory
ALONE_S = 3.0  # under `inline`, work that ends sooner is not worth starting processes for
MOST_SHIPPED_BYTES = 2**26  # of channels from a file

Reports = Generator[Report, None, None]


@dataclass
class Hosting:
    runtime: str
    address: str | None
    stations: int  # of the largest run
    need: Need  # of the largest run
    stations_per_actor: int = 1
    transport: str = "auto"
    processes: int = 0
    groups: int = 0
    ports: str | None = None
    may_stop_early: bool = False
    facts: dict[str, Any] = field(default_factory=dict)  # how it went; no result depends on them
    nodes_at_work: int = 0  # of a cluster
    _groups: "Groups | None" = None

    def actors(self) -> tuple[int, int]:
        """The stations' actors that are up, and how many there are to be. Any thread may ask."""
        return self._groups.actors() if self._groups else (0, -(-self.stations // self.stations_per_actor))

    def runs_that_fit(self) -> int:
        """On this machine, at once. If not even one, an InputError names the setting that would fit."""
        if self.runtime == "inline":
            free = math.inf if self.address else memory.available_bytes()  # a cluster is checked when joined
            return self._fit(free, sum(self.need) + memory.PROCESS_BYTES, False)
        if self.address or user_started_ray():
            return self._fit(memory.available_bytes(), self.need.coordinator, False)
        return self._fit(memory.available_bytes() - memory.RAY_BYTES, sum(self.need), True)

    def groups_for(self, plans: Sequence[Plan]) -> int:
        """The most that are worth their start."""
        work_s = STATION_ROUND_S * self.stations * sum(plan.slots * (plan.rounds + 1) for plan in plans)
        worthwhile = max(1, int(work_s / GROUP_START_S))
        if self.address or user_started_ray():
            return min(self.groups or max(worthwhile, math.ceil(len(plans) / FEW_RUNS)), len(plans))
        count = min(self.groups or worthwhile, len(plans))  # here one group's actors already share all cores
        group_bytes = self._processes_bytes + sum(self.need)
        fitting = int((memory.available_bytes() - memory.RAY_BYTES) // group_bytes)
        return max(1, min(count, self.groups or loky.cpu_count(), fitting))

    def run(self, jobs: Sequence[Job], log: Path, voice: Voice) -> Reports:
        self.facts = {"runtime": self.runtime}
        if not jobs:
            return
        is_here = not (self.address or user_started_ray())  # a cluster's nodes compile for themselves
        with compiling([job.plan for job in jobs] if is_here else [], voice.say) as finish_compiling:
            if self.runtime == "ray":
                yield from self._in_groups(jobs, log, voice, finish_compiling)
            else:
                finish_compiling()
                yield from self._as_tasks(jobs, log, voice) if self.address else self._inline(jobs)

    @property
    def _processes_bytes(self) -> float:
        """Of a group."""
        return memory.actors_bytes(self.stations, self.stations_per_actor) + memory.PROCESS_BYTES

    def _inline(self, jobs: Sequence[Job]) -> Reports:
        processes = min(self.processes or loky.cpu_count(), self.runs_that_fit() - 1, len(jobs))
        if processes < 2 or not may_start_workers() or not all(_can_travel(job.plan) for job in jobs):
            yield from (report for job in jobs for report in drive([job], Inline()))
            return
        left = deque(jobs)
        yield from _begin_alone(left)
        if left:
            self.facts["processes"] = min(processes, len(left))
            yield from run_in_workers(left, self.facts["processes"])

    def _as_tasks(self, jobs: Sequence[Job], log: Path, voice: Voice) -> Reports:
        with ray_session(self.address, log):
            from cellfp.coordinator.runtimes.remote import worker_nodes
            from cellfp.coordinator.runtimes.tasks import Tasks

            task_bytes = sum(self.need) + memory.PROCESS_BYTES
            self._fit(
                max((node.get("memory", 0) for node in worker_nodes()), default=math.inf), task_bytes, False
            )
            yield from self._follow(Tasks(task_bytes, self.processes, voice), jobs, voice)

    def _in_groups(
        self, jobs: Sequence[Job], log: Path, voice: Voice, finish_compiling: Callable[[], None]
    ) -> Reports:
        count, began = self.groups_for([job.plan for job in jobs]), time.monotonic()
        at_once = min(
            FEW_RUNS if self.may_stop_early else MOST_RUNS_AT_ONCE,
            len(jobs),
            self.runs_that_fit() if count == 1 else len(jobs),
            int(MOST_FRAME_BYTES // self.need.stations),  # a frame holds less than the stations do
        )
        free_here = memory.available_bytes() - memory.RAY_BYTES
        with ray_session(self.address, log, count) as is_embedded:
            from cellfp.coordinator.runtimes.groups import Demand, Groups
            from cellfp.coordinator.runtimes.ray_runtime import ActorLayout

            share = free_here / count if is_embedded else self._share_of_cluster(count)
            at_once = max(1, min(at_once, int((share - self._processes_bytes) // sum(self.need))))
            stations = ActorLayout(
                self.stations, self.stations_per_actor, self.transport, port_range(self.ports)
            )
            groups = self._groups = Groups(Demand(count, at_once, stations, self.need), is_embedded, voice)
            finish_compiling()
            try:
                yield from self._follow(groups, jobs, voice)
            finally:
                self.facts["start_up_s"] = round((groups.started_at or began) - began, 2)

    def _share_of_cluster(self, groups: int) -> float:
        """The memory that a group can take without keeping others from their CPUs."""
        from cellfp.coordinator.runtimes.remote import worker_nodes

        least = self._processes_bytes + LEAST_BATCH_BYTES
        if not (nodes := worker_nodes()):
            return least
        self._fit(sum(node.get("memory", 0) for node in nodes), self.need.stations, True)
        cpus = max(1, sum(node["CPU"] for node in nodes) // groups)
        shares = [node.get("memory", 0) * min(1, cpus / node["CPU"]) for node in nodes]
        return min(max(least, SAFE_SHARE * min(shares)), SAFE_SHARE * sum(n.get("memory", 0) for n in nodes))

    def _follow(self, cluster: "Groups | Tasks", jobs: Sequence[Job], voice: Voice) -> Reports:
        counted_at = -math.inf
        try:
            with closing(cluster.run(jobs)) as reports:
                for report in reports:
                    if time.monotonic() - counted_at > POLL_S:
                        self.nodes_at_work, counted_at = len(cluster.nodes_at_work()), time.monotonic()
                    yield report
        finally:
            self.facts |= cluster.describe()
            places = (place for key in ("actors", "groups", "workers") for place in self.facts.get(key, ()))
            if len(kinds := sorted({place["processor"] for place in places})) > 1:
                voice.warn(
                    f"this ran on different processors ({', '.join(kinds)}), which can round differently. "
                    "A repeat may give other digests and slightly other figures."
                )

    def _fit(self, free: float, run_bytes: float, with_actors: bool) -> int:
        actors = memory.actors_bytes(self.stations, self.stations_per_actor) if with_actors else 0
        if actors + run_bytes <= free:
            return int(min((free - actors) / run_bytes, limits.RUNS))
        packing = memory.least_per_actor(self.stations, 0.9 * (free - run_bytes)) if with_actors else None
        mend = (
            f"Set runtime.stations_per_actor = {packing} or more."
            if packing
            else "Set backhaul.neighbours and radio.near_cells, or use fewer cells, users or antennas."
        )
        raise InputError(
            f"this needs about {(actors + run_bytes) / 2**30:,.1f} GiB of memory, "
            f"and {max(free, 0) / 2**30:,.1f} GiB are free. {mend}"
        )


def _can_travel(plan: Plan) -> bool:
    """To a worker process, with each turn."""
    channels = plan.drop.given.channels
    is_held = plan.code and Captured.unpacked(plan.code).obstacle
    return not is_held and (channels is None or channels.nbytes <= MOST_SHIPPED_BYTES)


def _begin_alone(left: deque[Job]) -> Reports:
    """Work in this process for a while, and leave the rest in `left`."""
    began = time.monotonic()
    while left:
        job = left.popleft()
        for report in drive([job], Inline()):
            yield report
            if time.monotonic() - began > ALONE_S and len(left) + bool(report.state) > 1:
                if report.state:
                    left.appendleft(job._replace(state=report.state))
                return
