"""The backhaul's own costs: a step without a barrier, the queue's growth, and routing."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.timing import runs_of
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.network.backhaul.backhaul import Backhaul
from cellfp.network.backhaul.hops import Hops, usual_latencies_s
from cellfp.network.backhaul.routes import Routes

REPEATS, PACKETS = 15, 50_000
STEPS = {"scheduling.compute_time": "0.5 ms", "backhaul": {"latency": "1 ms", "jitter": "1 ms"}}
TINY = {"layout.users_per_cell": 1, "radio.station_antennas": 1, "radio.user_antennas": 1}


def cpu_s(works: dict[Any, Callable[[], object]]) -> dict[Any, float]:
    """Medians. The works take turns, and the first turn warms up."""
    times: dict[Any, list[float]] = {name: [] for name in works}
    for _ in range(REPEATS + 1):
        for name, work in works.items():
            began = time.process_time()
            work()
            times[name].append(time.process_time() - began)
    return {name: statistics.median(own[1:]) for name, own in times.items()}


def slot_with(keys: dict[str, Any]) -> Callable[[], object]:
    runs, runtime = runs_of(keys), Inline()
    return lambda: play_slot(runs, runtime)


def steps() -> None:
    """Every station takes the same 100 steps in each slot."""
    kinds = "barrier", 0, 3, "unbounded"
    times = cpu_s({own: slot_with(STEPS | {"scheduling.staleness": own}) for own in kinds})
    for name, seconds in times.items():
        ratio = seconds / times["barrier"]
        print(f"staleness {name}: {seconds / 700 * 1e6:.0f} us a step, {ratio:.2f} of the barrier's")


def phase_of(cells: int) -> tuple[int, Callable[[], object]]:
    """A phase's packets are all in the queue at once. Each size plays about as many in all."""
    (run,) = runs_of(TINY | {"layout.cells": cells, "backhaul": {"jitter": "9 ms", "loss": "10%"}}).values()
    backhaul = Backhaul(run.plan.backhaul, run.hops, [])

    def work() -> None:
        for slot in range(PACKETS // len(run.links)):
            backhaul.open_slot(slot, 1.0, 1.0, np.inf)
            backhaul.hand_over(backhaul.exchange([b"packet"] * cells, 0, 0.0, np.zeros(cells), np.inf), 0)
            backhaul.close_slot(0.5, 1.0, False)

    return len(run.links), work


def queue() -> None:
    times = cpu_s(dict(map(phase_of, (19, 61, 217))))
    for packets, seconds in times.items():
        each_ns = seconds / (PACKETS - PACKETS % packets) * 1e9
        print(f"{packets:,} packets: {each_ns:.0f} ns each, {each_ns / np.log2(packets):.0f} ns over log2 n")


def routing() -> None:
    for cells in (61, 217):
        (run,) = runs_of(
            TINY | {"layout.cells": cells, "backhaul": {"topology": "tree", "preset": "wireless"}}
        ).values()

        def route(hops: Hops = run.hops) -> Routes:
            return Routes(hops, lambda: usual_latencies_s(hops.settings()))

        seconds = cpu_s({0: route})[0]
        tracemalloc.start()
        route()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"a tree of {cells} sites: {seconds:.3f} s, {peak / len(run.links):.0f} bytes a link")


if __name__ == "__main__":
    steps()
    queue()
    routing()
