"""A slot of `pipelined` on moving channels, against a static slot of `priced` with one round."""

from typing import Any

from benchmarks.timing import Work, runs_of, seconds_per_round
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline

SLOTS, REPEATS = 60, 15
MOVING = {
    "radio": {"user_speed": "3 km/h", "carrier": "3.5 GHz", "grant_delay": "2 ms", "estimation_error": "1%"},
    "radio.prediction": "wiener",
    "messages": {"feedback": "prices", "channels": "sent"},
    "backhaul.latency": "10 ms",
}
ROWS: dict[str, dict[str, Any]] = {
    "priced, one round, static": {"scheduling.algorithms": ["priced"], "scheduling.rounds": 1},
    "pipelined, fading and predicted": MOVING | {"scheduling.algorithms": ["pipelined"]},
    "pipelined, likewise at 16 bits": MOVING | {"scheduling.algorithms": ["pipelined"], "messages.bits": 16},
    "local, fading and predicted": MOVING | {"scheduling.algorithms": ["local"]},
}


def slots_with(keys: dict[str, Any]) -> Work:
    runs, runtime = runs_of(keys), Inline()
    return lambda: sum(len(play_slot(runs, runtime)) for _ in range(SLOTS))


def main() -> None:
    times = seconds_per_round({name: slots_with(keys) for name, keys in ROWS.items()}, REPEATS)
    print(f"{'':34}{'ms a slot':>10}{'over priced':>13}")
    for name, seconds in times.items():
        print(f"{name:34}{seconds * 1e3:10.2f}{seconds / next(iter(times.values())):13.2f}")


if __name__ == "__main__":
    main()
