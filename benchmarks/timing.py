"""What the benchmarks share."""

import statistics
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import Runtime, play_slot
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

Work = Callable[[], int]  # does some rounds, and says how many


def runs_of(keys: Mapping[str, Any], first_number: int = 0) -> dict[int, Run]:
    """FP on the paper's 4x2 network, unless the keys say otherwise."""
    plans = Experiment(load_scenario({"slots": 10**6, "scheduling.algorithms": ["fp"], **keys})).plans
    return {first_number + number: Run(plan) for number, plan in enumerate(plans)}


def slots_of(runs: Mapping[int, Run], runtime: Runtime, slots: int) -> Work:
    """Whole slots: their opening, packets, ledger, digest and true rates are all in the time."""
    return lambda: sum(r["rounds"] for _ in range(slots) for r in play_slot(runs, runtime).values())


def seconds_per_round(works: Mapping[Any, Work], repeats: int) -> dict[Any, float]:
    """Medians. The works take turns, so that a busy machine slows all alike; the first turn warms up."""
    times: dict[Any, list[float]] = {name: [] for name in works}
    for _ in range(repeats + 1):
        for name, work in works.items():
            began = time.perf_counter()
            rounds = work()
            times[name].append((time.perf_counter() - began) / rounds)
    return {name: statistics.median(values[1:]) for name, values in times.items()}


def memory_bytes() -> tuple[int, int]:
    """Of this process and all that it started: with shared pages divided among them, and counted in each."""
    shared = resident = 0
    for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
        with suppress(psutil.Error):
            info = process.memory_full_info()
            shared, resident = shared + getattr(info, "pss", info.rss), resident + info.rss
    return shared, resident


@contextmanager
def peak_memory(label: str) -> Iterator[list[tuple[int, int]]]:
    """Samples twice a second, and prints the peak."""
    samples, is_over = [memory_bytes()], threading.Event()

    def sample() -> None:
        while not is_over.wait(0.5):
            samples.append(memory_bytes())

    sampler, began = threading.Thread(target=sample, daemon=True), time.perf_counter()
    sampler.start()
    try:
        yield samples
    finally:
        is_over.set()
        sampler.join()
    shared, resident = (max(column) / 1e9 for column in zip(*samples, strict=True))
    took_s = time.perf_counter() - began
    print(
        f"{label}: {took_s:.0f} s, peak memory {shared:.2f} GB ({resident:.2f} GB as a sum of resident sizes)"
    )
