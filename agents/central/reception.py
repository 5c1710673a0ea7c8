"""What all stations receive under one schedule, kept up to date as users come and go. A lane holds a station.

S is the number of stations, U that of all users, and L the most streams in a cell. Users are sorted by cell.
A schedule is beams (B, U, N), with a zero row where a user is silent.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from cellfp.agents.kernels.covariance import is_silent
from cellfp.agents.kernels.streams import EMPTY
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, lean, threaded
from cellfp.base.kernel_cache import Kernel
from cellfp.base.lanes import (
    LANES,
    Lanes,
    any_above,
    conjugate,
    lane,
    load,
    log1p,
    power,
    real,
    scratch,
    spread,
    sqrt,
    store,
    where_above,
)

LEAST_ERROR = 1e-15  # of 1 / (1 + gamma), which rounding could bring to zero


class Network(NamedTuple):
    """A rate is log(1 + SINR / gap) between the least and the peak SINR."""

    channels: Complexes  # (B, U, M, N, S)
    unforeseen: Reals  # (U, S): the white interference of a unit of power, beside what the channels tell
    noise: Reals  # (S,)
    weights: Reals  # (U,)
    starts: Integers  # (S + 1,): of each cell's users
    streams: int
    gap: float
    least: float
    peak: float


class Reception(NamedTuple):
    covariances: Complexes  # (B, M, M, S): the lower triangles, of the noise and all signals
    users: Integers  # (B, L, S), or EMPTY
    signals: Complexes  # (B, L, M, S)
    weights: Reals  # (B, L, S)


class Receivers(NamedTuple):
    """On one subband. Each begins with the blocks of stations."""

    roots: Lanes  # (M, M): the lower triangle T of the covariance T T', with 1 / T on its diagonal
    filters: Lanes  # (L, M): the MMSE filter f
    terms: Lanes  # (L, 3): the weight, 1 + gamma, and f' f


def reception_for(network: Network) -> Reception:
    """Still to be filled, by `receive`."""
    (subbands, _, rx, _, stations), streams = network.channels.shape, network.streams
    return Reception(
        np.zeros((subbands, rx, rx, stations), np.complex128),
        np.full((subbands, streams, stations), EMPTY),
        np.zeros((subbands, streams, rx, stations), np.complex128),
        np.zeros((subbands, streams, stations)),
    )


def interference_at(reception: Reception, station: int) -> Complexes:
    """Its covariances (B, M, M), whole."""
    lower = reception.covariances[..., station]
    return np.ascontiguousarray(lower + np.tril(lower, -1).conj().transpose(0, 2, 1))


@threaded
def receive(network: Network, schedule: Complexes, reception: Reception) -> float:
    """Starts anew from this schedule. Returns its weighted sum rate, summed over the subbands."""
    receivers, total = new_receivers(network), 0.0
    for band in range(len(schedule)):
        for cell in range(len(network.noise)):
            for row in range(reception.covariances.shape[1]):
                for column in range(row + 1):
                    reception.covariances[band, row, column, cell] = network.noise[cell] * (row == column)
        for cell in range(len(network.noise)):
            enter_cell(network, schedule[band], band, cell, reception, receivers.filters[0, 0])
        total += fit_receivers(network, band, reception, receivers)
    return total


@partial(Kernel, no_cpython_wrapper=True)  # lanes cannot be returned to Python
def new_receivers(network: Network) -> Receivers:
    blocks, rx = -(-len(network.noise) // LANES), network.channels.shape[2]
    return Receivers(
        scratch((blocks, rx, rx), spread(0j)),
        scratch((blocks, network.streams, rx), spread(0j)),
        scratch((blocks, network.streams, 3), spread(0.0)),
    )


@lean
def enter_cell(
    network: Network, beams: Complexes, band: int, cell: int, reception: Reception, work: Lanes
) -> None:
    """For a cell that is not in the covariances."""
    stream = 0
    for user in range(network.starts[cell], network.starts[cell + 1]):
        if not is_silent(beams, user):
            radiate(network, band, user, beams[user], 1.0, reception, work)
            if stream < network.streams:
                seat(network, beams, band, cell, stream, user, reception)
            stream += 1
    for spare in range(stream, network.streams):
        seat(network, beams, band, cell, spare, EMPTY, reception)


@lean
def seat(
    network: Network, beams: Complexes, band: int, cell: int, stream: int, user: int, reception: Reception
) -> None:
    """Makes this user, or EMPTY, the one that the stream receives."""
    reception.users[band, stream, cell] = user
    reception.weights[band, stream, cell] = 0.0 if user == EMPTY else network.weights[user]
    for rx in range(network.channels.shape[2]):
        signal = 0j
        for tx in range(0 if user == EMPTY else beams.shape[1]):
            signal += network.channels[band, user, rx, tx, cell] * beams[user, tx]
        reception.signals[band, stream, rx, cell] = signal


@lean
def radiate(
    network: Network, band: int, user: int, beam: Complexes, sign: float, reception: Reception, signal: Lanes
) -> None:
    """Adds a transmission to every covariance, or with a `sign` of -1 takes it out."""
    energy = 0.0
    for tx in range(len(beam)):
        energy += power(beam[tx])
    for first in range(0, len(network.noise), LANES):
        white = energy * load(network.unforeseen, (user, first))
        for row in range(len(signal)):
            total = spread(0j)
            for tx in range(len(beam)):
                total += load(network.channels, (band, user, row, tx, first)) * beam[tx]
            signal[row] = total
            for column in range(row + 1):
                entry = total * conjugate(signal[column]) + white * (1.0 if row == column else 0.0)
                at = (band, row, column, first)
                store(reception.covariances, at, load(reception.covariances, at) + sign * entry)


@lean
def fit_receivers(network: Network, band: int, reception: Reception, receivers: Receivers) -> float:
    """Returns the subband's weighted sum rate."""
    total = spread(0.0)
    for block in range(len(receivers.roots)):
        root, first = receivers.roots[block], block * LANES
        for row in range(len(root)):
            pivot = real(load(reception.covariances, (band, row, row, first)))
            for column in range(row):
                entry = load(reception.covariances, (band, row, column, first))
                for earlier in range(column):
                    entry -= root[row, earlier] * conjugate(root[column, earlier])
                root[row, column] = entry = entry * real(root[column, column])
                pivot -= power(entry)
            root[row, row] = 0j + 1 / sqrt(where_above(pivot, 1, pivot, 1))
        for stream in range(network.streams):
            solved, terms = receivers.filters[block, stream], receivers.terms[block, stream]
            terms[0] = load(reception.weights, (band, stream, first))
            if not any_above(terms[0], 0):
                continue
            for rx in range(len(root)):
                solved[rx] = load(reception.signals, (band, stream, rx, first))
            whiten(root, solved)
            error, norm = spread(1.0), spread(0.0)
            for rx in range(len(root) - 1, -1, -1):
                entry = solved[rx]
                error -= power(entry)
                for later in range(rx + 1, len(root)):
                    entry -= conjugate(root[later, rx]) * solved[later]
                solved[rx] = entry = entry * real(root[rx, rx])
                norm += power(entry)
            terms[1], terms[2] = 1 / where_above(error, LEAST_ERROR, error, LEAST_ERROR), norm
            total += terms[0] * rate(network, terms[1] - 1)
    return float(lane_sum(total))


@inlined
def whiten(root: Lanes, vector: Lanes) -> None:
    for row in range(len(root)):
        entry = vector[row]
        for column in range(row):
            entry -= root[row, column] * vector[column]
        vector[row] = entry * real(root[row, row])


@inlined
def rate(network: Network, sinr: Lanes) -> Lanes:
    counted = where_above(sinr, network.peak, network.peak, where_above(sinr, network.least, sinr, 0))
    return log1p(counted * (1 / network.gap))


@inlined
def lane_sum(values: Lanes) -> Lanes:
    """Of the real or complex numbers in the lanes, always in the same order."""
    low = (lane(values, 0) + lane(values, 4)) + (lane(values, 2) + lane(values, 6))
    return low + ((lane(values, 1) + lane(values, 5)) + (lane(values, 3) + lane(values, 7)))
