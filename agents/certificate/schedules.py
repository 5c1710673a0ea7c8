"""A network of single antennas, and the local ascent that finds good schedules in it."""

import math
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Integers, Reals, inlined, kernel

MOST_SWEEPS = 50
TRIAL_SWEEPS = 2  # only a schedule that then leads is improved further


class Network(NamedTuple):
    """Power gains, for noise and a power limit of 1. Users are sorted by cell, and no cell is empty."""

    direct: Reals  # (users,): to the user's own station
    cross: Reals  # (users, cells): to each other station, and 0 at its own
    weights: Reals  # (users,)
    starts: Integers  # (cells + 1,): each cell's first user


@inlined
def water_filling(weight: float, gain: float, cost: float, limit: float) -> float:
    """The p from 0 to `limit` that maximises weight ln(1 + gain p) - cost p."""
    if cost * (1 + gain * limit) <= weight * gain:
        return limit
    if cost >= weight * gain:
        return 0.0
    return min((weight * gain / cost - 1) / gain, limit)


@kernel
def ascend(network: Network, users: Integers, powers: Reals, to_beat: float) -> float:
    """Improves each cell's user and power in place, and returns their f_o.

    Each cell in turn answers the others' prices. A rate is convex in the interference, so a price never
    understates the harm, and f_o does not fall.
    """
    direct, cross, weights, starts = network
    cells = len(users)
    heard, prices, f_o = np.empty(cells), np.empty(cells), 0.0
    for sweep in range(MOST_SWEEPS + 1):
        before, f_o = f_o, 0.0
        for station in range(cells):
            heard[station] = 1.0
            for cell in range(cells):
                heard[station] += powers[cell] * cross[users[cell], station]
            user = users[station]
            f_o += weights[user] * math.log1p(direct[user] * powers[station] / heard[station])
        if sweep == MOST_SWEEPS or (sweep >= TRIAL_SWEEPS and f_o <= max(to_beat, before)):
            break
        for cell in range(cells):
            for station in range(cells):
                signal = direct[users[station]] * powers[station]
                prices[station] = (
                    weights[users[station]] * (signal / (signal + heard[station])) / heard[station]
                )
            old_user, old_power, most = users[cell], powers[cell], -math.inf
            for user in range(starts[cell], starts[cell + 1]):
                cost, gain = 0.0, direct[user] / heard[cell]
                for station in range(cells):
                    cost += prices[station] * cross[user, station]
                power = water_filling(weights[user], gain, cost, 1.0)
                worth = weights[user] * math.log1p(gain * power) - cost * power
                if worth > most:
                    users[cell], powers[cell], most = user, power, worth
            for station in range(cells):
                change = powers[cell] * cross[users[cell], station] - old_power * cross[old_user, station]
                heard[station] = max(heard[station] + change, 1.0)
    return f_o
