"""The linear MMSE receiver, in units where the noise is 1. Stations and true rates both use it."""

import numpy as np

from cellfp.base.arrays import Complexes, Reals, inlined, kernel, lean, power

# With less than this left of 1 - q, gamma = q / (1 - q) would lose more than four digits.
LEAST_ERROR = 1e-4


@inlined
def arrive(channels: Complexes, user: int, beams: Complexes, beam: int, signals: Complexes, row: int) -> None:
    """signals[row] = channels[user] @ beams[beam]"""
    if channels.shape[2] == 2:  # the usual size, at which the loop below costs more than its work
        first, second = beams[beam, 0], beams[beam, 1]
        for rx in range(channels.shape[1]):
            signals[row, rx] = 0j + channels[user, rx, 0] * first + channels[user, rx, 1] * second
        return
    for rx in range(channels.shape[1]):
        total = 0j
        for tx in range(channels.shape[2]):
            total += channels[user, rx, tx] * beams[beam, tx]
        signals[row, rx] = total


@lean
def covariance_root(signals: Complexes, left_out: int, root: Complexes, work: Complexes) -> None:
    """Upper-triangular `root` (M, M) with root' root = I + sum of s s' over all rows s but one (-1: none).

    Householder reflections on the signals themselves: forming the sum would round the noise away at high SNR.
    `work` is (M, at least as many as signals).
    """
    count, antennas = signals.shape
    for row in range(count):
        for rx in range(antennas):
            work[rx, row] = 0j if row == left_out else signals[row, rx].conjugate()
    for rx in range(antennas):
        total = 1.0
        for row in range(count):
            total += power(work[rx, row])
        norm = np.sqrt(total)
        root[rx, rx] = norm
        for later in range(rx + 1, antennas):
            dot = 0j
            for row in range(count):
                dot += work[rx, row].conjugate() * work[later, row]
            root[rx, later] = dot * (1.0 / norm)
            root[later, rx] = 0j
            dot *= 1.0 / (norm + total)
            for row in range(count):
                work[later, row] -= work[rx, row] * dot


@inlined
def whiten(root: Complexes, signals: Complexes, row: int, out: Complexes) -> float:
    """out[row] = inverse(root') @ signals[row]; returns its squared norm."""
    total = 0.0
    for rx in range(root.shape[0]):
        value = signals[row, rx]
        for earlier in range(rx):
            value -= root[earlier, rx].conjugate() * out[row, earlier]
        value *= 1.0 / root[rx, rx].real
        out[row, rx] = value
        total += power(value)
    return total


@inlined
def back_substitute(root: Complexes, out: Complexes, row: int) -> None:
    for rx in range(root.shape[0] - 1, -1, -1):
        value = out[row, rx]
        for later in range(rx + 1, root.shape[0]):
            value -= root[rx, later] * out[row, later]
        out[row, rx] = value * (1.0 / root[rx, rx].real)


@kernel
def mmse_room(streams: int, antennas: int) -> Complexes:
    """The work array of `mmse`, for up to this many signals."""
    return np.empty((3, antennas, max(streams, antennas)), np.complex128)


@lean
def mmse(signals: Complexes, first: int, filters: Complexes, sinr: Reals, room: Complexes) -> None:
    """Receivers for the len(sinr) rows of `signals` (streams, M) from `first` on, each against all others.

    filters[n] = inverse(I + sum of s s') s_n, and sinr[n] is gamma of equation (38).
    """
    antennas, shared, alone, work = signals.shape[1], room[0], room[1], room[2]
    wanted = signals[first : first + len(sinr)]
    covariance_root(signals, -1, shared, work)
    for row in range(len(sinr)):
        gain = whiten(shared, wanted, row, filters)
        if 1.0 - gain >= LEAST_ERROR:
            sinr[row] = gain / (1.0 - gain)
            back_substitute(shared, filters, row)
        else:
            covariance_root(signals, first + row, alone, work)
            sinr[row] = whiten(alone, wanted, row, filters)
            back_substitute(alone, filters, row)
            for rx in range(antennas):
                filters[row, rx] *= 1.0 / (1.0 + sinr[row])
