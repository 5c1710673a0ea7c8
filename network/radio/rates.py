"""True SINRs, from what the stations really transmit."""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, kernel
from cellfp.base.lanes import LANES, conjugate, load, power, scratch, spread, store
from cellfp.network.mmse import add_signals, arrive, mmse, set_white


@kernel
def receive_cell(
    signals: Complexes, first: int, last: int, white: float, sinr: Reals, covariance: Complexes
) -> float:
    """Equation (38) for the signals (n, M) from `first` up to `last`, under all the others and white noise.

    Unless it is empty, `covariance` (M, M) gets that of the others and the noise. Returns its trace, less
    that of the thermal noise.
    """
    antennas = signals.shape[1]
    root = scratch((antennas, antennas), 0j)
    set_white(root, white)
    add_signals(root, signals, first, last, root)
    mmse(root, signals[first:last], scratch((last - first, antennas), 0j), sinr)
    for row in range(len(covariance)):
        for column in range(row // LANES * LANES, row):
            root[row, column] = 0
        for begin in range(0, antennas, LANES):
            total = spread(0j)
            for rx in range(min(row + 1, begin + LANES)):
                total += conjugate(root[rx, row]) * load(root, (rx, begin))
            store(covariance, (row, begin), total)
    heard = 0.0
    for row in range(antennas):
        for column in range(row, antennas):
            heard += power(root[row, column]) - (row == column)
    return max(heard, 0.0)


@kernel
def receive_network(
    channels: Complexes,
    users: Integers,
    beams: Complexes,
    counts: Integers,
    sinr: Reals,
    covariances: Complexes,
    powers: Reals,
) -> None:
    """Fill in each transmission's SINR; every cell interferes. channels are (B, stations, U, M, N).

    `users` and `beams` list the transmissions station by station, for one round or several, and `counts` says
    how many each station has. User u on subband b is b U + u. `covariances` (stations, B, M, M), or with 0 in
    place of M, get the noise and the other cells of the last round, and `powers` (stations, B) those
    cells' power.
    """
    subbands, stations, population, antennas, _ = channels.shape
    on_band, starts = scratch((len(users),), 0), scratch((stations + 1,), 0)
    end = 0
    for round in range(len(counts) // stations):
        begin = end
        for band in range(subbands):
            count, end = 0, begin
            for station in range(stations):
                starts[station] = count
                for row in range(end, end + counts[round * stations + station]):
                    on_band[count] = row
                    count += 0 <= users[row] - band * population < population
                end += counts[round * stations + station]
            starts[stations] = count
            signals, own = scratch((count, antennas), 0j), scratch((count,), 0.0)
            for station in range(stations):
                incoming, first, last = channels[band, station], starts[station], starts[station + 1]
                for stream in range(count):
                    row = on_band[stream]
                    arrive(incoming, users[row] - band * population, beams, row, signals, stream)
                powers[station, band] = receive_cell(
                    signals, first, last, 1.0, own, covariances[station, band]
                )
                for stream in range(first, last):
                    sinr[on_band[stream]] = own[stream - first]


def weighted_sum_rates(weights: Reals, sinr: Reals) -> Reals:
    """f_o in nats, as a mean over the subbands, from SINRs (..., B, U)."""
    return np.asarray((weights * np.log1p(sinr)).sum(axis=-1).mean(axis=-1))
