"""On a Ray cluster of a head without CPUs and two workers, all on loopback."""

import io
import os
import random
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, redirect_stderr

import accidents
import numpy as np
import psutil
import pytest
from accidents import Accidents, at_work, frozen, run_with, wait_until
from small_runs import EVERYTHING, FAULTS, SMALL, digests, facts, random_channels, run_small, write_algorithm

import cellfp
from benchmarks.loopback_cluster import add_worker, loopback_cluster
from cellfp.agents.hosting.connection import Connection
from cellfp.api import running
from cellfp.api.running import Observer
from cellfp.command.console import ProgressBar
from cellfp.coordinator.runtimes import waiting

pytestmark = [pytest.mark.ray, pytest.mark.slow]
SEEDS = (1, 11, 16)  # between them every kind of accident, on one group, on three and on tasks
TRANSPORTS = ("socket", "calls")
BUSY = FAULTS["pause"] | {"drops": 2, "backhaul.loss": "20%", "radio.user_speed": "9 km/h"}


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster(accidents.WORKERS) as nodes:
        yield nodes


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


@pytest.mark.parametrize(("transport", "groups"), [("socket", 2), ("calls", 1)])
def test_every_option_and_fault_gives_the_digest_of_inline(cluster, transport, groups):
    result = on(cluster, EVERYTHING | {"runtime.groups": groups}, transport, 4)
    assert result.summary == run_small(EVERYTHING).summary
    hosted = facts(result)
    assert (hosted["transport"], hosted["actors_lost"]) == (transport, 0)
    assert hosted["actors_killed_by_faults"] > 0
    workers = {node.node_id for node in cluster.worker_nodes}
    assert {actor["node"] for actor in hosted["actors"]} == workers
    assert len(hosted["groups"]) == groups and all(group["slots"] for group in hosted["groups"])
    assert (os.getpid() in {group["pid"] for group in hosted["groups"]}) == (groups == 1)


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_killed_actor_and_a_lost_node_change_no_digest(cluster, during_call, transport):
    def kill_actor(actors):
        os.kill(actors[1]["pid"], signal.SIGKILL)

    def lose_node(actors):
        (node,) = (node for node in cluster.worker_nodes if node.node_id == actors[0]["node"])
        # Like a machine that lost its power, the actor first falls silent without closing its connection.
        victim = [actor["pid"] for actor in actors if actor["node"] == node.node_id][-1]
        silent.append(stack.enter_context(frozen(victim)))
        cluster.remove_node(node, allow_graceful=False)

    silent = []
    during_call({("transmit", 6): kill_actor, ("receive", 11): lose_node})
    with ExitStack() as stack:
        stack.callback(add_worker, cluster)
        result = on(cluster, BUSY, transport, 4)
        assert [process.status() for process in silent] == [psutil.STATUS_STOPPED]
    hosted = facts(result)
    assert hosted["actors_lost"] >= 2 and "was lost" in hosted["notices"][0]
    assert len({actor["node"] for actor in hosted["actors"][:2]}) == 2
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


@pytest.mark.oldest_ray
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


@pytest.mark.oldest_ray
def test_a_draining_node_is_left_when_an_actor_has_to_start_again(cluster):
    keys = accidents.STUDY | accidents.FAULTY | {"runtime.groups": 1, "runtime.stations_per_actor": 4}
    with Accidents(cluster, random.Random(0)) as mishaps:
        result = run_with(cluster, keys, "ray", [(0, mishaps.drain_node), (0, mishaps.kill_stations)])
    assert any("draining" in notice for notice in facts(result)["notices"])
    assert result.summary == accidents.undisturbed()


@pytest.mark.parametrize("seed", SEEDS)
def test_seeded_accidents_change_no_result_and_leave_nothing_running(cluster, seed):
    accidents.check(cluster, seed)


def test_a_node_that_joins_gets_a_share_of_the_runs(cluster, monkeypatch):
    from cellfp.coordinator.runtimes.groups import Groups

    def join():
        mishaps.add_node()
        monkeypatch.setattr(Groups, "_hand_out", once_all_have_started)

    def once_all_have_started(self, unfinished, hand_out=Groups._hand_out):
        if all(group.facts for group in self._live):
            hand_out(self, unfinished)

    keys = accidents.STUDY | {"runtime.groups": 3, "runtime.stations_per_actor": 7}
    with Accidents(cluster, random.Random(0)) as mishaps:
        groups = facts(run_with(cluster, keys, "ray", [(0, join)]))["groups"]
    assert len({group["node"] for group in groups if group["slots"]}) == 3


