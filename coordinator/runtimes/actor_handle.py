"""One actor, as the coordinator holds it: started by Ray, and reached by a connection or by Ray calls."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import RayError

from cellfp.agents.hosting.actor import BaseStation, Identity
from cellfp.agents.hosting.connection import Connection
from cellfp.coordinator.runtimes.air_host import AirHost
from cellfp.coordinator.runtimes.placement import Placement
from cellfp.coordinator.runtimes.remote import check_version, is_ready, result_of
from cellfp.coordinator.runtimes.waiting import ANSWER_S, POLL_S, Lost, Wait


class ActorHandle:
    """Raises Lost when the actor is."""

    def __init__(self, placement: Placement, bundle: int, name: str, say: Callable[[str], None]) -> None:
        self._actor = placement.start(BaseStation, bundle, AirHost())
        self._pending = self._actor.identify.remote()  # the Ray call that is under way
        self._connection: Connection | None = None
        self._name, self._wait = name, Wait(say, ANSWER_S)

    def has_started(self, within_s: float) -> bool:
        """Or has died on the way, which `identify` tells."""
        if is_ready(self._pending, within_s):
            return True
        self._wait.go_on(f"{self._name} to start")
        return False

    def identify(self) -> Identity:
        identity: Identity = result_of(self._pending)
        check_version(identity)
        self.identity, self._name = identity, f"{self._name}, process {identity.pid} on {identity.ip}"
        return identity

    def connect(self, ports: range) -> bool:
        """Whether a connection now stands. If not, the actor may be left waiting for one: replace it."""
        secret = secrets.token_bytes(32)
        self._wait.begin()
        port = self._result(self._actor.listen.remote(self.identity.ip, ports))
        if not port:
            return False
        self._pending = self._actor.serve.remote(secret)
        try:
            self._connection = Connection.dial(self.identity.ip, port, secret)
        except OSError:
            # An actor that has just died refuses the connection too, and Ray takes a moment to tell.
            if is_ready(self._pending, POLL_S):
                result_of(self._pending)
            return False
        self._connection.line.settimeout(POLL_S)
        return True

    def send(self, request: bytes) -> None:
        self._wait.begin()
        if self._connection is None:
            self._pending = self._actor.answer.remote(request)
            return
        try:
            self._connection.send(request, self._check_health)
        except OSError as error:
            raise Lost(str(error)) from None

    def receive(self) -> bytes:
        if self._connection is None:
            reply: bytes = self._result(self._pending)
            return reply
        while True:
            try:
                return self._connection.receive()
            except TimeoutError:
                self._check_health()
            except OSError as error:
                raise Lost(str(error)) from None

    def kill(self) -> None:
        with suppress(RayError):
            ray.kill(self._actor)
        if self._connection:
            self._connection.line.close()

    def _check_health(self) -> None:
        if is_ready(self._pending):
            result_of(self._pending)
            raise Lost("it stopped serving")
        self._wait.go_on(self._name)

    def _result(self, call: Any) -> Any:
        while not is_ready(call, POLL_S):
            self._wait.go_on(self._name)
        return result_of(call)
