"""What a user's beam v costs the streams that it reaches: v' A v, with A the sum of g g' and g = H' y.

Users stand side by side in blocks of LANES. An array of complex lanes ends in the axes (2, LANES): the real
parts, then the imaginary ones. `quoted` (K, N, N) is what peers sent in place of Y, or is empty.
"""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, lean
from cellfp.base.lanes import LANES, Lanes, load, negative, spread, store

ComplexLanes = tuple[Lanes, Lanes]


@inlined
def get(array: Reals, first: int, second: int) -> ComplexLanes:
    return load(array, (first, second, 0)), load(array, (first, second, 1))


@inlined
def put(array: Reals, first: int, second: int, value: ComplexLanes) -> None:
    store(array, (first, second, 0), value[0])
    store(array, (first, second, 1), value[1])


@inlined
def of_lane(array: Reals, first: int, second: int, lane: int) -> complex:
    return complex(array[first, second, 0, lane], array[first, second, 1, lane])


@inlined
def conjugate(value: ComplexLanes) -> ComplexLanes:
    return value[0], negative(value[1])


@inlined
def add_product(total: ComplexLanes, left: ComplexLanes, right: ComplexLanes) -> ComplexLanes:
    (a, b), (c, d) = left, right
    return total[0] + (a * c - b * d), total[1] + (a * d + b * c)


@kernel
def side_by_side(own: Complexes, outgoing: Complexes, users: Integers) -> Reals:
    """These users' conjugated channels (blocks, 1 + P, N, M, 2, LANES), to the own station and the peers."""
    _, peers, rx, tx = outgoing.shape
    channels = np.zeros((-(-len(users) // LANES), 1 + peers, tx, rx, 2, LANES))
    for place in range(len(users)):
        block, lane, user = place // LANES, place % LANES, users[place]
        for station in range(1 + peers):
            for row in range(rx):
                for column in range(tx):
                    entry = outgoing[user, station - 1, row, column] if station else own[user, row, column]
                    channels[block, station, column, row, 0, lane] = entry.real
                    channels[block, station, column, row, 1, lane] = -entry.imag
    return channels


@inlined
def _project(channels: Reals, block: int, station: int, y: Complexes, row: int, g: Reals, to: int) -> None:
    for tx in range(channels.shape[2]):
        total = spread(0), spread(0)
        for rx in range(channels.shape[3]):
            entry = load(channels, (block, station, tx, rx, 0)), load(channels, (block, station, tx, rx, 1))
            total = add_product(total, entry, (y[row, rx].real, y[row, rx].imag))
        put(g, to, tx, total)


@lean
def price_block(
    channels: Reals, block: int, y: Complexes, peers: Integers, heard_y: Complexes, g: Reals, price: Reals
) -> None:
    """Fill g (streams, N), the cell's own streams `y` first, and A in `price` (N, N); both complex lanes."""
    for stream in range(len(y)):
        _project(channels, block, 0, y, stream, g, stream)
    for row in range(len(heard_y)):
        _project(channels, block, 1 + peers[row], heard_y, row, g, len(y) + row)
    for first in range(len(price)):
        for second in range(first + 1):
            total = spread(0), spread(0)
            for stream in range(len(g)):
                total = add_product(total, get(g, stream, first), conjugate(get(g, stream, second)))
            put(price, second, first, conjugate(total))
            put(price, first, second, total)


@inlined
def add_to_lane(price: Reals, lane: int, matrix: Complexes) -> None:
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            price[row, column, 0, lane] += matrix[row, column].real
            price[row, column, 1, lane] += matrix[row, column].imag


@inlined
def copy_lane(array: Reals, lane: int, matrix: Complexes) -> None:
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            matrix[row, column] = of_lane(array, row, column, lane)


@kernel
def project_and_price(
    channels: Reals, users: int, y: Complexes, peers: Integers, heard_y: Complexes, quoted: Complexes
) -> tuple[Complexes, Complexes]:
    """For each user: g on the cell's own streams (K, streams, N), and A (K, N, N)."""
    tx = channels.shape[2]
    g, price = np.empty((len(y) + len(heard_y), tx, 2, LANES)), np.empty((tx, tx, 2, LANES))
    projections, prices = (
        np.empty((users, len(y), tx), np.complex128),
        np.empty((users, tx, tx), np.complex128),
    )
    for user in range(users):
        if user % LANES == 0:
            price_block(channels, user // LANES, y, peers, heard_y, g, price)
        if len(quoted):
            add_to_lane(price, user % LANES, quoted[user])
        copy_lane(g, user % LANES, projections[user])
        copy_lane(price, user % LANES, prices[user])
    return projections, prices
