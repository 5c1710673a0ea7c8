"""`local` beside `uncoordinated` at the best of several settings, on unlike networks.

python -m benchmarks.baselines [network ...]
"""

import sys
import tomllib
import warnings
from typing import Any

import numpy as np

import cellfp
from cellfp.results.statistics import merits
from cellfp.scenario.overrides import dotted
from cellfp.scenario.shipped import shipped_text

RUNS = {"seed": 7, "drops": 2, "warmup": 200, "slots": 200, "record.trace_every": 0}
SETTINGS = [(0.35, 10), (0.5, 20), (0.8, 0), (0.8, 10), (0.8, 20), (1.0, 10)]  # alpha, and dB at full power


def network(name: str) -> dict[str, Any]:
    keys = dotted(tomllib.loads(shipped_text(name)))
    return {key: value for key, value in keys if key.startswith(("layout", "radio"))}


UMA, SISO = network("backhaul-budget"), {"radio.station_antennas": 1, "radio.user_antennas": 1}
MOVING = {"carrier": "3.5 GHz", "user_speed": "30 km/h", "grant_delay": "2 ms", "estimation_error": "1%"}
NETWORKS: dict[str, dict[str, Any]] = {
    "paper, 4x2": {},
    "paper, 4 users a cell": {"layout.users_per_cell": 4},
    "paper, SISO": SISO,
    "paper, SISO at 30 km/h": {"radio": MOVING} | SISO,
    "UMa, 10 users and 4 antennas": UMA,
    "UMa, NR grants": UMA | {"radio.grants": "nr", "radio.subbands": 4},
    "UMa, files near overload": UMA
    | {"traffic": {"kind": "ftp3", "load": "2.5 Mbit/s", "file_bytes": 20_000}},
    "UMa, 3 users and 16 antennas": UMA
    | {"layout.users_per_cell": 3, "radio.station_antennas": 16, "radio.bandwidth": "40 MHz"},
    "UMa, 2 users and 8 antennas, 300 m": UMA
    | {"layout.users_per_cell": 2, "radio.station_antennas": 8, "layout.spacing": "300 m"},
    "dense urban, 2 subbands": network("dense-urban") | {"radio.subbands": 2},
}


def main() -> None:
    warnings.simplefilter("ignore", cellfp.CellfpWarning)
    settings = [{"compensation": alpha, "full_power_snr": f"{snr} dB"} for alpha, snr in SETTINGS]
    study = RUNS | {"scheduling.algorithms": ["local", "uncoordinated"], "sweep": {"uncoordinated": settings}}
    for name in sys.argv[1:] or NETWORKS:
        local, *others = cellfp.run(NETWORKS[name] | study, runtime="inline").summary["results"]
        best = max(others[::2], key=lambda entry: np.mean(merits(entry)))
        leads = np.subtract(merits(local), merits(best))
        print(f"{name}: {leads.mean():+.1f} (by drop {leads.round(1)}), at {best['sweep']}", flush=True)


if __name__ == "__main__":
    main()
