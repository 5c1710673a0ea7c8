"""A group's stations. Actor a hosts the same few stations of every run, and all runs' calls travel together.

An actor that is gone is replaced when it is next needed. Its stations are set up from their last
snapshots, and the calls since are replayed. Stations are deterministic, so no result changes. A crash
that the scenario plans kills the actor too, and the other runs that it hosts come back in the same way.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from cellfp.base.codec import pack, unpack
from cellfp.coordinator.protocol.calls import Call
from cellfp.coordinator.runtimes.actor_handle import ActorHandle
from cellfp.coordinator.runtimes.placement import PROBE_S, Placement
from cellfp.coordinator.runtimes.waiting import Lost, Voice
from cellfp.errors import InputError, RunError

MOST_DEATHS = 5  # of actors during one call, one after the other
MOST_LOGGED = 100  # calls of a run, after which the next slot boundary takes snapshots
QUERIES = ("snapshot", "hear")  # they change no station
ERRORS = {error.__name__: error for error in (InputError, RunError)}


class ActorLayout(NamedTuple):
    """How a group hosts them."""

    total: int
    per_actor: int = 1
    transport: str = "auto"
    ports: range = range(1)

    @property
    def actors(self) -> int:
        return math.ceil(self.total / self.per_actor)


class RayRuntime:
    """Raises Lost if an actor cannot be started in its place."""

    def __init__(self, placement: Placement, stations: ActorLayout, voice: Voice) -> None:
        self._placement, self._stations, self._voice = placement, stations, voice
        self._per_actor, self._uses_sockets = stations.per_actor, stations.transport != "calls"
        self._actors: list[ActorHandle | None] = [None] * stations.actors
        self._logs: dict[int, list[Call]] = defaultdict(list)  # of each run: all that restores its stations
        self._history: list[dict[str, Any]] = []
        self._up: set[int] = set()  # the actors that have answered since their start
        self._killed = self._lost = 0

    def start(self) -> None:
        self._revive(range(len(self._actors)))

    def close(self) -> None:
        for actor in range(len(self._actors)):
            self._discard(actor)

    def describe(self) -> dict[str, Any]:
        return {
            "transport": "socket" if self._uses_sockets else "calls",
            "actors": self._history,
            "nodes": list({own["stations"][0]: own["node"] for own in self._history}.values()),
            "actors_up": len(self._up),
            "actors_killed_by_faults": self._killed,
            "actors_lost": self._lost,
        }

    def long_unsaved(self) -> list[int]:
        return [number for number, log in self._logs.items() if len(log) > MOST_LOGGED]

    def mark_saved(self, number: int, restoration: list[Call]) -> None:
        self._logs[number] = restoration

    def call(self, calls: Mapping[int, Call]) -> dict[int, list[Any]]:
        requests: dict[int, list[Any]] = defaultdict(list)
        crashing, width = set(), self._per_actor
        for number, call in calls.items():
            step, common, each = call.step, call.common, call.each
            called = {station // width for station, own in enumerate(each) if own is not None}
            if step == "crash":
                crashing |= called
                continue
            for actor in called:
                if step != "remove" or self._actors[actor]:
                    requests[actor].append((number, step, common, each[actor * width : (actor + 1) * width]))
        replies = {number: [None] * len(call.each) for number, call in calls.items()}
        for actor, answers in self._ask(requests).items():
            hosted = slice(actor * width, (actor + 1) * width)
            for request, answer in zip(requests[actor], answers, strict=True):
                replies[request[0]][hosted] = answer
        self._killed += sum(map(self._discard, crashing))
        for number, call in calls.items():
            if call.step == "remove":
                self._logs.pop(number, None)
            elif call.step not in QUERIES:
                self._logs[number].append(replace(call, each=()) if call.remake else call)
        return replies

    def _ask(self, requests: dict[int, list[Any]]) -> dict[int, Any]:
        answers: dict[int, Any] = {}
        for _ in range(MOST_DEATHS):
            waiting = {actor: request for actor, request in requests.items() if actor not in answers}
            if None in self._actors:
                self._revive([actor for actor in waiting if self._actors[actor] is None])
            answers |= self._exchange(waiting)
            if len(answers) == len(requests):
                return answers
        raise RunError(
            f"actors died {MOST_DEATHS} times in one phase. "
            "The nodes may be short of memory: see ray.log, and Ray's logs on the nodes."
        )

    def _exchange(self, requests: dict[int, list[Any]]) -> dict[int, Any]:
        """The answers of those actors that are alive and stay so."""
        asked, answers = {}, {}
        for actor, request in requests.items():
            if handle := self._actors[actor]:
                try:
                    handle.send(pack(request))
                    asked[actor] = handle
                except Lost as loss:
                    self._lose(actor, loss)
        for actor, handle in asked.items():
            try:
                error, answers[actor] = unpack(handle.receive())
            except Lost as loss:
                self._lose(actor, loss)
                continue
            if error:
                raise ERRORS[error](answers[actor])
        return answers

    def _revive(self, actors: Iterable[int]) -> None:
        actors = list(actors)
        if not actors:
            return
        if self._history:
            for actor in actors:
                self._placement.check(actor)
        started = {actor: self._launch(actor) for actor in actors}
        for actor, handle in started.items():
            self._greet(actor, handle)
        self._exchange({actor: replay for actor in actors if (replay := self._replay(actor))})

    def _launch(self, actor: int) -> ActorHandle:
        name = f"the actor of station {actor * self._per_actor}"
        handle = self._actors[actor] = ActorHandle(self._placement, actor, name, self._voice.say)
        return handle

    def _greet(self, actor: int, handle: ActorHandle) -> None:
        while not handle.has_started(PROBE_S):
            self._placement.check(actor)
        try:
            identity = handle.identify()
            is_reached = not self._uses_sockets or handle.connect(self._stations.ports)
        except Lost as loss:
            self._lose(actor, loss)
            return
        if is_reached:
            first = actor * self._per_actor
            stations = [first, min(first + self._per_actor, self._stations.total) - 1]
            self._history.append({"stations": stations} | identity.place())
            self._up.add(actor)
            return
        problem = f"cannot open a TCP connection to the actor on {identity.ip}"
        mend = "Name ports that are free and open between the nodes in runtime.ports"
        if self._stations.transport == "socket":
            raise RunError(f'{problem}. {mend}, or set runtime.transport = "calls".')
        self._voice.warn(f"{problem}; using Ray calls, which are slower and give the same results. {mend}.")
        self._uses_sockets = False
        self._discard(actor)
        self._greet(actor, self._launch(actor))

    def _replay(self, actor: int) -> list[Any]:
        hosted, replay = range(actor * self._per_actor, (actor + 1) * self._per_actor), []
        for number, log in self._logs.items():
            for call in log:
                own = (call.remake(hosted) if call.remake else call.each)[hosted.start : hosted.stop]
                if any(argument is not None for argument in own):
                    replay.append((number, call.step, call.common, own))
        return replay

    def _lose(self, actor: int, loss: Lost) -> None:
        self._lost += self._discard(actor)
        self._voice.warn(
            f"the actor of station {actor * self._per_actor} was lost ({loss}). "
            "It is restarted and its calls replayed; the results do not change."
        )

    def _discard(self, actor: int) -> bool:
        handle, self._actors[actor] = self._actors[actor], None
        self._up.discard(actor)
        if handle:
            handle.kill()
        return handle is not None
