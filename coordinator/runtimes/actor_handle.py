"""One actor, as the coordinator holds it: started by Ray, and reached by a connection or by Ray calls."""

import secrets
import time
from contextlib import suppress
from functools import cache
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from cellfp.agents.actor import BaseStation
from cellfp.agents.connection import Connection
from cellfp.coordinator.runtimes.ray_session import ONE_THREAD
from cellfp.errors import RunError

START_S = 600.0  # many actors may be starting on few cores
ANSWER_S = 900.0  # a phase of many packed stations, with compilation
HEALTH_S = 1.0  # a lost node closes no connection, so Ray is asked this often
SLOWEST_BYTES_PER_S = 50_000


class ActorLost(Exception):
    """It died, or stopped answering."""


@cache
def _remote_class(needs_environment: bool) -> Any:
    # An embedded Ray's workers inherit these settings, and start faster without a runtime environment.
    environment = {"runtime_env": {"env_vars": ONE_THREAD}} if needs_environment else {}
    return ray.remote(num_cpus=0, **environment)(BaseStation)


class ActorHandle:
    def __init__(self, node: str, is_embedded: bool) -> None:
        # With a soft affinity, Ray places an actor without CPUs at random. A successor gets a new node.
        placement = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(node, soft=False)
        self._actor = _remote_class(not is_embedded).options(scheduling_strategy=placement).remote()
        self._identity = self._actor.identify.remote()
        self._connection: Connection | None = None
        self._pending: Any = None  # the Ray call that is under way

    def await_start(self) -> None:
        try:
            self.pid, self.node, self.address, self.fingerprint = ray.get(self._identity, timeout=START_S)
        except RayError as error:
            if "ModuleNotFoundError" in str(error) or "ImportError" in str(error):
                raise RunError(
                    "a node of the cluster cannot import cellfp. Install the same version on every node.\n"
                    + str(error).strip().rpartition("\n")[2]
                ) from None
            raise ActorLost(type(error).__name__) from None

    def connect(self) -> bool:
        """Whether a connection now stands. If not, the actor may be left waiting for one: replace it."""
        secret = secrets.token_bytes(32)
        port = self._result(self._actor.listen.remote(self.address))
        if not port:
            return False
        self._pending = self._actor.serve.remote(secret)
        try:
            self._connection = Connection.dial(self.address, port, secret)
        except OSError:
            self._check_health()
            return False
        return True

    def send(self, request: bytes) -> None:
        if self._connection is None:
            self._pending = self._actor.answer.remote(request)
            return
        # A small request fits the socket's buffer. A large one waits for the actor to read it.
        patience_s = HEALTH_S + len(request) // SLOWEST_BYTES_PER_S
        if self._connection.line.gettimeout() != patience_s:  # setting it is a system call
            self._connection.line.settimeout(patience_s)
        try:
            self._connection.send(request)
        except OSError as error:
            self._check_health()
            raise ActorLost(str(error)) from None

    def receive(self) -> bytes:
        if self._connection is None:
            reply: bytes = self._result(self._pending)
            return reply
        deadline = time.monotonic() + ANSWER_S
        while time.monotonic() < deadline:
            try:
                return self._connection.receive()
            except TimeoutError:
                self._check_health()
            except OSError as error:
                raise ActorLost(str(error)) from None
        raise ActorLost(f"no answer within {ANSWER_S:.0f} s")

    def kill(self) -> None:
        with suppress(RayError):
            ray.kill(self._actor)
        if self._connection:
            self._connection.line.close()

    def _check_health(self) -> None:
        if ray.wait([self._pending], timeout=0)[0]:
            self._result(self._pending)
            raise ActorLost("it stopped serving")

    def _result(self, call: Any) -> Any:
        try:
            return ray.get(call, timeout=ANSWER_S)
        except RayTaskError as error:
            raise RunError(f"a station failed:\n{error}") from None
        except RayError as error:
            raise ActorLost(type(error).__name__) from None