@pytest.mark.oldest_ray
def test_whole_runs_go_as_tasks_and_a_large_file_is_stored_once(cluster, tmp_path, monkeypatch):
    import ray

    np.save(tmp_path / "h.npy", 1e-7 * random_channels(1, 7, 400, 2, 2))
    channels = {"file": str(tmp_path / "h.npy"), "axes": "station user rx tx"}
    keys = {"slots": 2, "channels": channels, "sweep": {"scheduling.rounds": [1, 2, 3]}}
    stored, put = [], ray.put
    monkeypatch.setattr(ray, "put", lambda value: (stored.append(value), put(value))[1])
    result = cellfp.run(keys, runtime="inline", address=cluster.address)
    assert len(stored) == 1 and sum(worker["slots"] for worker in facts(result)["workers"]) == 12
    assert result.summary == cellfp.run(keys, runtime="inline").summary


@pytest.mark.oldest_ray
def test_precision_stops_groups_where_it_stops_inline(cluster):
    keys = {"drops": 60, "precision": 2.5, "scheduling.algorithms": ["fp", "wmmse"]}
    summary = on(cluster, keys, per_actor=7).summary
    assert summary == run_small(keys).summary and summary["precision"]["reached"]
    wait_until(lambda: not at_work())


def test_a_stopped_actor_is_named_and_listens_on_the_given_ports(cluster, during_call, monkeypatch):
    said, stopped = [], []

    def stop(actors):
        stopped.append(psutil.Process(actors[0]["pid"]))
        assert port in {line.laddr.port for line in stopped[0].net_connections()}
        monkeypatch.setattr(waiting, "SLOW_S", 0)
        stopped[0].suspend()

    def hear(_, message):
        said.append(message)
        for process in stopped:
            process.resume()

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    monkeypatch.setattr(Observer, "say", hear)
    during_call({("receive", 2): stop})
    result = on(cluster, {"runtime.ports": f"{port}-{port}"}, "socket", 4)
    assert any(f"the actor of station 0, process {stopped[0].pid} on 127.0.0.1" in text for text in said)
    assert facts(result)["actors_lost"] == 0


def test_without_workers_it_says_what_it_awaits_and_leaves_the_head_alone(cluster, monkeypatch):
    said = []

    def hear(_, message):
        said.append(message)
        while "no worker with CPUs yet" in message and len(cluster.worker_nodes) < accidents.WORKERS:
            add_worker(cluster)

    for node in list(cluster.worker_nodes):
        cluster.remove_node(node)
    monkeypatch.setattr(waiting, "SLOW_S", 0)
    monkeypatch.setattr(waiting, "REPEAT_S", 0)
    monkeypatch.setattr(Observer, "say", hear)
    (actor,) = facts(on(cluster, {}, per_actor=7))["actors"]
    assert "to grant 1 CPU" in said[0] and actor["node"] != cluster.head_node.node_id


def test_progress_counts_runs_and_nodes_and_mixed_processors_are_named(cluster, tmp_path, monkeypatch):
    from cellfp.coordinator.runtimes.tasks import Tasks

    def with_another(self, describe=Tasks.describe):
        return {"workers": [*describe(self)["workers"], {"processor": "abacus"}]}

    monkeypatch.setattr(Tasks, "describe", with_another)
    experiment, _ = running.prepare(SMALL | {"drops": 2}, None, None, False)
    hosting, printed = experiment.hosting("inline", cluster.address), io.StringIO()
    with redirect_stderr(printed):
        running.execute(experiment, hosting, tmp_path / "run", False, ProgressBar(hosting), True)
    assert "6 of 6 slots, 2 of 2 runs, 1 node at work" in printed.getvalue()
    assert "different processors (abacus, " in printed.getvalue()


def test_a_killed_command_leaves_nothing_on_the_cluster_and_resumes(cluster, tmp_path):
    keys = SMALL | {"drops": 4, "slots": 400, "runtime.groups": 2, "runtime.stations_per_actor": 7}
    program = f"import cellfp; cellfp.run({keys}, out={str(tmp_path / 'run')!r}, address={cluster.address!r})"
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.DEVNULL) as command:
        try:
            wait_until(lambda: any(tmp_path.glob("run/progress/*.checkpoint")), 240)
            assert at_work("coordinator")
        finally:
            command.kill()
    wait_until(lambda: not at_work())
    resumed = run_small(keys, out=tmp_path / "run", resume=True)
    assert facts(resumed)["resumed_after_slots"] and resumed.summary == run_small(keys).summary
