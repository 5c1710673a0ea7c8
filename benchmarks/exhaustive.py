"""How near each algorithm comes to the best weighted sum rate, on SISO networks small enough to search.

    python benchmarks/exhaustive.py [--networks 50] [--seed 1]

Every schedule is tried with every combination of powers on a grid, and the best few are then polished. That
proves no optimum, so whatever an algorithm finds also counts towards the best found.
"""

import argparse
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import cellfp
from cellfp.agents.algorithms.registry import BUILT_IN
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.base.draws import generator
from cellfp.network.radio.drop import Drop, DropSpec
from cellfp.network.radio.given import Given
from cellfp.network.radio.settings import Layout, Radio

WEIGHT_SPREAD = 0.5  # without it, all users would tie in FP's start
POLISHED_SCHEDULES = 20
LEAST_LOG_POWER = -40.0
NEAR = 0.99
RUNS = [*((name, 50) for name in BUILT_IN), ("fp", 5), ("priced", 10), ("priced", 5), ("priced", 2)]


class Family(NamedTuple):
    cells: int  # the first so many of the paper's seven, with their users
    users_per_hexagon: int
    levels_db: range  # beside silence


FAMILIES = (Family(3, 12, range(0, -45, -5)), Family(7, 2, range(0, -40, -10)))


class Network(NamedTuple):
    channels: Complexes  # (stations, users, 1, 1), for noise and a power limit of 1
    serving: Integers
    weights: Reals


def draw_network(family: Family, seed: int, number: int) -> Network:
    """The paper's radio. As under proportional fairness, a weight is about one over the user's own rate."""
    layout, radio = (
        Layout(users_per_cell=family.users_per_hexagon),
        Radio(station_antennas=1, user_antennas=1),
    )
    drop = Drop(DropSpec(Given(), seed, number, layout, radio))
    users = np.flatnonzero(drop.serving < family.cells)
    channels, serving = drop.first_channels[: family.cells, users], drop.serving[users]
    snr = np.abs(channels[serving, np.arange(len(users)), 0, 0]) ** 2
    spread = generator(seed, "weights", number).lognormal(sigma=WEIGHT_SPREAD, size=len(users))
    return Network(channels, serving, spread / np.log1p(snr))


def weighted_rates(gains: Reals, weights: Reals, powers: Reals) -> Reals:
    """For each row of powers. gains[i, j] is from cell j's scheduled user to station i."""
    direct = np.diag(gains)
    interference = powers @ (gains - np.diag(direct)).T
    return np.asarray(np.log1p(powers * direct / (1 + interference)) @ weights)


def polish(gains: Reals, weights: Reals, powers: Reals) -> float:
    def loss(log_powers: Reals) -> float:
        return -float(weighted_rates(gains, weights, np.exp(log_powers)))

    start = np.log(np.maximum(powers, np.exp(LEAST_LOG_POWER)))
    found = minimize(loss, start, method="L-BFGS-B", bounds=[(LEAST_LOG_POWER, 0.0)] * len(start))
    return -float(found.fun)


def search(network: Network, levels_db: range) -> float:
    stations = np.unique(network.serving)
    gains = np.abs(network.channels[stations, :, 0, 0]) ** 2
    levels = [0.0, *(10 ** (level / 10) for level in levels_db)]
    grid = np.array(list(product(levels, repeat=len(stations))))
    candidates = []
    for schedule in product(*(np.flatnonzero(network.serving == station) for station in stations)):
        users = list(schedule)
        rates = weighted_rates(gains[:, users], network.weights[users], grid)
        # Schedules that differ only in their silent users are one candidate.
        powers = grid[rates.argmax()]
        candidates.append((rates.max(), tuple(np.where(powers > 0, users, -1)), users, powers))
    distinct = {
        active: (users, powers) for _, active, users, powers in sorted(candidates, key=lambda c: -c[0])
    }
    return max(
        polish(gains[:, users], network.weights[users], powers)
        for users, powers in list(distinct.values())[:POLISHED_SCHEDULES]
    )


def shares_of_best(family: Family, seed: int, networks: int) -> Reals:
    """(networks, the search and then each of RUNS)"""
    rows = []
    for number in range(networks):
        network = draw_network(family, seed, number)
        solved = [cellfp.solve(*network, algorithm=name, rounds=rounds).f_o[-1] for name, rounds in RUNS]
        rows.append([search(network, family.levels_db), *solved])
    found = np.array(rows)
    return np.asarray(found / found.max(axis=1, keepdims=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", type=int, default=50, help="of each family")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for family in FAMILIES:
        shares = shares_of_best(family, arguments.seed, arguments.networks)
        print(f"\n{family.cells} cells, {family.users_per_hexagon} users to a hexagon\n")
        print(f"| algorithm | rounds | mean share | worst | networks above {NEAR:.0%} |")
        print("| --- | --- | --- | --- | --- |")
        for (name, rounds), column in zip([("search", ""), *RUNS], shares.T, strict=True):
            near = (column > NEAR).sum()
            print(f"| {name} | {rounds} | {column.mean():.1%} | {column.min():.1%} | {near} |")


if __name__ == "__main__":
    main()
