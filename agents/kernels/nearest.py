"""The codeword nearest to a continuous beam, equation (50), in logarithmic time."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from cellfp.base.arrays import Complexes, Integers

PHASES = 16  # a codeword's common phase changes no rate, so the tree holds it at this many

Projection = Callable[[Complexes], Integers]  # from beams (n, N) to rows of the codebook (n,)


def projection(codebook: Complexes) -> Projection:
    return _cached_projection(codebook.tobytes(), codebook.shape[1])


@lru_cache(maxsize=16)  # a tree outlasts the slot, and an algorithm does not
def _cached_projection(data: bytes, tx: int) -> Projection:
    codebook = np.frombuffer(data, np.complex128).reshape(-1, tx)
    return _by_bisection(codebook) if tx == 1 else _by_tree(codebook)


def _by_bisection(codebook: Complexes) -> Projection:
    """(49) is a parabola in the amplitude, so the nearest amplitude is its exact maximiser."""
    amplitudes, rows = np.unique(np.abs(codebook[:, 0]), return_index=True)
    midpoints = (amplitudes[1:] + amplitudes[:-1]) / 2
    return lambda beams: rows[midpoints.searchsorted(np.abs(beams[:, 0]))]


def _by_tree(codebook: Complexes) -> Projection:
    turns = np.exp(2j * np.pi * np.arange(PHASES) / PHASES)
    tree = KDTree(np.kron(codebook, turns[:, None]).view(np.float64))
    return lambda beams: np.asarray(tree.query(beams.view(np.float64))[1]) // PHASES
