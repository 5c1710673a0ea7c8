"""A cell on all its subbands, under noise and interference of a covariance R that is at least I.

The first axis of every array is the subband. A schedule is beams (B, K, N), with a zero row for a silent
user. Roots are as in network/mmse.py.
"""

import numpy as np

from cellfp.base.arrays import Complexes, Reals, inlined, kernel, lean
from cellfp.base.lanes import LANES, conjugate, load, only_lane, power, scratch, spread, store
from cellfp.network.mmse import arrive, mmse, whiten


def arrivals(channels: Complexes, beams: Complexes) -> Complexes:
    """Each user's signal H v (B, K, M), from channels (B, K, M, N)."""
    signals = np.zeros(channels.shape[:3], np.complex128)
    _arrivals(channels, beams, signals)
    return signals


def covariance_with(signals: Complexes, usual: Complexes, share: float, chance: float = 1.0) -> Complexes:
    """The noise, signals (B, n, M) that come by this chance, and a share of the interference in `usual`."""
    covariances = np.empty_like(usual)
    _covariance_with(signals, usual, share, chance, covariances)
    return covariances


def roots_of(covariances: Complexes) -> Complexes:
    roots = np.empty_like(covariances)
    _cholesky(covariances, roots)
    return roots


def whitened(own: Complexes, roots: Complexes, gap: float = 1.0) -> Complexes:
    """Channels (B, M, N, K) on which the cell, alone, has the SINRs that it has under R times the gap."""
    channels: Complexes = np.multiply(own.transpose(0, 2, 3, 1), gap**-0.5, order="C")
    _whiten(roots, channels.reshape(*roots.shape[:2], own.shape[1] * own.shape[3]))
    return channels


def receivers_under(signals: Complexes, weights: Reals, roots: Complexes) -> tuple[Complexes, Reals]:
    """y (B, K, M) of (41) and the SINRs (B, K) of (38), for users with these signals and weights (K,)."""
    y, sinr = np.zeros(signals.shape, np.complex128), np.zeros(signals.shape[:2])
    _receivers(signals, weights, roots, y, sinr)
    return y, sinr


@inlined
def is_silent(rows: Complexes, row: int) -> bool:
    for column in range(rows.shape[1]):  # noqa: SIM110  # Numba has no `all`
        if rows[row, column] != 0:
            return False
    return True


@lean
def _arrivals(channels: Complexes, beams: Complexes, signals: Complexes) -> None:
    for band in range(len(channels)):
        for user in range(channels.shape[1]):
            if not is_silent(beams[band], user):
                arrive(channels[band], user, beams[band], user, signals[band], user)


@kernel
def _covariance_with(
    signals: Complexes, usual: Complexes, share: float, chance: float, covariances: Complexes
) -> None:
    _, users, antennas = signals.shape
    rows, conjugates = scratch((users,), 0), scratch((users,), spread(0j))
    for band in range(len(signals)):
        own, count = signals[band], 0
        for user in range(users):
            rows[count] = user
            count += not is_silent(own, user)
        for first in range(0, antennas, LANES):
            for row in range(count):
                conjugates[row] = conjugate(load(own, (rows[row], first)))
            last = min(first + LANES, antennas)
            for rx in range(0, last, 2):  # two at once, since one sum alone would wait for itself
                upper, lower, after = spread(0j), spread(0j), min(rx + 1, last - 1)
                for row in range(count):
                    upper += own[rows[row], rx] * conjugates[row]
                    lower += own[rows[row], after] * conjugates[row]
                for at, total in ((rx, upper), (after, lower)):
                    rest = share * load(usual, (band, at, first)) + (1 - share) * only_lane(at - first)
                    store(covariances, (band, at, first), chance * total + rest)
            for rx in range(first, last):
                for column in range(first):
                    covariances[band, rx, column] = covariances[band, column, rx].conjugate()


@lean
def _cholesky(covariances: Complexes, roots: Complexes) -> None:
    """No pivot is below 1, even where rounding lost the noise."""
    for band in range(len(roots)):
        root = roots[band]
        for row in range(len(root)):
            pivot = diagonal = covariances[band, row, row].real
            for earlier in range(row):
                pivot -= power(root[earlier, row])
            pivot = np.sqrt(max(pivot, max(1.0, 1e-15 * diagonal)))
            for first in range(row // LANES * LANES, len(root), LANES):
                entries = load(covariances, (band, row, first))
                for earlier in range(row):
                    entries -= conjugate(root[earlier, row]) * load(root, (earlier, first))
                store(root, (row, first), entries * (1 / pivot))
            root[row, row] = pivot


@lean
def _whiten(roots: Complexes, columns: Complexes) -> None:
    for band in range(len(roots)):
        whiten(roots[band], columns[band])


@kernel
def _receivers(signals: Complexes, weights: Reals, roots: Complexes, y: Complexes, sinr: Reals) -> None:
    _, users, antennas = signals.shape
    sent, filters = scratch((users, antennas), 0j), scratch((users, antennas), 0j)
    rows, gammas = scratch((users,), 0), scratch((users,), 0.0)
    for band in range(len(signals)):
        count = 0
        for user in range(users):
            if not is_silent(signals[band], user):
                for first in range(0, antennas, LANES):
                    store(sent, (count, first), load(signals, (band, user, first)))
                rows[count], count = user, count + 1
        mmse(roots[band], sent[:count], filters, gammas)
        for stream in range(count):
            user = rows[stream]
            sinr[band, user], scale = gammas[stream], np.sqrt(weights[user] * (1 + gammas[stream]))
            for first in range(0, antennas, LANES):
                store(y, (band, user, first), scale * load(filters, (stream, first)))
