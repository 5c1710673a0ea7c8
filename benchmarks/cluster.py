"""48 short runs of paper-mimo: how long each runtime takes, and who does the work on a loopback cluster.

python -m benchmarks.cluster [SLOTS]
"""

import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

import cellfp
from benchmarks.loopback_cluster import loopback_cluster, roles
from cellfp.api.running import Observer, execute, prepare

DROPS, SLOTS = 16, 50
WAYS: dict[str, tuple[str, dict[str, int]]] = {
    "inline": ("inline", {}),
    "ray": ("ray", {}),
    "ray, 7 stations an actor": ("ray", {"runtime.stations_per_actor": 7}),
    "inline again": ("inline", {}),  # shows how far the machine's speed has drifted
}


class Marks(Observer):
    """The CPU seconds of the command's one working thread, at the first report and at the last."""

    def __init__(self) -> None:
        self.seen: list[tuple[float, int]] = []

    def advance(self, slots_done: int, runs_done: int, slots_to_play: int) -> None:
        if slots_done:
            self.seen.append((time.thread_time(), slots_done))


@contextmanager
def cpu_by_role() -> Iterator[Counter[str]]:
    """Of the processes that this one started, sampled twice a second; and of the sampler itself."""
    totals: Counter[str] = Counter()
    before = {process: sum(process.cpu_times()[:2]) for process in roles()}
    last: dict[psutil.Process, tuple[str, float]] = {}
    is_over = threading.Event()

    def sample() -> None:
        while not is_over.wait(0.5):
            for process, role in roles().items():
                with suppress(psutil.Error):  # a worker between tasks has Ray's title again
                    known = last.get(process, (role,))[0]
                    last[process] = role if known == "ray" else known, sum(process.cpu_times()[:2])
        totals["sampler"] = round(1000 * time.thread_time())

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield totals
    finally:
        is_over.set()
        sampler.join()
    for process, (role, seconds) in last.items():
        totals[role] += round(1000 * (seconds - before.get(process, 0)))


def on_cluster(keys: dict[str, int], address: str) -> cellfp.Result:
    with tempfile.TemporaryDirectory() as folder:
        began, marks = time.process_time(), Marks()
        with cpu_by_role() as ms:
            experiment, _ = prepare("paper-mimo", keys, None, False)
            result = execute(experiment, experiment.hosting("ray", address), Path(folder), False, marks, True)
            ended = time.thread_time()
        ms["command"] = round(1000 * (time.process_time() - began)) - ms.pop("sampler")
    for role, spent in ms.most_common():
        print(f"  {role:12}{spent / 1000:7.1f} CPU s{spent / ms.total():8.1%}")
    (first, first_slots), (last, slots) = marks.seen[0], marks.seen[-1]
    work, handing_out = (
        (ms["coordinator"] + ms["station"]) / 1000,
        (last - first) * slots / (slots - first_slots),
    )
    print(f"  The command: {handing_out:.2f} s to hand out and save, {ended - last:.2f} s for the tables")
    with_tables = work / (handing_out + ended - last)
    print(f"  It can feed {work / handing_out:,.0f} cores; with the tables {with_tables:,.0f}")
    return result


def main() -> None:
    keys = {"drops": DROPS, "slots": int(sys.argv[1]) if sys.argv[1:] else SLOTS}
    cellfp.run("paper-mimo", {"drops": 1, "slots": 1}, "inline")  # compiles
    walls, summaries = {}, []
    for name, (runtime, hosting) in WAYS.items():
        began = time.perf_counter()
        summaries.append(cellfp.run("paper-mimo", keys | hosting, runtime).summary)
        walls[name] = time.perf_counter() - began
        print(f"{name:32}{walls[name]:7.1f} s{walls[name] / walls['inline']:6.2f} of inline")
    print("On a head and two workers:")
    with loopback_cluster(2) as cluster:
        summaries.append(on_cluster(keys, cluster.address).summary)
    print(f"Same results: {all(summary == summaries[0] for summary in summaries)}")


if __name__ == "__main__":
    main()
