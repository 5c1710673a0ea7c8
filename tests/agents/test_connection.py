import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from cellfp.agents.hosting import connection, host
from cellfp.agents.hosting.connection import MOST_FRAME_BYTES, Connection
from cellfp.base.codec import pack, unpack
from cellfp.errors import RunError

SECRET = b"s" * 32


@pytest.fixture
def actor():
    """A listener's port, and the connection that it will accept."""
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        yield listener.getsockname()[1], pool.submit(Connection.accept, listener, SECRET, 20)


def test_frames_arrive_whole_and_a_timeout_loses_nothing(actor):
    port, accepting = actor
    caller, answerer = Connection.dial("127.0.0.1", port, SECRET), accepting.result()
    caller.send(b"")
    caller.line.sendall((6).to_bytes(4, "little") + b"abc")
    answerer.line.settimeout(0.05)
    assert answerer.receive() == b""
    with pytest.raises(TimeoutError):
        answerer.receive()
    answerer.line.settimeout(20)
    caller.line.sendall(b"def")
    assert answerer.receive() == b"abcdef"
    caller.line.close()
    with pytest.raises(ConnectionError):
        answerer.receive()


def test_a_caller_without_the_secret_is_turned_away_and_the_right_one_still_gets_in(actor):
    port, accepting = actor
    with pytest.raises(OSError):
        Connection.dial("127.0.0.1", port, b"w" * 32)
    assert not accepting.done()
    Connection.dial("127.0.0.1", port, SECRET).send(b"hello")
    assert accepting.result().receive() == b"hello"


def test_a_frame_past_the_limit_is_refused_before_it_is_read(actor):
    port, accepting = actor
    caller = Connection.dial("127.0.0.1", port, SECRET)
    caller.line.sendall((MOST_FRAME_BYTES + 1).to_bytes(4, "little"))
    with pytest.raises(ConnectionError, match="past the limit"):
        accepting.result().receive()


def test_a_frame_past_the_limit_is_not_sent_and_the_mend_is_named(actor, monkeypatch):
    monkeypatch.setattr(connection, "MOST_FRAME_BYTES", 3)
    with pytest.raises(RunError, match="stations_per_actor"):
        Connection.dial("127.0.0.1", actor[0], SECRET).send(b"four")


def test_a_large_frame_that_is_not_read_lets_the_sender_look_up_and_go_on(actor):
    port, accepting = actor
    caller, frame, reads = Connection.dial("127.0.0.1", port, SECRET), bytes(range(256)) * 2**17, []
    caller.line.settimeout(0.05)
    with ThreadPoolExecutor() as pool:
        caller.send(frame, lambda: reads or reads.append(pool.submit(accepting.result().receive)))
        assert reads[0].result() == frame


def test_any_error_in_an_actor_comes_back_with_its_cause(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(host, "_install", full)
    kind, message = unpack(host.answer(host.Host(), pack([(0, "install", (), [(b"", None)])])))
    assert kind == "RunError" and "No space left on device" in message.splitlines()[0]
