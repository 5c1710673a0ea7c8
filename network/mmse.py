"""The linear MMSE receiver, in units where the noise is 1. Stations and true rates both use it.

A covariance R (M, M) is held as its root: the upper triangle U with U' U = R. Below the diagonal a root holds
leftovers. Whitening a signal s gives inverse(U') s, under which the noise and interference R become white.
"""

import numpy as np

from cellfp.base.arrays import Complexes, Reals, inlined, kernel, lean
from cellfp.base.lanes import LANES, conjugate, lane, load, only_lane, power, scratch, spread, store

# With less than this left of 1 - q, gamma = q / (1 - q) would lose more than four digits.
LEAST_ERROR = 1e-4


@inlined
def arrive(channels: Complexes, user: int, beams: Complexes, beam: int, signals: Complexes, row: int) -> None:
    """signals[row] = channels[user] @ beams[beam]"""
    if channels.shape[2] == 2:  # the usual size, at which the loop below costs more than its work
        first, second = beams[beam, 0], beams[beam, 1]
        for rx in range(channels.shape[1]):
            signals[row, rx] = channels[user, rx, 0] * first + channels[user, rx, 1] * second
        return
    for rx in range(channels.shape[1]):
        total = 0j
        for tx in range(channels.shape[2]):
            total += channels[user, rx, tx] * beams[beam, tx]
        signals[row, rx] = total


@inlined
def set_white(root: Complexes, level: float) -> None:
    """The root of white noise of this power."""
    for row in range(len(root)):
        for first in range(0, len(root), LANES):
            store(root, (row, first), spread(0j))
        root[row, row] = np.sqrt(level)


@kernel
def add_signals(before: Complexes, signals: Complexes, first: int, last: int, root: Complexes) -> None:
    """`root` becomes that of `before` plus s s', for each row s of `signals` outside `first` up to `last`.

    Householder reflections on the signals themselves: forming the sum would round the noise away at high SNR.
    """
    antennas, count = len(root), len(signals) - (last - first)
    blocks = -(-antennas // LANES)
    work, column = scratch((blocks, count), spread(0j)), scratch((count,), 0j)
    for row in range(count):
        for block in range(blocks):
            work[block, row] = conjugate(
                load(signals, (row + (last - first) * (row >= first), block * LANES))
            )
    for rx in range(antennas):
        pivot, total = before[rx, rx].real, 0.0
        for row in range(count):
            column[row] = lane(work[rx // LANES, row], rx)
            total += power(column[row])
        norm = np.sqrt(pivot * pivot + total)
        shrink, turn = 1 / norm, 1 / (pivot + norm)
        for block in range(rx // LANES, blocks):
            old, dot = load(before, (rx, block * LANES)), spread(0j)
            for row in range(count):
                dot += conjugate(column[row]) * work[block, row]
            new = (pivot * old + dot) * shrink
            store(root, (rx, block * LANES), new)
            dot = (old + new) * turn
            for row in range(count):
                work[block, row] -= column[row] * dot


@lean
def whiten(root: Complexes, columns: Complexes) -> None:
    """Each column of (M, any), in place."""
    for rx in range(len(root)):
        shrink = 1 / root[rx, rx].real
        for first in range(0, columns.shape[1], LANES):
            value = load(columns, (rx, first))
            for earlier in range(rx):
                value -= conjugate(root[earlier, rx]) * load(columns, (earlier, first))
            store(columns, (rx, first), value * shrink)


@kernel
def mmse(interference: Complexes, signals: Complexes, filters: Complexes, sinr: Reals) -> None:
    """Receivers for a cell's signals (n, M), each against the others and the root `interference`.

    filters[i] = inverse(R + sum of s s') s_i, and sinr[i] is gamma of equation (38).
    """
    count, antennas = signals.shape
    root, solved = scratch((antennas, antennas), 0j), scratch((antennas,), spread(0j))
    for alone in range(-1, count):  # all at once, and then each one again that is too strong for that
        if alone >= 0 and sinr[alone] >= 0:
            continue
        begin, end = (0, count) if alone < 0 else (alone, alone + 1)
        add_signals(interference, signals, begin, alone + 1, root)
        for first in range(begin, end, LANES):
            gains = spread(0.0)
            for rx in range(antennas):
                value = spread(0j)
                for stream in range(first, min(first + LANES, end)):
                    value += only_lane(stream - first) * signals[stream, rx]
                for earlier in range(rx):
                    value -= conjugate(root[earlier, rx]) * solved[earlier]
                solved[rx] = value * (1 / root[rx, rx].real)
                gains += power(solved[rx])
            for rx in range(antennas - 1, -1, -1):
                value = solved[rx]
                for later in range(rx + 1, antennas):
                    value -= root[rx, later] * solved[later]
                solved[rx] = value * (1 / root[rx, rx].real)
            for stream in range(first, min(first + LANES, end)):
                gain, scale = lane(gains, stream - first), 1.0
                if alone >= 0:
                    sinr[stream], scale = gain, 1 / (1 + gain)
                else:
                    sinr[stream] = -1.0 if 1 - gain < LEAST_ERROR else gain / (1 - gain)
                for rx in range(antennas):
                    filters[stream, rx] = lane(solved[rx], stream - first) * scale
