"""An upper bound on f_o over a region: the schedules of some users that keep each station's interference I_i
between two ends.

Put a price on the difference between I_i and what the other cells cause there. For a true schedule that adds
nothing, and it lets each cell choose alone. A rate is convex in I_i, so a cell chooses one of the two ends:

    f_o <= sum over cells i of the maximum, over its users k, their powers p and both ends I, of
           w_k ln(1 + g_ik p / (1 + I)) + price_i I - p (sum over j != i of price_j g_jk)

That holds for any prices, so Newton's method only makes the bound tight, and cannot make it false. It works
on a softened maximum, in which a cell gives each option (a user and an end) a share of its choice.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from cellfp.agents.certificate.schedules import Network, water_filling
from cellfp.base.arrays import Flags, Reals, inlined, kernel, lean

LOW, HIGH, PRICE = range(3)  # the rows of a region, with a column for each station
POWER, RATE, WORTH, SHARE = range(4)  # what is known of each option
EPSILON = sys.float_info.epsilon
# These steer Newton's method, and so change only the time.
NEGLIGIBLE_SHARE = 1e-6
MOST_RETREATS = 8  # of a step that overshoots; the last returns to its origin
LONGEST_STEP = 4.0  # in units of a cell's mean part of f_o


class Relaxation(NamedTuple):
    """A region's problem at some prices."""

    limits: Reals  # (users,): the most power that keeps every station below its high end
    costs: Reals  # (users,): of a unit of power
    options: Reals  # (users, 2 ends, 4)
    maxima: Reals  # (cells,): the worth of each cell's best option


@kernel
def tighten(
    network: Network,
    region: Reals,
    allowed: Flags,
    relaxation: Relaxation,
    goal: float,
    softness: float,
    steps: int,
) -> float:
    """Moves the region's prices until the bound is down to `goal` or falls no more. Returns the bound."""
    if not _narrow(network, region, allowed, relaxation.limits):
        return -math.inf
    cells, prices = region.shape[1], region[PRICE]
    hessian, step, origin = np.empty((cells, cells)), np.empty(cells), np.empty(cells)
    gradient, scratch = np.empty(cells), np.empty((2, cells))
    bound, softened = _evaluate(network, region, allowed, relaxation, goal, softness)
    for _ in range(steps):
        if bound <= goal:
            break
        _differentiate(network, region, allowed, relaxation, softness, gradient, hessian, scratch)
        descent = _newton_step(hessian, gradient, LONGEST_STEP * goal / cells, step)
        if not descent > softness / 4:
            break
        for station in range(cells):
            origin[station] = prices[station]
        length, before = 1.0, softened
        for retreats in range(MOST_RETREATS + 1):
            for station in range(cells):
                move = length * step[station] / (1 + region[HIGH, station])
                prices[station] = origin[station] + (move if retreats < MOST_RETREATS else 0.0)
            bound, softened = _evaluate(network, region, allowed, relaxation, goal, softness)
            if bound <= goal or softened < before - length * descent / 10:
                break
            length /= 4
        if not softened < before:
            break
    return bound


@lean
def _narrow(network: Network, region: Reals, allowed: Flags, limits: Reals) -> bool:
    """The high ends limit the powers, and those the high ends. False if no schedule is left."""
    _, cross, _, starts = network
    cells = region.shape[1]
    for user in range(len(limits)):
        limits[user] = 1.0 if allowed[user] else 0.0
        for station in range(cells if allowed[user] else 0):
            if limits[user] * cross[user, station] > region[HIGH, station]:
                limits[user] = region[HIGH, station] / cross[user, station]
    for station in range(cells):
        most = 0.0
        for cell in range(cells):
            loudest = 0.0
            for user in range(starts[cell], starts[cell + 1]):
                loudest = max(loudest, limits[user] * cross[user, station])
            most += loudest
        region[HIGH, station] = min(region[HIGH, station], most * (1 + (cells + 4) * EPSILON))
        if region[HIGH, station] < region[LOW, station]:
            return False
    return True


