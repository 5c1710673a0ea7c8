"""What a user's beam v costs the streams that it reaches: v' A v, with A the sum of g g' and g = H' y.

Each lane holds a user. `quoted` (N, N, K) is what peers sent in place of Y, or is empty.
"""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, kernel, lean
from cellfp.base.lanes import LANES, Lanes, conjugate, load, scratch, spread, store


def side_by_side(own: Complexes, outgoing: Complexes) -> Complexes:
    """The conjugated channels (1 + P, N, M, K), to the own station and to the peers."""
    channels = np.concatenate([own[:, None], outgoing], axis=1).transpose(1, 3, 2, 0)
    return np.asarray(np.conjugate(channels, order="C"))


@lean
def price_block(
    channels: Complexes,
    first: int,
    y: Complexes,
    peers: Integers,
    heard_y: Complexes,
    quoted: Complexes,
    g: Lanes,
    price: Lanes,
) -> None:
    """For the users from `first` on: g (streams, N), the cell's own `y` first, and A in `price` (N, N)."""
    for stream in range(len(g)):
        row = stream - len(y)
        station, receiver = (0, y[stream]) if row < 0 else (1 + peers[row], heard_y[row])
        for tx in range(len(price)):
            total = spread(0j)
            for rx in range(len(receiver)):
                total += load(channels, (station, tx, rx, first)) * receiver[rx]
            g[stream, tx] = total
    for row in range(len(price)):
        for column in range(row + 1):
            total = spread(0j)
            for stream in range(len(g)):
                total += g[stream, row] * conjugate(g[stream, column])
            if len(quoted):
                total += load(quoted, (row, column, first))
            price[column, row], price[row, column] = conjugate(total), total


@kernel
def project_and_price(
    channels: Complexes,
    y: Complexes,
    peers: Integers,
    heard_y: Complexes,
    quoted: Complexes,
    projections: Complexes,
    prices: Complexes,
) -> None:
    """Fill g on the cell's own streams (streams, N, K), and A (N, N, K)."""
    tx = len(prices)
    g, price = scratch((len(y) + len(heard_y), tx), spread(0j)), scratch((tx, tx), spread(0j))
    for first in range(0, prices.shape[2], LANES):
        price_block(channels, first, y, peers, heard_y, quoted, g, price)
        for column in range(tx):
            for stream in range(len(y)):
                store(projections, (stream, column, first), g[stream, column])
            for row in range(tx):
                store(prices, (row, column, first), price[row, column])
