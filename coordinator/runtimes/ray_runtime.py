"""The Ray runtime. Actor a hosts the same few stations of every run, and all runs' calls travel together.

An actor that is gone is replaced when it is next needed. Its stations are set up as they were at the last
slot boundary, and the slot's calls are replayed. Stations are deterministic, so no result changes. A crash
that the scenario plans kills the actor too, and the other runs that it hosts come back in the same way.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import ray

from cellfp.coordinator.protocol.calls import Call
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.actor_handle import ActorHandle, ActorLost
from cellfp.errors import InputError, RunError
from cellfp.network.codec import pack, unpack
from cellfp.network.fingerprint import code_fingerprint

MOST_DEATHS = 5  # of actors during one call, one after the other
CALLS_UNTIL_COMPILED = 4  # after an installation: measure, open, receive, transmit
ERRORS = {error.__name__: error for error in (InputError, RunError)}


@dataclass
class _Slot:
    run: Run
    calls: list[Call] = field(default_factory=list)  # since the boundary


class RayRuntime:
    def __init__(
        self, stations: int, per_actor: int, transport: str, is_embedded: bool, warn: Callable[[str], None]
    ) -> None:
        self._per_actor, self._is_embedded, self._warn = per_actor, is_embedded, warn
        self._stations = stations
        self._may_fall_back, self._uses_sockets = transport == "auto", transport != "calls"
        self._actors: list[ActorHandle | None] = [None] * math.ceil(stations / per_actor)
        self._slots: dict[int, _Slot] = {}
        self._cold_calls = 0
        self._history: list[dict[str, Any]] = []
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
            "actors_killed_by_faults": self._killed,
            "actors_lost": self._lost,
        }

    def mark_boundary(self, number: int, run: Run | None) -> None:
        if run is None:
            del self._slots[number]
        else:
            self._slots[number] = _Slot(run)

    def call(self, calls: Mapping[int, Call]) -> dict[int, list[Any]]:
        requests: dict[int, list[Any]] = defaultdict(list)
        crashing, width = set(), self._per_actor
        for number, call in calls.items():
            step, common, each = call.step, call.common, call.each
            if step == "install":
                self._cold_calls = CALLS_UNTIL_COMPILED + 1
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
            if call.step != "measure":  # a restoration measures anew, so channels need not be kept
                self._slots[number].calls.append(call)
        return replies

    def _ask(self, requests: dict[int, list[Any]]) -> dict[int, Any]:
        answers: dict[int, Any] = {}
        if self._cold_calls:
            # One actor on each node goes first, so that the others find Numba's cache warm.
            self._cold_calls -= 1
            leaders = {handle.node: actor for actor in requests if (handle := self._actors[actor])}
            answers = self._exchange({actor: requests[actor] for actor in leaders.values()})
        for _ in range(MOST_DEATHS):
            waiting = {actor: request for actor, request in requests.items() if actor not in answers}
            if None in self._actors:
                self._revive([actor for actor in waiting if self._actors[actor] is None])
            answers |= self._exchange(waiting)
            if len(answers) == len(requests):
                return answers
        raise RunError(f"actors died {MOST_DEATHS} times in one phase. Is the cluster short of memory?")

    def _exchange(self, requests: dict[int, list[Any]]) -> dict[int, Any]:
        """The answers of those actors that are alive and stay so."""
        asked, answers = {}, {}
        for actor, request in requests.items():
            if handle := self._actors[actor]:
                try:
                    handle.send(pack(request))
                    asked[actor] = handle
                except ActorLost as loss:
                    self._lose(actor, loss)
        for actor, handle in asked.items():
            try:
                error, answers[actor] = unpack(handle.receive())
            except ActorLost as loss:
                self._lose(actor, loss)
                continue
            if error:
                raise ERRORS[error](answers[actor])
        return answers

    def _revive(self, actors: Iterable[int]) -> None:
        actors = list(actors)
        if not actors:
            return
        nodes = _nodes()
        started = {actor: ActorHandle(nodes[actor % len(nodes)], self._is_embedded) for actor in actors}
        for actor, handle in started.items():
            self._actors[actor] = handle
        for actor, handle in started.items():
            try:
                self._greet(actor, handle)
            except ActorLost as loss:
                self._lose(actor, loss)
        self._exchange({actor: replay for actor in actors if (replay := self._replay(actor))})

    def _greet(self, actor: int, handle: ActorHandle) -> None:
        handle.await_start()
        if not self._is_embedded and handle.fingerprint != code_fingerprint():
            raise RunError(
                f"the node {handle.address} has another version of cellfp. Install this one there."
            )
        if self._uses_sockets and not handle.connect():
            problem = f"cannot open a TCP connection to the actor on {handle.address}"
            if not self._may_fall_back:
                raise RunError(f'{problem}. Open its ports, or set runtime.transport = "calls".')
            self._warn(f"{problem}; using Ray calls, which are slower and give the same results.")
            self._uses_sockets = False
            self._discard(actor)
            handle = self._actors[actor] = ActorHandle(handle.node, self._is_embedded)
            handle.await_start()
        stations = [actor * self._per_actor, min((actor + 1) * self._per_actor, self._stations) - 1]
        self._history.append(
            {"stations": stations, "pid": handle.pid, "node": handle.node, "ip": handle.address}
        )

    def _replay(self, actor: int) -> list[Any]:
        first, last = actor * self._per_actor, (actor + 1) * self._per_actor
        replay = []
        for number, slot in self._slots.items():
            if first >= slot.run.drop.stations:
                continue
            setting_up, measuring = slot.run.roster.restoration(range(first, last))
            for call in (setting_up, *slot.calls):
                own = call.each[first:last]
                replay.append((number, call.step, call.common, own))
                if call.step == "install":
                    channels = [
                        spec and known for spec, known in zip(own, measuring.each[first:last], strict=True)
                    ]
                    replay.append((number, "measure", (), channels))
        return replay

    def _lose(self, actor: int, loss: ActorLost) -> None:
        self._lost += self._discard(actor)
        self._warn(
            f"the actor of station {actor * self._per_actor} was lost ({loss}). "
            "It is restarted and its slot replayed; the results do not change."
        )

    def _discard(self, actor: int) -> bool:
        handle, self._actors[actor] = self._actors[actor], None
        if handle:
            handle.kill()
        return handle is not None


def cluster_memory_bytes() -> float:
    return float(ray.cluster_resources().get("memory", math.inf))


def _nodes() -> list[str]:
    """The live nodes. A head without CPUs is not meant for work."""
    alive = [node for node in ray.nodes() if node["Alive"]]
    return sorted(node["NodeID"] for node in [n for n in alive if n["Resources"].get("CPU")] or alive)
