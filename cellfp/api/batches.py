"""Many slots at once, as baselines and labels; and the worth of anyone's beamformers."""

import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import loky
import numpy as np
from numpy.typing import ArrayLike

from cellfp.agents.interface.algorithm import AnyAlgorithm, powers_for
from cellfp.agents.kernels.whole_network import networks_of, play_round
from cellfp.api.compiling import announcing_compilation, to_standard_error
from cellfp.api.solving import check_settings, solve
from cellfp.base.arrays import Complexes, Reals
from cellfp.errors import CellfpWarning
from cellfp.network.radio.rates import receive_network
from cellfp.readers.arguments import Problem, Problems, has_samples

CHUNK_BYTES = 2**20  # of channels, so that a chunk stays in the processor's cache through its rounds
PROGRESS_EVERY_S = 5.0


@dataclass(frozen=True, eq=False, repr=False)
class Solutions:
    """What `solve_many` found: the fields of a `Solution`, behind an axis of samples.

    Attributes:
        beamformers: (samples, users, tx), with zero rows for the silent. A squared norm is a power.
        sinr: (samples, users), linear.
        f_o: (samples, rounds + 1): the weighted sum rate in nats, at the start and after each round.
    """

    beamformers: Complexes
    sinr: Reals
    f_o: Reals


@dataclass(frozen=True, eq=False)
class Scores:
    """What `score` found.

    Attributes:
        sinr: (users,) or (samples, users), linear. It is 0 for a silent user.
        f_o: A number, or (samples,): the weighted sum rate in nats.
    """

    sinr: Reals
    f_o: Any