@lean
def _evaluate(
    network: Network, region: Reals, allowed: Flags, relaxation: Relaxation, goal: float, softness: float
) -> tuple[float, float]:
    """Fills the relaxation at the region's prices. Returns the bound, and its softened form."""
    direct, cross, weights, starts = network
    limits, costs, options, maxima = relaxation
    cells = region.shape[1]
    bound, softening, magnitude = 0.0, 0.0, goal
    for cell in range(cells):
        most, total = -math.inf, 0.0
        for user in range(starts[cell], starts[cell + 1]):
            if allowed[user]:
                cost = 0.0
                for station in range(cells):
                    cost += region[PRICE, station] * cross[user, station]
                costs[user] = cost
                for end in range(2):
                    gain = direct[user] / (1 + region[end, cell])
                    power = water_filling(weights[user], gain, cost, limits[user])
                    rate = weights[user] * math.log1p(gain * power)
                    worth = rate - cost * power + region[PRICE, cell] * region[end, cell]
                    options[user, end, POWER], options[user, end, RATE] = power, rate
                    options[user, end, WORTH], most = worth, max(most, worth)
        for user in range(starts[cell], starts[cell + 1]):
            for end in range(2):
                share = math.exp((options[user, end, WORTH] - most) / softness) if allowed[user] else 0.0
                options[user, end, SHARE], total = share, total + share
        for user in range(starts[cell], starts[cell + 1]):
            for end in range(2):
                options[user, end, SHARE] /= total
        maxima[cell], bound, softening = most, bound + most, softening + softness * math.log(total)
        magnitude += abs(region[PRICE, cell]) * region[HIGH, cell]
    # No term of a cell's worth exceeds `magnitude`, since the goal is above any one user's rate. Each worth
    # takes fewer than cells + 16 roundings, and their sum takes one more for each cell.
    rounding = 4 * cells * (cells + 16) * EPSILON * magnitude
    return bound + rounding, bound + softening


@lean
def _differentiate(
    network: Network,
    region: Reals,
    allowed: Flags,
    relaxation: Relaxation,
    softness: float,
    gradient: Reals,
    hessian: Reals,
    scratch: Reals,
) -> None:
    """Of the softened bound, by each price times (1 + its high end), which has the scale of a weight."""
    _, cross, weights, starts = network
    limits, costs, options, _ = relaxation
    cells, slope, mean = len(gradient), scratch[0], scratch[1]
    gradient[:], hessian[:] = 0.0, 0.0
    for cell in range(cells):
        mean[:] = 0.0
        seen = 0.0
        for user in range(starts[cell], starts[cell + 1]):
            for end in range(2):
                power, share = options[user, end, POWER], options[user, end, SHARE]
                if share < NEGLIGIBLE_SHARE:
                    continue
                if 0 < power < limits[user]:  # the water level moves with the cost
                    for station in range(cells):
                        slope[station] = cross[user, station] / (1 + region[HIGH, station]) / costs[user]
                    _add_outer(hessian, slope, share * weights[user])
                # The slopes' covariance among the options, by Welford's update.
                for station in range(cells):
                    own = region[end, cell] if station == cell else -power * cross[user, station]
                    slope[station] = own / (1 + region[HIGH, station]) - mean[station]
                    mean[station] += slope[station] * share / (seen + share)
                if seen:
                    _add_outer(hessian, slope, share * seen / (seen + share) / softness)
                seen += share
        for station in range(cells):
            gradient[station] += mean[station]


@inlined
def _add_outer(lower: Reals, vector: Reals, factor: float) -> None:
    for row in range(len(vector)):
        scaled = factor * vector[row]
        for column in range(row + 1):
            lower[row, column] += scaled * vector[column]


@lean
def _newton_step(lower: Reals, gradient: Reals, longest: float, step: Reals) -> float:
    """By Cholesky's method, damped to a length of at most `longest`. Returns the fall to first order."""
    size, squares, descent = len(step), 0.0, 0.0
    for row in range(size):
        squares += gradient[row] ** 2
    damping = math.sqrt(squares) / longest
    for row in range(size):
        step[row] = -gradient[row]
        for column in range(row + 1):
            rest = lower[row, column]
            for earlier in range(column):
                rest -= lower[row, earlier] * lower[column, earlier]
            if column < row:
                lower[row, column] = rest / lower[column, column]
                step[row] -= lower[row, column] * step[column]
            else:
                lower[row, row] = math.sqrt(max(rest, EPSILON * lower[row, row]) + damping)
        step[row] /= lower[row, row]
        descent += step[row] ** 2
    for row in range(size - 1, -1, -1):
        for later in range(row + 1, size):
            step[row] -= lower[later, row] * step[later]
        step[row] /= lower[row, row]
    return descent
