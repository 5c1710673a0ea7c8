"""A slot with NR rates for 21 sectors, 210 users, 4x2 antennas and 4 subbands; Sionna's too, if installed."""

import importlib.util
from typing import Any

from benchmarks.calibration import network
from benchmarks.sionna_sys import slots_of_sionna
from benchmarks.timing import Work, peak_memory, runs_of, seconds_per_round
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline

SLOTS, REPEATS = 30, 5
WITH_GRANTS = ", with NR grants"
# Nothing moves, so channels cost nothing.
STILL = network("uma") | {
    "radio.user_speed": "0 km/h",
    "radio.subbands": 4,
    "radio.rates": "nr",
    "scheduling.algorithms": ["pipelined"],
    "messages": {"feedback": "prices", "bits": 16},
    "backhaul.preset": "fibre",
}
MOVING = {"user_speed": "3 km/h", "grant_delay": "2 ms", "estimation_error": "1%", "prediction": "wiener"}
ROWS: dict[str, dict[str, Any]] = {
    "pipelined": {},
    "pipelined, one band": {"radio.subbands": 1},
    "pipelined, one band, 64 antennas": {"radio.subbands": 1, "radio.station_antennas": 64},
    "local": {"scheduling.algorithms": ["local"]},
    "uncoordinated": {"scheduling.algorithms": ["uncoordinated"]},
    "fp, 5 rounds": {"scheduling.algorithms": ["fp"], "scheduling.rounds": 5},
}


def slots_with(keys: dict[str, Any], slots: int = SLOTS) -> Work:
    runs, runtime = runs_of(STILL | keys), Inline()
    return lambda: sum(len(play_slot(runs, runtime)) for _ in range(slots))


def main() -> None:
    with peak_memory("700 slots of pipelined at 3 km/h, with prediction, inline"):
        slots_with({f"radio.{key}": value for key, value in MOVING.items()}, 700)()
    works = {name: slots_with(keys) for name, keys in ROWS.items()}
    works |= {name + WITH_GRANTS: slots_with(keys | {"radio.grants": "nr"}) for name, keys in ROWS.items()}
    if importlib.util.find_spec("sionna"):
        works["Sionna SYS"] = slots_of_sionna(SLOTS)
    times = seconds_per_round(works, REPEATS)
    for name, seconds in times.items():
        ratio = f", {seconds / times['Sionna SYS']:.2f} of Sionna's" if "Sionna SYS" in times else ""
        if name.endswith(WITH_GRANTS):
            ratio += f", {seconds / times[name.removesuffix(WITH_GRANTS)]:.2f} of its time without them"
        print(f"{name}: {1e3 * seconds:.1f} ms a slot{ratio}")


if __name__ == "__main__":
    main()
