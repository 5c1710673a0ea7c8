"""A Ray that cannot be kept on loopback is refused. One that lacks a mere courtesy is not."""

import socket
from types import SimpleNamespace

import psutil
import pytest
from small_runs import run_small

import cellfp
from cellfp.coordinator.runtimes import ray_session


def test_a_ray_without_the_switch_for_loopback_is_never_started(monkeypatch):
    monkeypatch.delattr("ray._private.ray_constants.ENABLE_RAY_CLUSTER")
    monkeypatch.setattr("ray.init", lambda **_: pytest.fail("Ray was started"))
    with pytest.raises(cellfp.InputError, match=r"ENABLE_RAY_CLUSTER.*pip install"):
        run_small({}, "ray")


def test_a_ray_that_listens_beyond_loopback_is_refused():
    with socket.create_server(("127.0.0.1", 0)):
        ray_session._check_listeners([psutil.Process()])
    line = SimpleNamespace(laddr=SimpleNamespace(ip="::"), status=psutil.CONN_LISTEN)
    raylet = SimpleNamespace(net_connections=lambda _: [line], name=lambda: "raylet")
    with pytest.raises(cellfp.InputError, match="raylet listens on ::"):
        ray_session._check_listeners([raylet])


def test_joining_needs_no_private_part(monkeypatch, tmp_path):
    joined = []
    monkeypatch.delattr("ray._private.utils.set_sigterm_handler")
    monkeypatch.delattr("ray._private.worker.print_to_stdstream")
    monkeypatch.delattr("ray._private.services.start_api_server")
    monkeypatch.setattr(ray_session, "_probe", lambda _: None)
    monkeypatch.setattr("ray.init", lambda address, **_: joined.append(address))
    with ray_session.ray_session("127.0.0.1:1", tmp_path / "log"):
        assert joined == ["127.0.0.1:1"]
