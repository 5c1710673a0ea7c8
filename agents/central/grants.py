"""A sweep under NR's grants, which tie the subbands together.

Each cell in turn makes its best response, to the interference and the prices of the present schedule.
"""

import numpy as np

from cellfp.agents.central.reception import (
    Network,
    Reception,
    enter_cell,
    fit_receivers,
    interference_at,
    lane_sum,
    new_receivers,
    radiate,
)
from cellfp.agents.kernels.best_grants import Rules, improve_grants
from cellfp.agents.kernels.covariance import is_silent, roots_of, whitened
from cellfp.base.arrays import Complexes, Integers, threaded
from cellfp.base.lanes import LANES, any_above, conjugate, load, only_lane, scratch, spread


def sweep_grants(
    network: Network, cells: Integers, rules: Rules, schedule: Complexes, reception: Reception
) -> None:
    """In place."""
    subbands, _, _, tx, _ = network.channels.shape
    for cell in cells.tolist():
        users = slice(*network.starts[cell : cell + 2])
        beams = schedule[:, users].copy()
        prices = np.empty((subbands, tx, tx, beams.shape[1]), np.complex128)
        _price_and_leave(network, cell, schedule, reception, prices)
        roots = roots_of(interference_at(reception, cell))
        channels = whitened(network.channels[:, users, :, :, cell], roots, network.gap)
        improve_grants(channels, network.weights[users], prices, rules, beams)
        schedule[:, users] = beams
        _enter(network, cell, schedule, reception)


@threaded
def _price_and_leave(
    network: Network, cell: int, schedule: Complexes, reception: Reception, prices: Complexes
) -> None:
    """Fills the other cells' prices (B, N, N, K) for this cell's users, and takes its transmissions out."""
    (_, _, antennas, tx, _), receivers = network.channels.shape, new_receivers(network)
    leak, totals = scratch((tx,), spread(0j)), scratch((tx, tx), spread(0j))
    first, last = network.starts[cell], network.starts[cell + 1]
    for band in range(len(schedule)):
        fit_receivers(network, band, reception, receivers)
        for user in range(first, last):
            for row in range(tx):
                for column in range(row + 1):
                    totals[row, column] = spread(0j)
            for block in range(len(receivers.terms) if network.weights[user] > 0 else 0):
                at = block * LANES
                for stream in range(network.streams):
                    terms, filters = receivers.terms[block, stream], receivers.filters[block, stream]
                    if not any_above(terms[0], 0):
                        continue
                    price = terms[0] * terms[1] * terms[1] / (terms[1] + (network.gap - 1))
                    price *= 1 - only_lane(cell - at)
                    for row in range(tx):
                        total = spread(0j)
                        for rx in range(antennas):
                            total += (
                                conjugate(load(network.channels, (band, user, rx, row, at))) * filters[rx]
                            )
                        leak[row] = total
                        for column in range(row + 1):
                            totals[row, column] += price * total * conjugate(leak[column])
                        totals[row, row] += price * terms[2] * load(network.unforeseen, (user, at))
            for row in range(tx):
                for column in range(row + 1):
                    entry = lane_sum(totals[row, column])
                    prices[band, column, row, user - first] = entry.conjugate()
                    prices[band, row, column, user - first] = entry
        for user in range(first, last):
            if not is_silent(schedule[band], user):
                radiate(network, band, user, schedule[band, user], -1.0, reception, receivers.filters[0, 0])


@threaded
def _enter(network: Network, cell: int, schedule: Complexes, reception: Reception) -> None:
    work = scratch((network.channels.shape[2],), spread(0j))
    for band in range(len(schedule)):
        enter_cell(network, schedule[band], band, cell, reception, work)