def solve_many(
    channels: ArrayLike,
    serving: ArrayLike,
    weights: ArrayLike,
    max_power: float = 1.0,
    noise_power: float = 1.0,
    algorithm: str | type[AnyAlgorithm] = "fp",
    rounds: int = 50,
) -> Solutions:
    """Schedule many independent slots, each as `solve` would.

    `fp` and `wmmse` run the stations' kernels without packets, on all cores. Any other algorithm goes through
    `solve`, one sample at a time. Long work shows its progress on standard error.

    Args:
        channels: (samples, stations, users, rx, tx) complex amplitudes.
        serving: (samples, users), or (users,) for all samples: each user's station from 0, or -1 for none.
        weights: (samples, users), or (users,) for all samples.
        max_power: A user's power limit, linear.
        noise_power: The noise on one station antenna, in the same unit.
        algorithm: A built-in's name, "module:Class", or a class.
        rounds: How many are played.
    """
    check_settings(algorithm, rounds, 0.0)
    problems = Problems(channels, serving, weights, max_power, noise_power)
    for warning in problems.check():
        warnings.warn(warning, CellfpWarning, stacklevel=2)
    count, _, users, _, tx = problems.channels.shape
    found = Solutions(
        np.zeros((count, users, tx), np.complex128), np.zeros((count, users)), np.zeros((count, rounds + 1))
    )
    if algorithm not in ("fp", "wmmse"):
        return _one_by_one(problems, algorithm, rounds, found)
    size = max(CHUNK_BYTES // (16 * problems.channels[0].size), 1)

    def work(first: int) -> int:
        chunk = slice(first, min(first + size, count))
        outputs = found.beamformers[chunk], found.sinr[chunk], found.f_o[chunk]
        _solve_chunk([problems.unchecked(n) for n in range(count)[chunk]], algorithm == "wmmse", *outputs)
        return chunk.stop

    with announcing_compilation(to_standard_error):
        work(0)  # alone, since it may compile
    pool = ThreadPoolExecutor(loky.cpu_count())
    try:
        _follow(pool.map(work, range(size, count, size)), count)
    finally:
        pool.shutdown(cancel_futures=True)
    return found


def score(
    channels: ArrayLike,
    serving: ArrayLike,
    weights: ArrayLike,
    beamformers: ArrayLike,
    max_power: float = 1.0,
    noise_power: float = 1.0,
) -> Scores:
    """The SINRs and the weighted sum rate of any beamformers, behind MMSE receivers.

    With s_j = H[i, j] v_j as user j's signal at the station i of user k,

        SINR_k = s_k' inverse(noise_power I + sum over j != k of s_j s_j') s_k
        f_o = sum over k of w_k ln(1 + SINR_k)

    Args:
        channels: (stations, users, rx, tx) complex amplitudes, or that behind an axis of samples.
        serving: Each user's station from 0, or -1 for none; for each sample, or one for all.
        weights: Each user's weight; likewise.
        beamformers: (users, tx), or (samples, users, tx). A row's squared norm is at most `max_power`. One
            that is up to 1% above it is scaled down.
        max_power: A user's power limit, linear.
        noise_power: The noise on one station antenna, in the same unit.
    """
    is_batch = has_samples(channels)
    problems = Problems(channels, serving, weights, max_power, noise_power, beamformers, is_batch)
    count, stations, users, *_ = problems.channels.shape
    sinr, f_o, unused = (
        np.zeros((count, users)),
        np.zeros(count),
        np.empty((stations, 1, 0, 0), np.complex128),
    )
    for warning in problems.check():
        warnings.warn(warning, CellfpWarning, stacklevel=2)
    with announcing_compilation(to_standard_error):
        for number in range(count):
            problem = problems.checked(number)
            assert problem.start is not None
            order = np.argsort(problem.serving, kind="stable")
            order = order[problem.start[order].any(axis=1)]
            counts, own = np.bincount(problem.serving[order], minlength=stations), np.empty(len(order))
            receive_network(
                problem.channels[None],
                order,
                problem.start[order],
                counts,
                own,
                unused,
                np.empty((stations, 1)),
            )
            sinr[number, order], f_o[number] = own, problem.weights[order] @ np.log1p(own)
    return Scores(sinr, f_o) if is_batch else Scores(sinr[0], float(f_o[0]))


def _solve_chunk(
    problems: Sequence[Problem], is_wmmse: bool, beamformers: Complexes, sinr: Reals, f_o: Reals
) -> None:
    """From the starts of `Algorithm` and of `Wmmse`."""
    stations, users, rx, _ = problems[0].channels.shape
    serving = np.array([problem.serving for problem in problems]) % (stations + 1)  # nobody's come last
    order, samples = serving.argsort(axis=1, kind="stable"), np.arange(len(problems))[:, None]
    channels = np.array([problem.channels.take(own, 1) for problem, own in zip(problems, order, strict=True)])
    serving, weights = serving[samples, order], np.array([p.weights for p in problems])[samples, order]
    starts = np.array([own.searchsorted(np.arange(stations + 1)) for own in serving])
    firsts, own = starts[samples, serving], channels[samples, serving % stations, np.arange(users)]
    _, gains, directions = np.linalg.svd(own, full_matrices=False)
    beams, rows = directions[:, :, 0].conj(), np.arange(users)[None].repeat(len(problems), 0)
    if is_wmmse:
        beams, counts = (
            beams * np.sqrt(powers_for((np.abs(own) ** 2).mean(axis=(2, 3))))[..., None],
            np.diff(starts),
        )
    else:
        worth = weights * np.log1p(gains[:, :, 0] ** 2)
        rows, useful = (
            np.lexsort((-worth, serving)),
            np.append(np.zeros_like(samples), (worth > 0).cumsum(axis=1), 1),
        )
        counts = np.minimum(np.diff(useful[samples, starts]), rx)
    networks = networks_of(
        channels, weights, starts, counts, rows - firsts, np.ascontiguousarray(beams[samples, rows])
    )
    by_round = np.empty(f_o.shape[::-1])
    for round, values in enumerate(by_round, 1):
        play_round(networks, is_wmmse, round < len(by_round), values)
    f_o[:] = by_round.T
    sample, stream = np.nonzero(
        (serving < stations) & (np.arange(users) - firsts < counts[samples, serving % stations])
    )
    user = order[sample, firsts[sample, stream] + networks.places[sample, stream]]
    beamformers[sample, user] = networks.beams[sample, stream] * problems[0].amplitude
    sinr[sample, user] = networks.sinr[sample, stream]


def _one_by_one(problems: Problems, algorithm: Any, rounds: int, found: Solutions) -> Solutions:
    said: dict[str, Any] = {}

    def work(number: int) -> int:
        problem = problems.unchecked(number)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            one = solve(
                problem.channels, problem.serving, problem.weights, algorithm=algorithm, rounds=rounds
            )
        said.update(
            {str(own.message): own.category for own in caught if not str(own.message).startswith("channels")}
        )
        found.beamformers[number], found.sinr[number] = one.beamformers * problem.amplitude, one.sinr
        found.f_o[number] = one.f_o  # without rounds there is one value, which holds throughout
        return number + 1

    _follow(map(work, range(len(found.sinr))), len(found.sinr))
    for message, category in said.items():
        warnings.warn(message, category, stacklevel=3)
    return found


def _follow(finished: Iterator[int], count: int) -> None:
    began = said_at = time.monotonic()
    for done in finished:
        if (now := time.monotonic()) - said_at >= PROGRESS_EVERY_S and done < count:
            left, said_at = timedelta(seconds=round((now - began) * (count - done) / done)), now
            to_standard_error(f"{done:,} of {count:,} samples, about {left} left")
