"""One slot on the caller's own arrays."""

import numbers
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellfp.agents.interface.algorithm import AnyAlgorithm
from cellfp.agents.own_code.capturing import capture_for_one_slot
from cellfp.agents.own_code.module_values import ignored_values
from cellfp.api.compiling import announcing_compilation, to_standard_error
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.errors import CellfpWarning, InputError
from cellfp.keys import limits
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.given import Given
from cellfp.readers.arguments import check_problem
from cellfp.scenario.algorithms import algorithm_name, class_name
from cellfp.study.warnings.findings import LARGE_SHORTFALL, shortfall_warning

START_BEYOND_STREAMS = ("wmmse", "wmmse-frugal")


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` found.

    Attributes:
        schedule: (stations, rx) users, with -1 for an empty stream. Where more transmit, the best by weighted
            rate.
        beamformers: (users, tx), with zero rows for the silent. A squared norm is a power.
        sinr: (users,), linear.
        f_o: (rounds played + 1,): the weighted sum rate in nats, at the start and after each round.
        f_q: (rounds played,): FP's surrogate objective, equation (39) of the paper.
        stop_reason: "converged" or "round-limit".
        bytes_sent: The length of all packets on all links.
    """

    schedule: Integers
    beamformers: Complexes
    sinr: Reals
    f_o: Reals
    f_q: Reals
    stop_reason: str
    bytes_sent: int

    def __repr__(self) -> str:
        return (
            f"<Solution: f_o = {self.f_o[-1]:.6g} nats, users scheduled: {(self.schedule >= 0).sum()}, "
            f"rounds: {len(self.f_q)}, {self.stop_reason}>"
        )


def solve(
    channels: ArrayLike,
    serving: ArrayLike,
    weights: ArrayLike,
    max_power: float = 1.0,
    noise_power: float = 1.0,
    algorithm: str | type[AnyAlgorithm] = "fp",
    rounds: int = 50,
    tolerance: float = 0.0,
    start: ArrayLike | None = None,
) -> Solution:
    """Schedule one slot, with stations that exchange real packets in this process.

    It seeks beamformers v_k with |v_k|^2 <= max_power that maximise f_o = sum over k of w_k ln(1 + SINR_k).
    `score` defines the SINR.

    Args:
        channels: (stations, users, rx, tx) complex amplitudes.
        serving: (users,): each user's station from 0, or -1 for none.
        weights: (users,): the w_k.
        max_power: A user's power limit, linear.
        noise_power: The noise on one station antenna, in the same unit.
        algorithm: A built-in's name, "module:Class", or a subclass of `Algorithm`. "central" has no rounds,
            and gives the best that its search finds.
        rounds: The most that are played.
        tolerance: Stop when f_q changes by less than this share; 0 plays every round.
        start: (users, tx) beamformers to start from, with a zero row for a silent user. A row that is up to
            1% above the power limit is scaled down.
    """
    check_settings(algorithm, rounds, tolerance)
    passed = None if isinstance(algorithm, str) else algorithm
    algorithm = algorithm_name(algorithm) if isinstance(algorithm, str) else class_name(algorithm)
    problem = check_problem(channels, serving, weights, max_power, noise_power, start)
    captured = capture_for_one_slot(algorithm, passed) if ":" in algorithm else None
    for warning in (*problem.warnings, *(ignored_values(captured) if captured else ())):
        warnings.warn(warning, CellfpWarning, stacklevel=2)
    given = Given(channels=problem.channels[None], serving=problem.serving, weights=problem.weights)
    code = captured.packed() if captured else None
    plan = Plan(DropSpec(given), algorithm, 1, int(rounds), float(tolerance), code=code, start=problem.start)
    plan.check_size(*problem.channels.shape)
    run = Run(plan)
    if problem.start is not None and run.plan.is_real_time:
        raise InputError(f"{algorithm} has no rounds, and so takes no start. Leave it out.")
    if plan.is_real_time and not plan.sees_all:
        warnings.warn(
            f"{algorithm} learns from slot to slot, and in a single one has heard and measured nothing. "
            "This is only its first guess: judge it with cellfp.run.",
            CellfpWarning,
            stacklevel=2,
        )
    if problem.start is not None and algorithm not in START_BEYOND_STREAMS and ":" not in algorithm:
        _check_streams(run, problem.start)
    with announcing_compilation(to_standard_error):
        record = play_slot({0: run}, Inline())[0]
    if record["shortfall"] > LARGE_SHORTFALL:
        warnings.warn(shortfall_warning(algorithm, record["shortfall"]), CellfpWarning, stacklevel=2)
    users, beams, counts = run.stations.on_air()
    beamformers = np.zeros((run.drop.users, run.drop.tx), np.complex128)
    beamformers[users] = beams * problem.amplitude
    schedule = np.full((run.drop.stations, run.drop.rx), -1)
    for row, own in zip(schedule, np.split(users, np.cumsum(counts)[:-1]), strict=True):
        active = own[beamformers[own].any(axis=1)]
        best = np.argsort(-problem.weights[active] * np.log1p(run.sinr[0, active]), kind="stable")[: len(row)]
        row[: len(best)] = active[np.sort(best)]
    _, f_o, f_q, *_ = record["by_round"]
    return Solution(
        schedule,
        beamformers,
        run.sinr[0],
        np.array(f_o),
        np.array(f_q[1:]),
        record["stop_reason"],
        record["bytes_sent"],
    )


def check_settings(algorithm: Any, rounds: Any, tolerance: Any) -> None:
    if not isinstance(algorithm, str | type):
        raise InputError(
            f'algorithm must be a name such as "fp" or "module:Class", or a class, not {algorithm!r}.'
        )
    if (
        isinstance(rounds, bool)
        or not isinstance(rounds, numbers.Integral)
        or not 0 <= int(rounds) <= limits.ROUNDS
    ):
        raise InputError(f"rounds must be a whole number from 0 to {limits.ROUNDS:,}, not {rounds!r}.")
    if not isinstance(tolerance, numbers.Real) or not 0 <= float(tolerance) < 1:
        raise InputError(f"tolerance must be a number from 0 to below 1, such as 1e-4, not {tolerance!r}.")


def _check_streams(run: Run, start: Complexes) -> None:
    for station in range(run.drop.stations):
        active = int(start[run.drop.users_of(station)].any(axis=1).sum())
        if active > run.drop.rx:
            raise InputError(
                f"start has {active} transmitting users in cell {station}, and {run.plan.algorithm} "
                f"schedules at most {run.drop.rx}, one for each station antenna. Set the other rows to zero."
            )
