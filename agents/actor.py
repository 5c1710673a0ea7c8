"""The Ray actor: a shell that passes packed calls to a host, from Ray or from a connection."""

import contextlib
import os
import socket

from cellfp.agents.connection import Connection
from cellfp.agents.host import Host
from cellfp.network.fingerprint import code_fingerprint

CALLER_WAIT_S = 120.0


class BaseStation:
    def __init__(self) -> None:
        self._host = Host()

    def identify(self) -> tuple[int, str, str, str]:
        """Process, node, the node's address and the code's fingerprint."""
        import ray

        node = ray.get_runtime_context().get_node_id()
        return os.getpid(), node, ray.util.get_node_ip_address(), code_fingerprint()

    def answer(self, request: bytes) -> bytes:
        return self._host.answer(request)

    def listen(self, address: str) -> int:
        """Returns the port, or 0 if it cannot listen."""
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        try:
            self._listener = socket.create_server((address, 0), family=family)
        except OSError:
            return 0
        return int(self._listener.getsockname()[1])

    def serve(self, secret: bytes) -> None:
        """Answer the coordinator until it hangs up."""
        with contextlib.suppress(OSError):
            with self._listener:
                connection = Connection.accept(self._listener, secret, CALLER_WAIT_S)
            with connection.line:
                while True:
                    connection.send(self._host.answer(connection.receive()))
