"""The CPUs and memory of one group, as a Ray placement group with a bundle for each process."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy, PlacementGroupSchedulingStrategy

from cellfp.coordinator.runtimes.remote import is_ready, result_of, worker_options
from cellfp.coordinator.runtimes.waiting import Lost

PROBE_S = 5.0


class Placement:
    def __init__(self, cpus: int, memory_bytes: Sequence[float], is_embedded: bool) -> None:
        # A whole number of bundles fills a CPU, so none is left between the nodes.
        share = math.floor(10_000 / math.ceil(len(memory_bytes) / cpus)) / 10_000
        self.cpus, self._is_embedded = cpus, is_embedded
        # This machine's memory is checked before an embedded Ray starts, which would count it differently.
        self._bundles = [
            {"CPU": share} | ({} if is_embedded else {"memory": math.ceil(size)}) for size in memory_bytes
        ]
        self._group = ray.util.placement_group(self._bundles, strategy="PACK")

    def granted(self) -> Any:
        """A call that ends when Ray has found the room."""
        return self._group.ready()

    def start(self, actor_class: type, bundle: int, *arguments: Any, **options: Any) -> Any:
        options |= worker_options(self._is_embedded) | {
            "num_cpus": self._bundles[bundle]["CPU"],
            "memory": self._bundles[bundle].get("memory"),
            "scheduling_strategy": PlacementGroupSchedulingStrategy(self._group, bundle),
        }
        return _remote(actor_class).options(**options).remote(*arguments)

    def check(self, bundle: int) -> None:
        """Raises Lost if nothing can start in the bundle. An actor would wait there for ever."""
        node = ray.util.placement_group_table(self._group)["bundles_to_node_id"].get(bundle)
        if not node:
            raise Lost("its node is gone")
        # No public call names the draining nodes, but a task that insists on one fails at once.
        there = NodeAffinitySchedulingStrategy(node, soft=False)
        options = worker_options(self._is_embedded) | {"num_cpus": 0, "scheduling_strategy": there}
        probe = _remote(_nothing).options(**options).remote()
        try:
            if is_ready(probe, PROBE_S):
                result_of(probe)
        except Lost:
            raise Lost("its node is draining or gone") from None

    def release(self) -> None:
        """Ends every actor in it too."""
        with suppress(RayError):
            ray.util.remove_placement_group(self._group)


@cache
def _remote(code: Any) -> Any:
    return ray.remote(code)


def _nothing() -> None:
    pass
