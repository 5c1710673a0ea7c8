"""One group, as the command holds it: placed by Ray, started, and then given runs turn by turn."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from cellfp.agents.hosting.actor import Identity
from cellfp.coordinator.runtimes.coordinator import Coordinator, News, Turn
from cellfp.coordinator.runtimes.engine import REPORT_EVERY_S, Job, Report
from cellfp.coordinator.runtimes.packed_jobs import Packer
from cellfp.coordinator.runtimes.placement import Placement
from cellfp.coordinator.runtimes.ray_runtime import ActorLayout
from cellfp.coordinator.runtimes.remote import check_version, is_ready, result_of
from cellfp.coordinator.runtimes.waiting import ANSWER_S, Voice, Wait

TURN_S_PER_RUN = 0.3  # so a group sends the command a few checkpoints a second, however many runs it has
ASK_AFTER_S = 5.0


class Group:
    """Its coordinator is an actor. Raises Lost when that is, or when its stations cannot be restarted."""

    def __init__(self, placement: Placement, stations: ActorLayout, voice: Voice) -> None:
        self.placement, self._stations, self._voice = placement, stations, voice
        self.jobs: dict[int, Job] = {}  # as last reported, so that another group can go on with them
        self.facts: dict[str, Any] = {}
        self.identity: Identity | None = None
        self.slots_played = 0
        self.is_placed = False
        self.call: Any = placement.granted()  # the Ray call that is under way; None while it is idle
        self._then: Callable[[Any], list[Report]] = self._launch
        self._coordinator: Any = None
        self._enquiry: Any = None
        self._wait = Wait(voice.say, ANSWER_S)

    def play(self, leaving: Sequence[int], arriving: list[Job], packer: Packer) -> None:
        turn_s = max(REPORT_EVERY_S, TURN_S_PER_RUN * len(self.jobs))
        self._expect(self._coordinator.play.remote(leaving, packer.pack(arriving), turn_s), self._take)

    def advance(self) -> list[Report]:
        """When its call has ended."""
        call, self.call = self.call, None
        return self._then(result_of(call))

    def watch(self) -> None:
        """While its call goes on: pass on what the coordinator waits for, or say that it is silent itself."""
        if not self.is_placed:
            return
        if self._enquiry and is_ready(self._enquiry):
            self._relay(result_of(self._enquiry))
            self._enquiry = None
            self._wait.begin()
        if self._wait.so_far_s < ASK_AFTER_S:
            return
        if self.identity:
            self._enquiry = self._enquiry or self._coordinator.news.remote()
            self._wait.go_on(f"a group's coordinator, process {self.identity.pid} on {self.identity.ip}")
        else:
            self.placement.check(self._stations.actors)
            self._wait.go_on("a group's coordinator to start")

    def actors_up(self) -> int:
        """As its last turn ended."""
        return int(self.facts.get("actors_up", 0))

    def close(self) -> None:
        self.placement.release()

    def _expect(self, call: Any, then: Callable[[Any], list[Report]]) -> None:
        self.call, self._then = call, then
        self._wait.begin()

    def _launch(self, _: Any) -> list[Report]:
        self.is_placed, bundle = True, self._stations.actors
        self._coordinator = self.placement.start(
            Coordinator, bundle, self.placement, self._stations, max_concurrency=2
        )
        self._expect(self._coordinator.identify.remote(), self._start)
        return []

    def _start(self, identity: Identity) -> list[Report]:
        check_version(identity)
        self.identity = identity
        self._expect(self._coordinator.start.remote(), self._take)
        return []

    def _take(self, turn: Turn) -> list[Report]:
        self.facts = turn.facts
        self._relay(turn.news)
        for report in turn.reports:
            self.slots_played += len(report.records)
            if report.state:
                self.jobs[report.number] = self.jobs[report.number]._replace(state=report.state)
            else:
                del self.jobs[report.number]
        return turn.reports

    def _relay(self, news: News) -> None:
        for kind, text in news:
            getattr(self._voice, kind)(text)


class OnlyGroup(Group):
    """With no other group to serve, the command is the coordinator, and saves the start of a process."""

    def play(self, leaving: Sequence[int], arriving: list[Job], packer: Packer) -> None:
        self.call = partial(self._coordinator.play, leaving, arriving, REPORT_EVERY_S)

    def advance(self) -> list[Report]:
        call, self.call = self.call, None
        if not self.is_placed:
            result_of(call)
            self.is_placed = True
            self._coordinator = Coordinator(self.placement, self._stations, self._voice)
            self.identity, call = self._coordinator.identify(), self._coordinator.start
        return self._take(call())

    def actors_up(self) -> int:
        return int(self._coordinator.facts()["actors_up"]) if self._coordinator else 0

    def close(self) -> None:
        if self._coordinator:
            self.facts = self._coordinator.facts()
            self._coordinator.close()
        super().close()
