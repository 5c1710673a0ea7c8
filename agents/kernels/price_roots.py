"""Price matrices A = sum of H' y y' H as they travel: the N x N reals of an upper triangle R with A = R' R.

The diagonal is real. The real parts stand above it, and the imaginary parts mirrored below. Rounding R leaves
no negative price, as rounding A could.
"""

import numpy as np

from cellfp.base.arrays import Complexes, Reals, kernel, power


@kernel
def price_roots(channels: Complexes, y: Complexes) -> Reals:
    """(users, N * N) from channels (users, M, N) and receivers (streams, M), by Givens rotations."""
    users, rx, tx = channels.shape
    roots, row = np.zeros((users, tx, tx)), np.empty(tx, np.complex128)
    for user in range(users):
        root = roots[user]
        for stream in range(len(y)):
            for column in range(tx):
                row[column] = 0j
                for antenna in range(rx):
                    row[column] += y[stream, antenna].conjugate() * channels[user, antenna, column]
            for pivot in range(tx):
                norm = np.sqrt(root[pivot, pivot] ** 2 + power(row[pivot]))
                if norm > 0:
                    cosine, sine = root[pivot, pivot] / norm, row[pivot] * (1 / norm)
                    root[pivot, pivot] = norm
                    for later in range(pivot + 1, tx):
                        entry = complex(root[pivot, later], root[later, pivot])
                        turned = cosine * entry + sine.conjugate() * row[later]
                        root[pivot, later], root[later, pivot] = turned.real, turned.imag
                        row[later] = cosine * row[later] - sine * entry
    return roots.reshape(users, tx * tx)


@kernel
def summed_prices(roots: Reals, users: int, tx: int) -> Complexes:
    """A (users, N, N), from the roots of one peer after the other."""
    prices, row = np.zeros((users, tx, tx), np.complex128), np.empty(tx, np.complex128)
    for at in range(len(roots)):
        root, price = roots[at], prices[at % users]
        for pivot in range(tx):
            row[pivot] = root[pivot * tx + pivot]
            for later in range(pivot + 1, tx):
                row[later] = complex(root[pivot * tx + later], root[later * tx + pivot])
            for first in range(pivot, tx):
                for second in range(pivot, tx):
                    price[first, second] += row[first].conjugate() * row[second]
    return prices
