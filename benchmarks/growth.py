"""How the cost of a round grows with the cells, and with the users of a cell beside equation (60)."""

from benchmarks.timing import runs_of, seconds_per_round, slots_of
from cellfp.coordinator.runtimes.inline import Inline

REPEATS = 5


def by_cells() -> None:
    keys = {"backhaul.neighbours": 18, "record.trace_every": 0}
    works = {
        cells: slots_of(runs_of(keys | {"layout.cells": cells}), Inline(), 1) for cells in (61, 217, 631)
    }
    times = seconds_per_round(works, REPEATS)
    print("With 18 neighbours:\n  cells  us a cell and round  over 61 cells")
    for cells, seconds in times.items():
        print(f"{cells:7}{seconds / cells * 1e6:21.1f}{seconds / cells / (times[61] / 61):15.2f}")


def by_users() -> None:
    counts, algorithms = (12, 24, 48, 120), ("fp", "wmmse")
    works = {}
    for users in counts:
        for algorithm in algorithms:
            keys = {
                "layout.users_per_cell": users,
                "scheduling.algorithms": [algorithm],
                "record.trace_every": 0,
            }
            works[algorithm, users] = slots_of(runs_of(keys), Inline(), 4)
    times = seconds_per_round(works, REPEATS)
    print("With 7 cells:\n      K  fp: ms a round  us a user  wmmse: ms a round  us a user")
    for users in counts:
        fp, wmmse = (times[algorithm, users] for algorithm in algorithms)
        each = 1e6 / (7 * users)
        print(f"{users:7}{fp * 1e3:16.2f}{fp * each:11.2f}{wmmse * 1e3:19.2f}{wmmse * each:11.2f}")


if __name__ == "__main__":
    by_cells()
    by_users()
