"""Runs a list of jobs on the chosen runtime, as many at once as memory allows."""

import itertools
import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import loky

from cellfp.agents.captured import Captured
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.runtimes import memory
from cellfp.coordinator.runtimes.engine import Job, Report, drive
from cellfp.coordinator.runtimes.inline import Inline, run_in_workers
from cellfp.coordinator.runtimes.memory import Need
from cellfp.coordinator.runtimes.ray_session import ray_session, user_started_ray
from cellfp.errors import InputError

MOST_RUNS_AT_ONCE = 32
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
    facts: dict[str, Any] = field(default_factory=dict)  # how it went; no result depends on them

    def runs_that_fit(self) -> int:
        """On this machine, at once. If not even one, an InputError names the setting that would fit."""
        if self.runtime == "inline":
            return self._fit(memory.available_bytes(), sum(self.need) + memory.PROCESS_BYTES, False)
        if self.address or user_started_ray():
            return self._fit(memory.available_bytes(), self.need.coordinator, False)
        return self._fit(memory.available_bytes() - memory.RAY_BYTES, sum(self.need), True)

    def run(self, jobs: Sequence[Job], log: Path, warn: Callable[[str], None]) -> Reports:
        self.facts = {"runtime": self.runtime}
        if jobs:
            yield from self._inline(jobs) if self.runtime == "inline" else self._on_ray(jobs, log, warn)

    def _inline(self, jobs: Sequence[Job]) -> Reports:
        processes = min(self.processes or loky.cpu_count(), self.runs_that_fit() - 1, len(jobs))
        may_have_children = not multiprocessing.current_process().daemon  # a Pool's workers may not
        if processes < 2 or not may_have_children or not all(_can_travel(job.plan) for job in jobs):
            yield from (report for job in jobs for report in drive([job], Inline()))
            return
        left = deque(jobs)
        yield from _begin_alone(left)
        if left:
            self.facts["processes"] = min(processes, len(left))
            yield from run_in_workers(left, self.facts["processes"])

    def _on_ray(self, jobs: Sequence[Job], log: Path, warn: Callable[[str], None]) -> Reports:
        at_once = min(MOST_RUNS_AT_ONCE, self.runs_that_fit())
        began = time.monotonic()
        with ray_session(self.address, log) as is_embedded:
            from cellfp.coordinator.runtimes.ray_runtime import RayRuntime, cluster_memory_bytes

            if not is_embedded:
                at_once = min(at_once, self._fit(cluster_memory_bytes(), self.need.stations, True))
            runtime = RayRuntime(self.stations, self.stations_per_actor, self.transport, is_embedded, warn)
            with closing(runtime):
                runtime.start()
                self.facts["start_up_s"] = round(time.monotonic() - began, 2)
                waiting = iter(jobs)
                try:
                    while batch := list(itertools.islice(waiting, at_once)):
                        yield from drive(batch, runtime)
                finally:
                    self.facts |= runtime.describe()

    def _fit(self, free: float, run_bytes: float, with_actors: bool) -> int:
        actors = memory.actors_bytes(self.stations, self.stations_per_actor) if with_actors else 0
        if actors + run_bytes <= free:
            return int((free - actors) // run_bytes)
        packing = memory.least_per_actor(self.stations, 0.9 * (free - run_bytes)) if with_actors else None
        mend = (
            f"Set runtime.stations_per_actor = {packing} or more."
            if packing
            else "Set backhaul.neighbours, or use fewer cells, users or antennas."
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
    """Work in this process for a while, and leave the rest in `left`. That also compiles the kernels once."""
    began = time.monotonic()
    while left:
        job = left.popleft()
        for report in drive([job], Inline()):
            yield report
            if time.monotonic() - began > ALONE_S and len(left) + bool(report.state) > 1:
                if report.state:
                    left.appendleft(job._replace(state=report.state))
                return
