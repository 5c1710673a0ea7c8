"""How far a station's forecasts come true. It takes its peers' to be as good as its own."""

from dataclasses import dataclass

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.interface.scheduler import CellSetup, Slot
from cellfp.agents.kernels.covariance import is_silent
from cellfp.agents.messages.kinds.decision import Plans
from cellfp.base.arrays import Complexes, Flags, Integers, Reals, lean
from cellfp.base.lanes import power


@dataclass(init=False)
class Forecasts:
    """All are running means."""

    cell: CellSetup
    products: Reals  # (NEAR and FAR, 3): of forecast and channel, and the power of each
    unforeseen: list[float]  # for each: the share of the channels' power that its prices do not foresee
    adherence: float  # the share of its planned transmissions that go on the air
    planned_power: Reals  # (P,): on its antennas, of each peer's plans
    measured_power: float  # likewise, of all other cells
    loudness: Reals  # (the peers' users,): on one antenna, when planned

    def __init__(self, cell: CellSetup) -> None:
        self.cell, self.products, self.adherence, self.measured_power = cell, np.zeros((2, 3)), 1.0, 0.0
        self.planned_power, self.loudness = np.zeros(cell.peers), np.zeros(len(cell.peer_of))

    def check_channels(self, slot: Slot, forecasts: Complexes) -> None:
        """Measured, so that it holds for any fading."""
        _check_channels(forecasts, slot.own(), self.cell.gains, tuning.SLOW_STEP, self.products)
        self.unforeseen = [
            1 - (1 - slot.uncertainty) * (min(both**2 / (then * now), 1) if then * now else 1)
            for both, then, now in self.products.tolist()
        ]
        if slot.interference is not None:
            self.measured_power += tuning.SLOW_STEP * (_excess(slot.interference) - self.measured_power)

    def check_plan(self, plan: Complexes, schedule: Complexes) -> None:
        if (kept := _kept(plan, schedule)) >= 0:
            self.adherence += tuning.SLOW_STEP * (kept - self.adherence)

    def hear(self, plans: Plans, gains: Reals) -> None:
        _follow_loudness(plans.users, plans.beams, gains, tuning.FAST_STEP, self.loudness)

    def planned_share(self, signals: Complexes, has_plan: Flags, is_due: bool) -> float:
        """Of its usual interference, that which these peers' plans account for."""
        step = tuning.SLOW_STEP * is_due
        planned = _follow_powers(signals, self.cell.peer_of, has_plan, step, self.planned_power)
        return min(planned / (self.measured_power or 1), 1)


@lean
def _check_channels(forecasts: Complexes, own: Complexes, gains: Reals, step: float, means: Reals) -> None:
    """At unit gains."""
    for kind in range(len(forecasts)):
        both = then = now = 0.0
        for band in range(len(own)):
            for user in range(len(gains)):
                if gains[user] > 0:
                    expected, channel = forecasts[kind, band, user], own[band, user, 0, 0]
                    both += (expected.conjugate() * channel).real / gains[user]
                    then, now = then + power(expected) / gains[user], now + power(channel) / gains[user]
        for place, product in enumerate((both, then, now)):
            means[kind, place] += step * (product - means[kind, place]) if then else 0.0


@lean
def _excess(covariances: Complexes) -> float:
    """Their traces, less the noise."""
    total = 0.0
    for band in range(len(covariances)):
        for rx in range(covariances.shape[1]):
            total += covariances[band, rx, rx].real - 1
    return total


@lean
def _kept(plan: Complexes, schedule: Complexes) -> float:
    """The share of the planned transmissions that the schedule has too, or -1 without any."""
    total = count = 0
    for band in range(len(plan)):
        for user in range(plan.shape[1]):
            if not is_silent(plan[band], user):
                total, count = total + (not is_silent(schedule[band], user)), count + 1
    return total / count if count else -1.0


@lean
def _follow_loudness(users: Integers, beams: Complexes, gains: Reals, step: float, loudness: Reals) -> None:
    for row in range(len(users)):
        energy, user = 0.0, users[row]
        for tx in range(beams.shape[1]):
            energy += power(beams[row, tx])
        loudness[user] += step * (energy * gains[user] - loudness[user])


@lean
def _follow_powers(
    signals: Complexes, peer_of: Integers, has_plan: Flags, step: float, powers: Reals
) -> float:
    """Returns their sum over the peers with a plan."""
    for peer in range(len(powers)):
        powers[peer] *= 1 - step * has_plan[peer]
    for band in range(len(signals) if step else 0):
        for user in range(len(peer_of)):
            for rx in range(signals.shape[2]):
                powers[peer_of[user]] += step * power(signals[band, user, rx])
    total = 0.0
    for peer in range(len(powers)):
        total += powers[peer] * has_plan[peer]
    return total
