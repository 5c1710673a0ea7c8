"""The Ray actor: a shell that passes packed calls to a host, from Ray or from a connection."""

import contextlib
import os
import socket
import sys
from pathlib import Path

CALLER_WAIT_S = 120.0


def actor_class() -> type:
    """Made in a function, so that Ray ships the class itself and no worker has to import it by name.

    Ray puts the current folder first on its workers' path, where a user's network.py would hide ours.
    """

    def hides_ours(entry: str) -> bool:
        clashes = ("network.py", "agents.py", "network/__init__.py", "agents/__init__.py")
        is_ours = Path(entry, "agents", "actor.py").is_file() and Path(entry, "cellfp").is_dir()
        return not is_ours and any(Path(entry, clash).is_file() for clash in clashes)

    class BaseStation:
        def __init__(self) -> None:
            sys.path.sort(key=hides_ours)
            from agents.host import Host

            self._host = Host()

        def identify(self) -> tuple[int, str, str, str]:
            """Process, node, the node's address and the code's fingerprint."""
            import ray

            from network.fingerprint import code_fingerprint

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
            from agents.connection import Connection

            with contextlib.suppress(OSError):
                with self._listener:
                    connection = Connection.accept(self._listener, secret, CALLER_WAIT_S)
                with connection.line:
                    while True:
                        connection.send(self._host.answer(connection.receive()))

    return BaseStation
