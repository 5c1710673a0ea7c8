"""The CPU time that `certify` takes to close its gap to 0.1%.

    python -m benchmarks.certify [--networks 50] [--seed 1] [--time-limit 60]

The cells are the paper's, with weights as under proportional fairness. The link pairs have equal weights, and
Rayleigh channels of one mean SNR between every transmitter and every receiver.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import cellfp
from benchmarks.exhaustive import Family, Network, draw_network
from cellfp.base.draws import generator

TOLERANCE = 1e-3


def draw_pairs(count: int, snr_db: float, seed: int, number: int) -> Network:
    real, imaginary = generator(seed, "link pairs", number).normal(size=(2, count, count, 1, 1))
    return Network(
        (real + 1j * imaginary) * np.sqrt(10 ** (snr_db / 10) / 2), np.arange(count), np.ones(count)
    )


FAMILIES: dict[str, Callable[[int, int], Network]] = {
    "7 cells of 12 users": partial(draw_network, Family(7, 12, range(0))),
    **{
        f"{count} link pairs at {snr_db} dB": partial(draw_pairs, count, snr_db)
        for count in (10, 20)
        for snr_db in (0, 10)
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", type=int, default=50, help="of each family")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each network")
    arguments = parser.parse_args()
    cellfp.certify(*draw_pairs(10, 10, arguments.seed, 0))  # loads the kernels
    print("| network | median | longest | closed | widest gap |\n| --- | --- | --- | --- | --- |")
    for name, draw in FAMILIES.items():
        times, gaps = [], []
        for number in range(arguments.networks):
            network, began = draw(arguments.seed, number), time.process_time()
            gaps.append(cellfp.certify(*network, tolerance=TOLERANCE, time_limit=arguments.time_limit).gap)
            times.append(time.process_time() - began)
        closed = f"{sum(gap <= TOLERANCE for gap in gaps)} of {len(gaps)}"
        print(
            f"| {name} | {np.median(times):.2g} s | {max(times):.2g} s | {closed} | {max(gaps):.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
