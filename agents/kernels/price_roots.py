"""Price matrices A = sum of H' y y' H as they travel: the N x N reals of an upper triangle R with A = R' R.

The diagonal is real. The real parts stand above it, and the imaginary parts mirrored below. Rounding R leaves
no negative price, as rounding A could.
"""

import numpy as np

from cellfp.agents.kernels.covariance import is_silent
from cellfp.base.arrays import Complexes, Reals, kernel, lean
from cellfp.base.lanes import LANES, conjugate, gather, lane, power, real, scratch, spread, sqrt, where_above


def price_roots(channels: Complexes, y: Complexes) -> tuple[Reals, Reals]:
    """(users, B, N * N) from channels (B, users, M, N) and y (B, streams, M); and each subband's |y|^2."""
    subbands, users, rx, tx = channels.shape
    roots, white = np.empty((users, subbands, tx * tx)), np.zeros(subbands)
    _price_roots(channels.reshape(subbands, users, rx * tx), tx, y, roots, white)
    return roots, white


def prices_of(roots: Reals, tx: int) -> Complexes:
    """A (n, N, N) for each row of the roots (n, N * N)."""
    prices = np.empty((len(roots), tx, tx), np.complex128)
    _prices_of(roots, prices)
    return prices


@kernel
def _price_roots(channels: Complexes, tx: int, y: Complexes, roots: Reals, white: Reals) -> None:
    """By Givens rotations, with a user in each lane."""
    subbands, users, pairs = channels.shape
    root, row, own = scratch((tx, tx), spread(0j)), scratch((tx,), spread(0j)), scratch((pairs,), spread(0j))
    for band in range(subbands):
        receivers, of_band = y[band], channels[band]
        for stream in range(len(receivers)):
            for rx in range(receivers.shape[1]):
                white[band] += power(receivers[stream, rx])
        for first in range(0, users, LANES):
            for pair in range(pairs):
                own[pair] = gather(of_band, first, pair)
            for pivot in range(tx):
                for later in range(tx):
                    root[pivot, later] = spread(0j)
            for stream in range(len(receivers)):
                if is_silent(receivers, stream):
                    continue
                for column in range(tx):
                    total = spread(0j)
                    for rx in range(receivers.shape[1]):
                        total += conjugate(receivers[stream, rx]) * own[rx * tx + column]
                    row[column] = total
                for pivot in range(tx):
                    before = real(root[pivot, pivot])
                    norm = sqrt(before * before + power(row[pivot]))
                    shrink = where_above(norm, 0, 1 / norm, 0)
                    cosine, sine = where_above(norm, 0, before * shrink, 1), row[pivot] * shrink
                    root[pivot, pivot] = 0j + norm
                    for later in range(pivot + 1, tx):
                        entry = root[pivot, later]
                        root[pivot, later] = cosine * entry + conjugate(sine) * row[later]
                        row[later] = cosine * row[later] - sine * entry
            for user in range(first, min(first + LANES, users)):
                for pivot in range(tx):
                    for later in range(pivot, tx):
                        number = lane(root[pivot, later], user)
                        roots[user, band, later * tx + pivot] = number.imag
                        roots[user, band, pivot * tx + later] = number.real


@lean
def _prices_of(roots: Reals, prices: Complexes) -> None:
    tx = prices.shape[1]
    for at in range(len(roots)):
        for first in range(tx):
            for second in range(first, tx):
                total = 0j
                for pivot in range(first + 1):
                    left = complex(
                        roots[at, pivot * tx + first], roots[at, first * tx + pivot] * (first > pivot)
                    )
                    right = complex(
                        roots[at, pivot * tx + second], roots[at, second * tx + pivot] * (second > pivot)
                    )
                    total += left.conjugate() * right
                prices[at, second, first], prices[at, first, second] = total.conjugate(), total
