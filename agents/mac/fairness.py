"""The users' weights: fixed, or proportionally fair, which is one over each user's average rate."""

import math

import numpy as np

from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Flags, Reals, lean

# Our own choices, each for 10 MHz of bandwidth.
FIRST_AVERAGE_MBPS = 1e-3
FIRST_AVERAGE_WITH_FILES_MBPS = 1.0  # or each user's first file would outweigh all others
LEAST_AVERAGE_MBPS = 1e-12  # keeps the weight of a user who is never served finite


class Fairness:
    """A user who has no data, or could not carry a block, has no weight, and its average stands still."""

    __slots__ = ("__dict__", "_out_of_reach")  # which lasts for one slot, and so is no part of the state

    def __init__(self, spec: StationSpec) -> None:
        self.spec = spec
        self._out_of_reach: Flags | None = None
        first_mbps = FIRST_AVERAGE_WITH_FILES_MBPS if spec.has_files else FIRST_AVERAGE_MBPS
        self.averages_mbps: Reals = np.full(spec.users, first_mbps * (spec.bandwidth_hz / 10e6))

    def open_slot(self, has_data: Flags | None, in_reach: Flags | None) -> Reals:
        """The slot's weights. `in_reach` (B, K) is None if all are."""
        weights = 1 / self.averages_mbps if self.spec.fixed_weights is None else self.spec.fixed_weights
        if in_reach is not None:
            self._out_of_reach = out_of_reach = np.asarray(~in_reach.any(axis=0))
            weights = np.where(out_of_reach, 0.0, weights)
        return weights if has_data is None else weights * has_data

    def update(self, rates_mbps: Reals, has_data: Flags | None) -> None:
        spec = self.spec
        step = spec.averaging if has_data is None else spec.averaging * has_data
        if self._out_of_reach is not None:
            step, self._out_of_reach = step * ~self._out_of_reach, None
        averages_mbps = (1 - step) * self.averages_mbps + step * rates_mbps
        self.averages_mbps = np.maximum(averages_mbps, LEAST_AVERAGE_MBPS * (spec.bandwidth_hz / 10e6))


def weights_after(spec: StationSpec, weights: Reals, rates: Reals) -> Reals:
    """Once the users have had these rates (n, K), in nats on the whole band, for n slots."""
    if spec.fixed_weights is not None or not spec.averaging:
        return weights
    later = np.zeros(len(weights))
    _average(weights, rates, spec.averaging, spec.bandwidth_hz / 1e6 / math.log(2), later)
    return later


@lean
def _average(weights: Reals, rates: Reals, step: float, mbps_per_nat: float, later: Reals) -> None:
    for user in range(len(weights)):
        if weights[user]:  # or it has no data
            average = 1 / weights[user]
            for slot in range(len(rates)):
                average += step * (mbps_per_nat * rates[slot, user] - average)
            later[user] = 1 / max(average, LEAST_AVERAGE_MBPS * mbps_per_nat)
