"""Weighted sums of long arrays, several in one pass, since memory is the limit.

Rays and prediction use them.
"""

from typing import Any

import numpy as np

from cellfp.base.arrays import Integers, Reals, lean
from cellfp.base.lanes import LANES, load, prefetch, spread, store

MOST_SUMS = 4
ONE_ROW = np.zeros(1, np.int64)
PREFETCHED = 1024  # numbers ahead of the terms in use, at least


def weighted_sums(terms: Any, weights: Reals, sums: Any, rows: Integers = ONE_ROW, shift: int = 0) -> None:
    """sums[i, link] = the sum over k of weights[row, shift + k, i] times terms[link, k].

    terms (links, K, n) and sums (up to MOST_SUMS, links, n) are complex, in either precision. weights are
    real, and end in an axis of MOST_SUMS. The links take the `rows` in turn. No sum depends on the others.
    """
    _weighted_sums(_parts(terms), weights, rows, shift, _parts(sums))


def _parts(values: Any) -> Any:
    return values.view(np.float32 if values.itemsize == 8 else np.float64)


@lean
def _weighted_sums(terms: Any, weights: Reals, rows: Integers, shift: int, sums: Any) -> None:
    links, orders, parts = terms.shape
    turn = 0
    for link in range(links):
        own, turn = weights[rows[turn], shift:], turn + 1 if turn + 1 < len(rows) else 0
        ahead = link * orders * parts + max(orders * parts, PREFETCHED)
        for first in range(0, parts, LANES):
            a = b = c = d = spread(0.0)
            for k in range(orders):
                prefetch(terms, ahead)
                term, ahead = load(terms, (link, k, first)), ahead + LANES
                a, b = a + own[k, 0] * term, b + own[k, 1] * term
                c, d = c + own[k, 2] * term, d + own[k, 3] * term
            for place in range(len(sums)):
                store(
                    sums,
                    (place, link, first),
                    a if place == 0 else b if place == 1 else c if place == 2 else d,
                )
