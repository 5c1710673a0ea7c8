"""The optimum of one slot with single antennas, and a bound that proves it."""

import numbers
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellfp.agents.certificate.schedules import Network
from cellfp.agents.certificate.search import Search
from cellfp.api.compiling import announcing_compilation, to_standard_error
from cellfp.base.arrays import Complexes, Integers
from cellfp.errors import CellfpWarning, InputError
from cellfp.readers.arguments import Problem, check_problem, has_samples
from cellfp.readers.values import NOBODY

LEAST_TOLERANCE = 1e-9  # well above what the bound adds for rounding


@dataclass(frozen=True, eq=False)
class Certificate:
    """What `certify` found.

    Attributes:
        beamformers: (users, 1), with zero rows for the silent. A squared norm is a power.
        f_o: Their weighted sum rate in nats.
        upper_bound: No schedule of at most one user a cell has a higher f_o, at any powers.
        gap: upper_bound / f_o - 1. It is at most `tolerance`, unless the time ran out.
    """

    beamformers: Complexes
    f_o: float
    upper_bound: float
    gap: float

    def __repr__(self) -> str:
        return f"<Certificate: f_o = {self.f_o:.6g} nats, at most {self.upper_bound:.6g}>"


def certify(
    channels: ArrayLike,
    serving: ArrayLike,
    weights: ArrayLike,
    max_power: float = 1.0,
    noise_power: float = 1.0,
    tolerance: float = 1e-3,
    time_limit: float = 60.0,
) -> Certificate:
    """The best schedule of at most one user a cell, for single antennas, with an upper bound that proves it.

    It maximises the f_o of `solve` over each cell's user and its power, by branch and bound. A schedule with
    several users in a cell can beat the bound. The time that it needs grows exponentially with the cells.

    Args:
        channels: (stations, users, 1, 1) complex amplitudes.
        serving: (users,): each user's station from 0, or -1 for none.
        weights: (users,): the w_k.
        max_power: A user's power limit, linear.
        noise_power: The noise on a station's antenna, in the same unit.
        tolerance: Stop when the bound is at most this share above f_o.
        time_limit: Or after this many seconds, with a warning and a wider gap. The bound still holds.
    """
    _check_settings(tolerance, time_limit)
    if has_samples(channels):
        raise InputError(
            "channels has more than four axes, and certify takes one slot, (stations, users, 1, 1). "
            "If the first axis holds samples, call it for each."
        )
    problem = check_problem(channels, serving, weights, max_power, noise_power)
    _, users, rx, tx = problem.channels.shape
    if (rx, tx) != (1, 1):
        raise InputError(
            f"channels has rx = {rx} and tx = {tx} antennas, on its axes (stations, users, rx, tx). certify "
            "needs single antennas, since its bound takes a station's interference as one number. For a good "
            "schedule without a bound, use cellfp.solve."
        )
    for warning in problem.warnings:
        warnings.warn(warning, CellfpWarning, stacklevel=2)
    beamformers = np.zeros((users, 1), np.complex128)
    network, candidates = _network_of(problem)
    if not len(candidates):
        return Certificate(beamformers, 0.0, 0.0, 0.0)
    with announcing_compilation(to_standard_error):
        search = Search(network, float(tolerance))
        is_closed = search.run(float(time_limit))
    beamformers[candidates[search.users], 0] = np.sqrt(search.powers) * problem.amplitude
    gap = search.upper_bound / search.f_o - 1
    if not is_closed:
        warnings.warn(
            f"certify ran out of time after {float(time_limit):g} s, so the optimum may be up to "
            f"{100 * gap:.4g}% above f_o. upper_bound still holds. Raise time_limit to narrow the gap.",
            CellfpWarning,
            stacklevel=2,
        )
    return Certificate(beamformers, search.f_o, search.upper_bound, gap)


def _check_settings(tolerance: Any, time_limit: Any) -> None:
    if not isinstance(tolerance, numbers.Real) or not LEAST_TOLERANCE <= float(tolerance) < 1:
        raise InputError(
            f"tolerance must be a number from {LEAST_TOLERANCE:g} to below 1, not {tolerance!r}."
        )
    if isinstance(time_limit, bool) or not isinstance(time_limit, numbers.Real) or not float(time_limit) >= 0:
        raise InputError(f"time_limit must be a number of seconds from 0, or math.inf, not {time_limit!r}.")


def _network_of(problem: Problem) -> tuple[Network, Integers]:
    """Of the users who can add to f_o, and their stations. Also returns which users those are."""
    gains, serving = np.abs(problem.channels[:, :, 0, 0]) ** 2, problem.serving
    direct = gains[serving, np.arange(len(serving))]
    users = np.flatnonzero((serving != NOBODY) & (problem.weights * np.log1p(direct) > 0))
    users = users[serving[users].argsort(kind="stable")]
    stations, starts = np.unique(serving[users], return_index=True)
    cross = np.where(serving[users, None] == stations, 0.0, gains[np.ix_(stations, users)].T)
    network = Network(
        direct[users], np.ascontiguousarray(cross), problem.weights[users], np.append(starts, len(users))
    )
    return network, users
