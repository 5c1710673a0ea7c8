"""A lasting TCP connection between the coordinator and an actor, which spares each phase a Ray call.

Both ends first prove that they hold the same secret, which reached the actor through Ray. After that, a
frame is a length and that many bytes. The connection is not encrypted.
"""

import hmac
import secrets
import socket
import time
from collections.abc import Callable

from cellfp.errors import RunError

MOST_FRAME_BYTES = 2**31
LENGTH_BYTES = 4
PROOF_BYTES = 32
GREETING_S = 5.0
BUFFER_BYTES = 2**16


class Connection:
    """Raises OSError when the other end is gone, refused or too slow."""

    def __init__(self, line: socket.socket) -> None:
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        line.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self.line = line
        self._received = bytearray()

    @classmethod
    def dial(cls, host: str, port: int, secret: bytes) -> "Connection":
        return cls(socket.create_connection((host, port), GREETING_S))._greeted(secret, b"caller", b"actor")

    @classmethod
    def accept(cls, listener: socket.socket, secret: bytes, within_s: float) -> "Connection":
        """The first caller that holds the secret."""
        deadline = time.monotonic() + within_s
        while (left_s := deadline - time.monotonic()) > 0:
            listener.settimeout(left_s)
            line, _ = listener.accept()
            try:
                return cls(line)._greeted(secret, b"actor", b"caller")
            except OSError:
                line.close()
        raise TimeoutError("nobody with the secret called")

    def send(self, frame: bytes, on_timeout: Callable[[], None] = lambda: None) -> None:
        """It goes on after each timeout, unless `on_timeout` raises."""
        if len(frame) > MOST_FRAME_BYTES:
            raise RunError(
                f"one phase of an actor takes {len(frame):,} bytes, past the limit of {MOST_FRAME_BYTES:,}. "
                'Lower runtime.stations_per_actor, or set runtime.transport = "calls".'
            )
        left: bytes | memoryview = len(frame).to_bytes(LENGTH_BYTES, "little") + frame
        while True:
            try:
                if (sent := self.line.send(left)) == len(left):
                    return
                left = memoryview(left)[sent:]
            except TimeoutError:
                on_timeout()

    def receive(self) -> bytes:
        """After a timeout it can be called again, and loses nothing."""
        if not self._received:
            part = self.line.recv(BUFFER_BYTES)
            if part[:LENGTH_BYTES] == (len(part) - LENGTH_BYTES).to_bytes(
                LENGTH_BYTES, "little", signed=True
            ):
                return part[LENGTH_BYTES:]  # the usual case: one whole frame
            self._received += part
        self._fill(LENGTH_BYTES)
        length = int.from_bytes(self._received[:LENGTH_BYTES], "little")
        if length > MOST_FRAME_BYTES:
            raise ConnectionError(f"a frame of {length:,} bytes is past the limit of {MOST_FRAME_BYTES:,}")
        return self._take(LENGTH_BYTES + length)[LENGTH_BYTES:]

    def _fill(self, count: int) -> None:
        while len(self._received) < count:
            part = self.line.recv(BUFFER_BYTES)
            if not part:
                raise ConnectionError("the other end closed the connection")
            self._received += part

    def _take(self, count: int) -> bytes:
        self._fill(count)
        taken, self._received = bytes(memoryview(self._received)[:count]), self._received[count:]
        return taken

    def _greeted(self, secret: bytes, own_role: bytes, other_role: bytes) -> "Connection":
        try:
            self.line.settimeout(GREETING_S)
            challenge = secrets.token_bytes(PROOF_BYTES)
            self.line.sendall(challenge)
            self.line.sendall(hmac.digest(secret, own_role + self._take(PROOF_BYTES), "sha256"))
            expected = hmac.digest(secret, other_role + challenge, "sha256")
            if not hmac.compare_digest(self._take(PROOF_BYTES), expected):
                raise ConnectionRefusedError("the other end does not hold the secret")
        except OSError:
            self.line.close()
            raise
        self.line.settimeout(None)
        return self
