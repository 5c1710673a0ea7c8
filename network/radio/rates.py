"""True SINRs, from what the stations really transmit."""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, kernel, lean
from cellfp.network.mmse import arrive, mmse, mmse_room


@kernel
def true_sinr(channels: Complexes, users: Integers, beams: Complexes, counts: Integers) -> Reals:
    """Equation (38) for each user of the network, 0 for the silent; every cell interferes.

    channels (stations, all users, M, N). `users` and `beams` list the transmissions station by station, and
    `counts` says how many each station has.
    """
    sinr = np.zeros(channels.shape[1])
    signals = np.empty((len(users), channels.shape[2]), np.complex128)
    filters = np.empty_like(signals)
    by_stream, room = np.empty(len(users)), mmse_room(len(users), channels.shape[2])
    first = 0
    for station in range(len(counts)):
        last = first + counts[station]
        if last > first:
            incoming = channels[station]
            for stream in range(len(users)):
                arrive(incoming, users[stream], beams, stream, signals, stream)
            mmse(signals, first, filters[first:last], by_stream[first:last], room)
        first = last
    for stream in range(len(users)):
        sinr[users[stream]] = by_stream[stream]
    return sinr


@lean
def weighted_sum_rate(weights: Reals, sinr: Reals) -> float:
    """f_o, in nats."""
    total = 0.0
    for user in range(len(sinr)):
        if sinr[user] > 0:
            total += weights[user] * np.log1p(sinr[user])
    return total


@kernel
def weighted_sum_rates(
    channels: Complexes, weights: Reals, users: Integers, beams: Complexes, counts: Integers
) -> Reals:
    """f_o of several rounds, whose transmissions stand end to end."""
    stations = len(channels)
    f_o, first = np.empty(len(counts) // stations), 0
    for round in range(len(f_o)):
        its_counts = counts[round * stations : (round + 1) * stations]
        last = first + its_counts.sum()
        f_o[round] = weighted_sum_rate(
            weights, true_sinr(channels, users[first:last], beams[first:last], its_counts)
        )
        first = last
    return f_o


@kernel
def interference_covariances(
    channels: Complexes, users: Integers, beams: Complexes, counts: Integers
) -> Complexes:
    """(stations, M, M): I plus the sum of H v v' H' over the other cells' transmissions."""
    rx, first = channels.shape[2], 0
    covariances, signals = (
        np.empty((len(counts), rx, rx), np.complex128),
        np.empty((len(users), rx), np.complex128),
    )
    for station in range(len(counts)):
        incoming = channels[station]
        for stream in range(len(users)):
            arrive(incoming, users[stream], beams, stream, signals, stream)
        covariances[station] = covariance_of(signals, first, first + counts[station], 1.0)
        first += counts[station]
    return covariances


@kernel
def covariance_of(signals: Complexes, first: int, last: int, white: float) -> Complexes:
    """Of white noise and the signals (streams, M), without those from `first` up to `last`."""
    rx = signals.shape[1]
    covariance = np.zeros((rx, rx), np.complex128)
    for stream in range(len(signals)):
        if not first <= stream < last:
            for row in range(rx):
                for column in range(rx):
                    covariance[row, column] += signals[stream, row] * signals[stream, column].conjugate()
    for row in range(rx):
        covariance[row, row] += white
    return covariance
