"""Steps of a search that gives a cell's M streams away one at a time, with the others held fixed."""

import numpy as np

from cellfp.agents.kernels.eigen import diagonalise
from cellfp.base.arrays import Complexes, Flags, Integers, Reals, inlined, kernel, lean, power
from cellfp.network.mmse import arrive, covariance_root, mmse, mmse_room

EMPTY = -1  # the user of a stream that has none


@kernel
def on_streams(users: Integers, beams: Complexes, streams: int) -> tuple[Integers, Complexes]:
    """A decision with one row for each stream, the empty ones too."""
    all_users, all_beams = np.full(streams, EMPTY), np.zeros((streams, beams.shape[1]), np.complex128)
    for stream in range(min(streams, len(users))):
        all_users[stream] = users[stream]
        for column in range(beams.shape[1]):
            all_beams[stream, column] = beams[stream, column]
    return all_users, all_beams


@kernel
def other_streams(
    channels: Complexes, weights: Reals, users: Integers, beams: Complexes, stream: int, is_taken: Flags
) -> tuple[Complexes, Complexes, Reals, Reals]:
    """While this stream is silent: the covariance's root, and the others' filters, SINRs and weights.

    Their users, and no others, are marked in `is_taken`.
    """
    rx, count = channels.shape[1], 0
    matrices, numbers, room = np.empty((3, rx, rx), np.complex128), np.empty((2, rx)), mmse_room(rx, rx)
    signals, filters, root = matrices[0], matrices[1], matrices[2]
    is_taken[:] = False
    for other in range(rx):
        if other != stream and users[other] != EMPTY:
            arrive(channels, users[other], beams, other, signals, count)
            numbers[1, count], is_taken[users[other]] = weights[users[other]], True
            count += 1
    mmse(signals[:count], 0, filters, numbers[0][:count], room)
    covariance_root(signals[:count], -1, root, room[0])
    return root, filters[:count], numbers[0][:count], numbers[1][:count]


@inlined
def sum_outer(columns: Complexes, gram: Complexes) -> None:
    """gram = columns @ columns'"""
    for first in range(columns.shape[0]):
        diagonal = 0.0
        for column in range(columns.shape[1]):
            diagonal += power(columns[first, column])
        gram[first, first] = diagonal
        for second in range(first):
            total = 0j
            for column in range(columns.shape[1]):
                total += columns[first, column] * columns[second, column].conjugate()
            gram[first, second], gram[second, first] = total, total.conjugate()


@lean
def strongest_beam(gain: Complexes, beam: Complexes, work: Complexes) -> None:
    """beam = the unit vector v with the largest v' G v. `work` is at least (2 N, N)."""
    size = len(beam)
    diagonal, vectors = work[:size], work[size : 2 * size]
    for tx in range(size):
        for column in range(size):
            diagonal[tx, column] = gain[tx, column]
    diagonalise(diagonal, vectors)
    best = 0
    for tx in range(size):
        if diagonal[tx, tx].real > diagonal[best, best].real:
            best = tx
    for tx in range(size):
        beam[tx] = vectors[tx, best]
