"""A Ray cluster whose nodes are all on this machine's loopback. Its head has no CPUs."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from cellfp.coordinator.runtimes.ray_session import loopback_only

NODE = {"include_dashboard": False, "num_gpus": 0, "resources": {"TPU": 0}}
ROLES = {"ray::BaseStation": "station", "ray::Coordinator": "coordinator", "ray::_take_turn": "task"}


@contextmanager
def loopback_cluster(workers: int) -> Iterator[Any]:
    with loopback_only():
        from ray.cluster_utils import Cluster

        # Where Ray has this argument, it turns the token off without it.
        cluster = Cluster(
            **dict.fromkeys({"enable_token_auth"} & {*inspect.signature(Cluster).parameters}, True)
        )
        try:
            quick = {"health_check_initial_delay_ms": 1000, "health_check_period_ms": 500}
            cluster.add_node(num_cpus=0, _system_config=quick, **NODE)
            for _ in range(workers):
                add_worker(cluster)
            yield cluster
        finally:
            cluster.shutdown()


def add_worker(cluster: Any) -> Any:
    return cluster.add_node(num_cpus=1, **NODE)


def roles() -> dict[psutil.Process, str]:
    """Of the live processes that this one started, however indirectly."""
    found = {}
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if title := process.cmdline():
                found[process] = ROLES.get(title[0].strip().partition(".")[0], "ray")
    return found
