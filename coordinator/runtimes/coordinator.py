"""A group's coordinator. It keeps its runs from turn to turn, and plays them on its station actors."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from cellfp.agents.hosting.actor import Identity, identity
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import Job, Report, dismiss, play_turn
from cellfp.coordinator.runtimes.packed_jobs import PackedJobs
from cellfp.coordinator.runtimes.placement import Placement
from cellfp.coordinator.runtimes.ray_runtime import ActorLayout, RayRuntime
from cellfp.coordinator.runtimes.waiting import Voice

News = list[tuple[str, str]]  # a field of Voice, and its message


class Turn(NamedTuple):
    reports: list[Report]
    facts: dict[str, Any]
    news: News


class Coordinator:
    def __init__(self, placement: Placement, stations: ActorLayout, voice: Voice | None = None) -> None:
        """As an actor it has no voice, and keeps its news until it is asked."""
        self._news: deque[tuple[str, str]] = deque()
        voice = voice or Voice(
            lambda text: self._news.append(("say", text)), lambda text: self._news.append(("warn", text))
        )
        self._runtime = RayRuntime(placement, stations, voice)
        self._runs: dict[int, Run] = {}

    def identify(self) -> Identity:
        return identity()

    def start(self) -> Turn:
        self._runtime.start()
        return Turn([], self.facts(), self.news())

    def play(self, leaving: Sequence[int], arriving: PackedJobs | list[Job], turn_s: float) -> Turn:
        for number in leaving:
            dismiss(number, self._runs, self._runtime)
        for job in arriving.jobs() if isinstance(arriving, PackedJobs) else arriving:
            self._runs[job.number] = Run(job.plan, job.state)
        return Turn(play_turn(self._runs, self._runtime, turn_s), self.facts(), self.news())

    def facts(self) -> dict[str, Any]:
        return self._runtime.describe()

    def news(self) -> News:
        """A second thread answers this, even while a turn is stuck."""
        taken = []
        try:
            while True:
                taken.append(self._news.popleft())
        except IndexError:
            return taken

    def close(self) -> None:
        self._runtime.close()
