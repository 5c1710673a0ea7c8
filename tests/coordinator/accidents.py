"""Studies on a loopback cluster whose processes and nodes are killed, drained and added at seeded moments.

python tests/coordinator/accidents.py COUNT [FIRST_SEED]
"""

import os
import random
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from unittest.mock import patch

import psutil
from small_runs import FAULTS, facts, run_small

from benchmarks.loopback_cluster import add_worker, loopback_cluster, roles
from cellfp.coordinator.runtimes import group, tasks
from cellfp.results.checkpoints import Checkpoints

WORKERS = 2
STUDY = {"drops": 6, "slots": 100, "backhaul.loss": "20%", "radio.user_speed": "9 km/h"}
# A planned crash restarts an actor, which is when a draining node refuses.
FAULTY = {"faults": [*FAULTS["pause"]["faults"], {"kind": "crash", "station": 2, "slot": 80, "slots": 2}]}
WITHOUT_BARRIER = {"backhaul.topology": "star", "backhaul.delays": ["1 ms", "3 ms"], "scheduling.rounds": 2}
WITHOUT_BARRIER |= {"scheduling.compute_time": "2 ms", "coordinator.latency": "1 ms"}


def at_work(role=None):
    return sorted(
        (p for p, own in roles().items() if own == role or (not role and own != "ray")), key=lambda p: p.pid
    )


def wait_until(condition, within_s=60):
    deadline = time.monotonic() + within_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@contextmanager
def frozen(pid):
    """Stops a process, keeps it so even if its parent dies, and kills it at the end.

    Ray gives each worker a process group. When a group with a stopped process loses its last parent outside,
    the kernel sends it SIGHUP and SIGCONT: the worker would die, or under nohup go back to work. So a child
    of ours joins the group.
    """
    process = psutil.Process(pid)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, process_group=os.getpgid(pid)):
        try:
            process.suspend()
            wait_until(lambda: process.status() == psutil.STATUS_STOPPED)
            yield process
        finally:
            with suppress(psutil.Error):
                process.kill()


def drain(cluster, node):
    """As after a cloud's notice that it will take the machine back."""
    import ray
    from ray.core.generated.autoscaler_pb2 import DRAIN_NODE_REASON_PREEMPTION

    deadline_ms = int(1000 * (time.time() + 3600))
    client = ray._raylet.GcsClient(address=cluster.address)
    assert client.drain_node(node.node_id, DRAIN_NODE_REASON_PREEMPTION, "a test", deadline_ms)[0]


class Accidents:
    """Each keeps the cluster able to work. Leaving puts it back to its usual size."""

    KINDS = ("kill_station", "kill_coordinator", "kill_node", "drain_node", "add_node")

    def __init__(self, cluster, draws):
        self._cluster, self._draws, self._drained = cluster, draws, []
        self.happened = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for node in [*self._drained, *self._sound()[WORKERS:]]:
            self._cluster.remove_node(node, allow_graceful=node not in self._drained)

    def kill_station(self):
        self._kill("station", "task")

    def kill_stations(self):
        for process in at_work("station"):
            process.kill()

    def kill_coordinator(self):
        self._kill("coordinator", "task")

    def kill_node(self):
        node = self._victim()
        raylet = psutil.Process(node.all_processes["raylet"][0].process.pid)
        hosted = raylet.children(recursive=True)
        self._cluster.remove_node(node, allow_graceful=False)
        for process in hosted:
            with suppress(psutil.Error):
                process.kill()
        self.happened.append("node killed")
        add_worker(self._cluster)

    def drain_node(self):
        self._drained.append(self._victim())
        drain(self._cluster, self._drained[-1])
        self.happened.append("node drained")
        add_worker(self._cluster)

    def add_node(self):
        add_worker(self._cluster)
        self.happened.append("node added")

    def _victim(self):
        """Not the command's own node: where nodes share an address, an older Ray joins any of them."""
        import ray

        own = ray.get_runtime_context().get_node_id()
        return self._draws.choice([node for node in self._sound() if node.node_id != own])

    def _sound(self):
        return sorted(self._cluster.worker_nodes - {*self._drained}, key=lambda node: node.node_id)

    def _kill(self, *among):
        if victims := [(process, role) for role in among for process in at_work(role)]:
            process, role = self._draws.choice(victims)
            with suppress(psutil.Error):
                process.kill()
                self.happened.append(f"{role} killed")


def run_with(cluster, keys, runtime, moments):
    """Each moment is a share of the slots, and what is done once they are saved. Turns are short."""
    moments, save, saved = sorted(moments, key=lambda moment: moment[0]), Checkpoints.save, []

    def saving(self, report, revision):
        save(self, report, revision)
        saved.extend(report.records)
        while moments and len(saved) >= moments[0][0] * keys["drops"] * keys["slots"]:
            moments.pop(0)[1]()

    with ExitStack() as stack:
        stack.enter_context(patch.object(Checkpoints, "save", saving))
        stack.enter_context(patch.multiple(group, TURN_S_PER_RUN=0, REPORT_EVERY_S=0.05))
        stack.enter_context(patch.object(tasks, "TURN_S", 0.05))
        return run_small(keys, runtime, address=cluster.address)


def study(near_cells, staleness=None):
    more = WITHOUT_BARRIER | {"scheduling.staleness": staleness} if staleness else {}
    return STUDY | FAULTY | more | ({"radio.near_cells": near_cells} if near_cells else {})


@cache
def undisturbed(near_cells=None, staleness=None):
    return run_small(study(near_cells, staleness)).summary


def check(cluster, seed):
    """Returns what happened."""
    draws, near_cells = random.Random(seed), 5 if seed % 4 == 3 else None
    staleness = 1 if seed % 4 == 2 else None
    runtime = draws.choice(["ray", "ray", "ray", "inline"])
    hosting = {
        "runtime.groups": draws.choice([1, 2, 3, 3]),
        "runtime.processes": 0,
        "runtime.stations_per_actor": draws.choice([4, 7]),
        "runtime.transport": draws.choice(["socket", "socket", "calls"]),
    }
    with Accidents(cluster, draws) as accidents:
        timers = []

        def soon(kind, delay_s):
            """Processes die from another thread, so that it happens within a slot."""
            if "node" in kind:
                return getattr(accidents, kind)
            timers.append(threading.Timer(delay_s, getattr(accidents, kind)))
            return timers[-1].start

        kinds = draws.choices(Accidents.KINDS, k=draws.randint(1, 3))
        moments = [(draws.uniform(0, 0.7), soon(kind, draws.uniform(0, 0.1))) for kind in kinds]
        result = run_with(cluster, study(near_cells, staleness) | hosting, runtime, moments)
        for timer in timers:
            timer.join()
        assert result.summary == undisturbed(near_cells, staleness), f"seed {seed} gives other results"
        wait_until(lambda: not at_work())
    lost = {key: count for key, count in facts(result).items() if key.endswith("_lost")}
    return f"{runtime}, {', '.join(accidents.happened) or 'nothing to kill'}, {lost}"


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    with loopback_cluster(WORKERS) as nodes:
        for number in range(first, first + count):
            print(f"seed {number}: ", end="", flush=True)
            print(check(nodes, number))
    print(f"{count} schedules gave the results of inline")
