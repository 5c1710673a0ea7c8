"""A cell under noise and interference of a given covariance R, whose eigenvalues are at least 1."""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, kernel, power
from cellfp.network.mmse import arrive, back_substitute, mmse, mmse_room, whiten


@kernel
def _root(covariance: Complexes) -> Complexes:
    """Upper-triangular, with root' root = R. No pivot is below 1, even where rounding lost the noise."""
    size = len(covariance)
    root = np.zeros((size, size), np.complex128)
    for row in range(size):
        pivot = covariance[row, row].real
        for earlier in range(row):
            pivot -= power(root[earlier, row])
        root[row, row] = np.sqrt(max(pivot, 1.0, 1e-15 * covariance[row, row].real))
        for column in range(row + 1, size):
            entry = covariance[row, column]
            for earlier in range(row):
                entry -= root[earlier, row].conjugate() * root[earlier, column]
            root[row, column] = entry * (1 / root[row, row].real)
    return root


@kernel
def whitened_by(own: Complexes, covariance: Complexes) -> Complexes:
    """Channels (K, M, N) on which the cell, alone, has the SINRs that it has under R."""
    root, channels = _root(covariance), np.empty_like(own)
    for user in range(len(own)):
        for column in range(own.shape[2]):
            whiten(root, own[user].T, column, channels[user].T)
    return channels


@kernel
def arrivals(channels: Complexes, users: Integers, beams: Complexes) -> Complexes:
    """H v (n, M) for each transmission."""
    signals = np.empty((len(users), channels.shape[1]), np.complex128)
    for stream in range(len(users)):
        arrive(channels, users[stream], beams, stream, signals, stream)
    return signals


@kernel
def receivers_under(signals: Complexes, weights: Reals, covariance: Complexes) -> tuple[Complexes, Reals]:
    """y (n, M) of (41) and the SINRs (n,) of (38), for the cell's signals (n, M) with these weights."""
    root, whitened = _root(covariance), np.empty_like(signals)
    y, sinr = np.empty_like(signals), np.empty(len(signals))
    for stream in range(len(signals)):
        whiten(root, signals, stream, whitened)
    mmse(whitened, 0, y, sinr, mmse_room(len(signals), len(covariance)))
    for stream in range(len(signals)):
        back_substitute(root, y, stream)
        for rx in range(len(covariance)):
            y[stream, rx] *= np.sqrt(weights[stream] * (1 + sinr[stream]))
    return y, sinr


@kernel
def inverse_trace(covariance: Complexes) -> float:
    root, rows, total = _root(covariance), np.zeros_like(covariance), 0.0
    for row in range(len(rows)):
        rows[row, row] = 1
        total += whiten(root, rows, row, rows)
    return total


@kernel
def covariance_with(signals: Complexes, usual: Complexes, share: float) -> Complexes:
    """The noise, these signals (n, M), and a share of the interference in the covariance `usual`."""
    covariance = np.empty_like(usual)
    for row in range(len(usual)):
        for column in range(len(usual)):
            total = share * usual[row, column] + (1 - share) * (row == column)
            for stream in range(len(signals)):
                total += signals[stream, row] * signals[stream, column].conjugate()
            covariance[row, column] = total
    return covariance
