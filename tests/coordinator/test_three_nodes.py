"""On a Ray cluster of three nodes, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from small_runs import EVERYTHING, FAULTS, digests, run_small, write_algorithm

import cellfp
from cellfp.agents.connection import Connection
from cellfp.coordinator.runtimes.ray_session import loopback_only

pytestmark = pytest.mark.ray
TRANSPORTS = ("socket", "calls")
BUSY = FAULTS["pause"] | {"drops": 2, "backhaul.loss": "20%", "radio.user_speed": "9 km/h"}


@pytest.fixture(scope="module")
def cluster():
    with loopback_only():
        from ray.cluster_utils import Cluster

        nodes = Cluster(enable_token_auth=True)
        try:
            for _ in range(3):
                add_node(nodes)
            yield nodes
        finally:
            nodes.shutdown()


def add_node(cluster):
    return cluster.add_node(include_dashboard=False, resources={"TPU": 0})


def facts(result):
    return json.loads((result.folder / "runtime.json").read_text())


def on(cluster, keys, transport="auto", per_actor=3):
    hosting = {"runtime.transport": transport, "runtime.stations_per_actor": per_actor}
    return run_small(keys | hosting, "ray", address=cluster.address)


@pytest.fixture
def during_call(monkeypatch):
    """Has something happen just before the n-th call of a step, in the middle of a slot."""
    from cellfp.coordinator.runtimes.ray_runtime import RayRuntime

    def arrange(accidents):
        call, counts = RayRuntime.call, {}

        def calling(self, calls):
            step = next(iter(calls.values())).step if calls else None
            counts[step] = counts.get(step, 0) + 1
            if accident := accidents.get((step, counts[step])):
                accident(self.describe()["actors"])
            return call(self, calls)

        monkeypatch.setattr(RayRuntime, "call", calling)

    return arrange


@pytest.mark.parametrize(("transport", "per_actor"), [("socket", 3), ("calls", 4)])
def test_every_option_and_fault_gives_the_digest_of_inline(cluster, transport, per_actor):
    result = on(cluster, EVERYTHING, transport, per_actor)
    assert result.summary == run_small(EVERYTHING).summary
    hosted = facts(result)
    assert (hosted["transport"], hosted["actors_lost"]) == (transport, 0)
    assert hosted["actors_killed_by_faults"] > 0
    assert len({actor["node"] for actor in hosted["actors"]}) == {3: 3, 4: 2}[per_actor]


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_killed_actor_and_a_lost_node_change_no_digest(cluster, during_call, transport):
    def kill_actor(actors):
        os.kill(actors[1]["pid"], signal.SIGKILL)

    def lose_node(actors):
        node = next(iter(cluster.worker_nodes))
        # Like a machine that lost its power, the actor first falls silent without closing its connection.
        victim = psutil.Process([actor["pid"] for actor in actors if actor["node"] == node.node_id][-1])
        victim.suspend()
        frozen.append(victim)
        cluster.remove_node(node, allow_graceful=False)

    frozen = []
    during_call({("transmit", 6): kill_actor, ("receive", 11): lose_node})
    try:
        result = on(cluster, BUSY, transport)
    finally:
        for victim in frozen:
            with suppress(psutil.Error):
                victim.kill()
        add_node(cluster)
    hosted = facts(result)
    assert hosted["actors_lost"] >= 2 and "was lost" in hosted["notices"][0]
    assert len({actor["node"] for actor in hosted["actors"][:3]}) == 3
    assert digests(result) == digests(run_small(BUSY))


def test_a_planned_crash_really_kills_the_process(cluster, during_call):
    seen = {}

    def look(actors):
        seen["first"] = actors[0]["pid"]
        seen["is_gone"] = not psutil.wait_procs(
            [p for p in psutil.process_iter() if p.pid == seen["first"]], 20
        )[1]

    during_call({("open", 3): look})
    result = on(cluster, FAULTS["crash"], per_actor=7)
    assert seen["is_gone"] and facts(result)["actors"][1]["pid"] != seen["first"]
    assert facts(result)["notices"] == []


def test_where_no_connection_can_be_made_it_says_so_and_uses_calls(cluster, monkeypatch):
    def refuse(*_):
        raise ConnectionRefusedError

    monkeypatch.setattr(Connection, "dial", refuse)
    result = on(cluster, {}, per_actor=7)
    assert facts(result)["transport"] == "calls" and "using Ray calls" in facts(result)["notices"][0]
    assert digests(result) == digests(run_small())


def test_a_ray_that_the_user_started_is_used_and_left_running(cluster):
    import ray

    ray.init(address=cluster.address)
    try:
        result = run_small({"runtime.stations_per_actor": 7}, "ray")
        assert facts(result)["actors"][0]["node"] in {node["NodeID"] for node in ray.nodes() if node["Alive"]}
    finally:
        ray.shutdown()


def test_a_refused_token_is_named(cluster, tmp_path):
    command = [sys.executable, "-m", "cellfp", "run", "quickstart", "--address", cluster.address]
    environment = os.environ | {"RAY_AUTH_TOKEN": "0" * 64}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "refused the token" in done.stderr and "Traceback" not in done.stderr


def test_an_address_where_nothing_listens_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(cellfp.InputError, match="no Ray cluster answers"):
            run_small({}, "ray", address=f"127.0.0.1:{unused.getsockname()[1]}")


def test_nodes_run_the_captured_algorithm_and_not_their_own_copy(cluster, tmp_path, monkeypatch):
    from cellfp.coordinator.runtimes.ray_runtime import RayRuntime

    monkeypatch.chdir(tmp_path)
    write_algorithm(tmp_path, 0.5)

    class Passed(cellfp.Algorithm):
        sends_feedback = False

        def receive(self, heard):
            pass

        def transmit(self, heard):
            return self.decision._replace(beams=self.decision.beams / 3), 0.0

    keys, start = {"scheduling.algorithms": ["mysched:Scaled", Passed]}, RayRuntime.start
    inline = run_small(keys)
    monkeypatch.setattr(RayRuntime, "start", lambda self: (write_algorithm(tmp_path, 0.25), start(self)))
    assert on(cluster, keys, per_actor=4).summary == inline.summary
