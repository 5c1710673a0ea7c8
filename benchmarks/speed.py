"""A round on the paper's 4x2 network, against a whole-network NumPy script and the bare transport."""

import os
import time
from contextlib import ExitStack, closing
from pathlib import Path

import ray

from benchmarks.baseline import whole_network_fp
from benchmarks.timing import Work, memory_bytes, runs_of, seconds_per_round, slots_of
from cellfp.base.codec import pack
from cellfp.coordinator.runtimes.actor_handle import ActorHandle
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.coordinator.runtimes.placement import Placement
from cellfp.coordinator.runtimes.ray_runtime import ActorLayout, RayRuntime
from cellfp.coordinator.runtimes.ray_session import ray_session
from cellfp.coordinator.runtimes.waiting import Voice

STATIONS, ROUNDS, SLOTS, REPEATS = 7, 50, 6, 9


def baseline() -> Work:
    """On the drop and the proportional-fair weights that the other rows meet."""
    runs, runtime, weights = runs_of({}), Inline(), []
    for _ in range(SLOTS * (REPEATS + 1)):
        play_slot(runs, runtime)
        weights.append(runs[0].stations.weights.copy())
    drop, slots = runs[0].drop, iter(weights)

    def work() -> int:
        for _ in range(SLOTS):
            whole_network_fp(drop.first_channels, drop.serving, next(slots), ROUNDS)
        return SLOTS * ROUNDS

    return work


def floor(stack: ExitStack) -> Work:
    """Two phases without work, over the same connections."""
    placement = placed(stack)
    actors = [ActorHandle(placement, bundle, "an actor", print) for bundle in range(STATIONS)]
    for actor in actors:
        stack.callback(actor.kill)
        actor.identify()
        actor.connect(range(1))

    def work() -> int:
        for _ in range(2 * SLOTS * ROUNDS):
            for actor in actors:
                actor.send(pack([]))
            for actor in actors:
                actor.receive()
        return SLOTS * ROUNDS

    return work


def placed(stack: ExitStack) -> Placement:
    placement = Placement(1, [0] * STATIONS, True)
    stack.callback(placement.release)
    ray.get(placement.granted())
    return placement


def started(transport: str, stack: ExitStack) -> RayRuntime:
    runtime = RayRuntime(placed(stack), ActorLayout(STATIONS, 1, transport), Voice(print, print))
    stack.enter_context(closing(runtime))
    runtime.start()
    return runtime


def main() -> None:
    works = {"baseline: whole-network NumPy": baseline(), "inline": slots_of(runs_of({}), Inline(), SLOTS)}
    inline_bytes, began = memory_bytes()[0], time.perf_counter()
    with ray_session(None, Path(os.devnull), groups=3), ExitStack() as stack:
        sockets = started("socket", stack)
        start_up_s = time.perf_counter() - began
        works["ray, one run"] = slots_of(runs_of({}), sockets, SLOTS)
        works["ray, 16 runs at once, for each run"] = slots_of(runs_of({"drops": 16}, 1), sockets, 1)
        seconds_per_round({name: work for name, work in works.items() if "ray" in name}, 1)
        ray_bytes = memory_bytes()[0]
        works["ray, one run, by Ray calls"] = slots_of(runs_of({}), started("calls", stack), 1)
        works["floor: the bare transport"] = floor(stack)
        times = seconds_per_round(works, REPEATS)
    print(f"{'':38}{'ms a round':>12}{'over baseline':>15}")
    for name, seconds in times.items():
        print(f"{name:38}{seconds * 1e3:12.3f}{seconds / next(iter(times.values())):15.2f}")
    print(f"Start-up of Ray and {STATIONS} actors: {start_up_s:.1f} s")
    print(f"Memory: {inline_bytes / 1e9:.2f} GB inline, {ray_bytes / 1e9:.2f} GB with Ray and 17 runs")


if __name__ == "__main__":
    main()
