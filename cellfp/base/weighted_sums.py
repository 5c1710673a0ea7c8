"""Weighted sums of long arrays, several in one pass, since memory is the limit. Rays and prediction use them."""

from typing import Any

import numpy as np

from cellfp.base.arrays import Reals, lean
from cellfp.base.lanes import LANES, load, prefetch, spread, store

MOST_SUMS = 4
PREFETCHED = 1024  # numbers ahead of the terms in use, at least


def weighted_sums(terms: Any, weights: Reals, sums: Any) -> None:
    """sums[i, link] = the sum over k of weights[link, k, i] times terms[link, k], for up to MOST_SUMS values of i.

    terms (links, K, n) and sums (any, links, n) are complex, in either precision. weights are real, and
    (rows, K, MOST_SUMS): the links take the rows in turn. No sum depends on which others are made with it.
    """
    _weighted_sums(_parts(terms), weights, _parts(sums))


def _parts(values: Any) -> Any:
    return values.view(np.float32 if values.itemsize == 8 else np.float64)


@lean
def _weighted_sums(terms: Any, weights: Reals, sums: Any) -> None:
    links, orders, parts = terms.shape
    row = 0
    for link in range(links):
        ahead = link * orders * parts + max(orders * parts, PREFETCHED)
        for first in range(0, parts, LANES):
            a = b = c = d = spread(0.0)
            for k in range(orders):
                prefetch(terms, ahead)
                term, ahead = load(terms, (link, k, first)), ahead + LANES
                a, b = a + weights[row, k, 0] * term, b + weights[row, k, 1] * term
                c, d = c + weights[row, k, 2] * term, d + weights[row, k, 3] * term
            for place in range(len(sums)):
                store(
                    sums,
                    (place, link, first),
                    a if place == 0 else b if place == 1 else c if place == 2 else d,
                )
        row = row + 1 if row + 1 < len(weights) else 0
