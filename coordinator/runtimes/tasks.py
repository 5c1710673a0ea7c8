"""The inline runtime on a cluster: runs go to it as Ray tasks, which Ray places."""

from collections import deque
from collections.abc import Generator, Sequence
from typing import Any

import ray

from cellfp.agents.hosting.actor import Identity, identity
from cellfp.coordinator.runtimes.engine import Job, Report, take_turn
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.coordinator.runtimes.packed_jobs import PackedJobs, Packer
from cellfp.coordinator.runtimes.remote import finished, result_of, room_awaited, worker_nodes, worker_options
from cellfp.coordinator.runtimes.waiting import POLL_S, Lost, Voice, Wait
from cellfp.errors import RunError

TURN_S = 10.0  # a longer run comes back with a checkpoint, and goes out again
RETRIES = 5
LEAST_QUEUED = 16  # beyond those that run, so that an autoscaler sees the demand


class Tasks:
    def __init__(self, memory_bytes: float, most_at_once: int, voice: Voice) -> None:
        self._memory_bytes, self._most_at_once, self._voice = int(memory_bytes), most_at_once, voice
        self._workers: dict[Identity, int] = {}  # and the slots that each played
        self._latest: deque[Identity] = deque()

    def run(self, jobs: Sequence[Job]) -> Generator[Report, None, None]:
        # With any other max_retries, Ray retries without end a task that its memory monitor has killed.
        options = {"num_cpus": 1, "memory": self._memory_bytes, "max_retries": 0}
        task = ray.remote(**options, **worker_options(False))(_take_turn)
        waiting, packer, wait = deque((job, 0) for job in jobs), Packer(), Wait(self._voice.say)
        running: dict[Any, tuple[Job, int]] = {}  # with the deaths since its last report
        counting, cpus = Wait(self._voice.say), _cpus()
        try:
            while waiting or running:
                if counting.so_far_s > TURN_S:
                    cpus = _cpus()
                    counting.begin()
                while waiting and len(running) < (self._most_at_once or cpus + max(cpus, LEAST_QUEUED)):
                    job, deaths = waiting.popleft()
                    running[task.remote(packer.pack([job]), TURN_S)] = job, deaths
                for call in finished(list(running), POLL_S):
                    job, deaths = running.pop(call)
                    report = self._report(call, deaths, min(cpus, len(running) + 1))
                    if report is None:
                        waiting.appendleft((job, deaths + 1))
                        continue
                    if report.state:
                        waiting.appendleft((job._replace(state=report.state), 0))
                    wait.begin()
                    yield report
                if wait.so_far_s > TURN_S:
                    wait.go_on(f"a run's report, or for {room_awaited(self._memory_bytes)}")
        finally:
            for call in running:
                ray.cancel(call, force=True)

    def nodes_at_work(self) -> set[str]:
        return {worker.node for worker in self._latest}

    def describe(self) -> dict[str, Any]:
        workers = [worker.place() | {"slots": slots} for worker, slots in self._workers.items()]
        return {"processes": len(workers), "workers": workers}

    def _report(self, call: Any, deaths: int, at_work: int) -> Report | None:
        """None if the worker died, and the run has a retry left."""
        try:
            worker, report = result_of(call)
        except Lost as loss:
            if deaths < RETRIES:
                return None
            raise RunError(
                f"a run's worker died {RETRIES + 1} times ({loss}). "
                "The nodes may be short of memory: see ray.log, and Ray's logs on the nodes."
            ) from None
        self._workers[worker] = self._workers.get(worker, 0) + len(report.records)
        self._latest = deque([*self._latest, worker], max(at_work, 1))
        return Report(*report)


def _cpus() -> int:
    return int(sum(node["CPU"] for node in worker_nodes()))


def _take_turn(packed: PackedJobs, turn_s: float) -> tuple[Identity, Report]:
    return identity(), take_turn(packed.jobs()[0], Inline(), turn_s)
