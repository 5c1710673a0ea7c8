"""The Ray actor: a shell that passes packed calls to a host, from Ray or from a connection."""

import contextlib
import errno
import os
import socket
import time
from typing import Any, NamedTuple

from llvmlite.binding import get_host_cpu_name

from cellfp.agents.hosting.connection import Connection
from cellfp.agents.hosting.host import Callee, answer, failure
from cellfp.base.fingerprint import code_fingerprint
from cellfp.errors import RunError

CALLER_WAIT_S = 120.0
PORT_WAIT_S = 10.0  # other actors hold a port only until their caller is in


class Identity(NamedTuple):
    pid: int
    node: str
    ip: str
    processor: str
    fingerprint: str

    def place(self) -> dict[str, Any]:
        return {"pid": self.pid, "node": self.node, "ip": self.ip, "processor": self.processor}


def identity() -> Identity:
    """Of this process, in Ray."""
    import ray

    node, ip = ray.get_runtime_context().get_node_id(), ray.util.get_node_ip_address()
    return Identity(os.getpid(), node, ip, get_host_cpu_name(), code_fingerprint())


class BaseStation:
    def __init__(self, host: Callee) -> None:
        self._host = host

    def identify(self) -> Identity:
        return identity()

    def answer(self, request: bytes) -> bytes:
        return answer(self._host, request)

    def listen(self, address: str, ports: range) -> int:
        """On the first free one of the ports, among which 0 is any. Returns it, or 0 if it cannot listen."""
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        deadline = time.monotonic() + PORT_WAIT_S
        while time.monotonic() < deadline:
            for port in ports:
                try:
                    self._listener = socket.create_server((address, port), family=family)
                    return int(self._listener.getsockname()[1])
                except OSError as error:
                    if error.errno != errno.EADDRINUSE:
                        return 0
            time.sleep(0.05)
        return 0

    def serve(self, secret: bytes) -> None:
        """Answer the coordinator until it hangs up."""
        with contextlib.suppress(OSError):  # the connection's alone: the host sends its own errors back
            with self._listener:
                connection = Connection.accept(self._listener, secret, CALLER_WAIT_S)
            with connection.line:
                while True:
                    reply = answer(self._host, connection.receive())
                    try:
                        connection.send(reply)
                    except RunError as error:
                        connection.send(failure(error))
