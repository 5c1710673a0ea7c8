"""`city` with near_cells = 61: how far it is from exact, and what a cell costs as the network grows.

python -m benchmarks.near_cells [accuracy | growth | ray]
"""

import math
import sys
import time

import cellfp
from benchmarks.timing import memory_bytes, peak_memory

NEAR = {"radio.near_cells": 61, "slots": 5}
LARGEST = 10_267


def accuracy() -> None:
    """Only the larger network has cells beyond the horizon."""
    for cells in (331, 1027):
        keys = {"layout.cells": cells, "slots": 20, "sweep": {"radio.near_cells": [cells, 61, 19]}}
        exact, *others = cellfp.run("city", keys, "inline").summary["results"]
        for entry in others:
            excess = entry["sum_rate_mbps"] / exact["sum_rate_mbps"] - 1
            print(f"{cells:,} cells, {entry['sweep']}: the sum rate is {excess:+.2%} from the exact one")


def growth() -> None:
    cellfp.run("city", NEAR | {"layout.cells": 61}, "inline")  # compiles
    idle_bytes = memory_bytes()[0]
    for cells in (1027, LARGEST):
        began = time.process_time()
        with peak_memory(f"{cells:,} cells inline") as samples:
            entry = cellfp.run("city", NEAR | {"layout.cells": cells}, "inline").summary["results"][0]
        seconds, size = time.process_time() - began, max(samples)[0] - idle_bytes
        print(
            f"  a cell: {seconds / cells * 1e3:.1f} CPU ms and {size / cells / 1e3:.0f} kB; {entry['digest']}"
        )


def ray() -> None:
    keys = NEAR | {"layout.cells": LARGEST, "runtime.stations_per_actor": math.ceil(LARGEST / 8)}
    with peak_memory(f"{LARGEST:,} cells on 8 actors"):
        print(cellfp.run("city", keys).summary["results"][0]["digest"])


if __name__ == "__main__":
    for part in (accuracy, growth, ray):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
