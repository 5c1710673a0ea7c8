"""A round of FP or WMMSE for every station of several networks: the stations' own kernels, without packets.

In each network the users are sorted by cell, and cell i has those from starts[i] up to starts[i + 1]. Its
streams lie in the same rows, from the first on.
"""

from typing import NamedTuple

import numpy as np

from cellfp.agents.kernels.beams import weigh_pairings
from cellfp.agents.kernels.matching import CONTESTED, match, match_favourites
from cellfp.agents.kernels.receivers import fit_receivers
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, threaded
from cellfp.base.lanes import scratch


class Networks(NamedTuple):
    """Each array begins with the axis of the networks."""

    channels: Complexes  # (S, U, M, N)
    weights: Reals  # (U,)
    starts: Integers  # (S + 1,)
    counts: Integers  # (S,): of each cell's streams
    places: Integers  # (U,): each stream's user, by its place in the cell
    beams: Complexes  # (U, N): of each stream
    sinr: Reals  # (U,): likewise
    outgoing: Complexes  # each cell's `side_by_side`, end to end
    utilities: Reals  # each cell's (streams, K), with room for M streams
    candidates: Complexes  # likewise (streams, K, N)


def networks_of(
    channels: Complexes,
    weights: Reals,
    starts: Integers,
    counts: Integers,
    places: Integers,
    beams: Complexes,
) -> Networks:
    count, _, users, rx, tx = channels.shape
    room = np.empty((count, channels[0].size), np.complex128), np.empty((count, rx * users))
    candidates = np.empty((count, rx * users * tx), np.complex128)
    networks = Networks(
        channels, weights, starts, counts, places, beams, np.zeros(weights.shape), *room, candidates
    )
    _lay_out(channels, starts, networks.outgoing)
    return networks


def play_round(networks: Networks, keeps_users: bool, transmits: bool, f_o: Reals) -> None:
    """Fill in the SINRs and f_o of the present beams. Then, if it `transmits`, replace those."""
    contested = np.empty((networks.counts.size, 2), np.int64)
    rx, tx = networks.channels.shape[3:]
    for network, cell in contested[: _play_round(networks, keeps_users, transmits, f_o, contested)].tolist():
        (first, last), streams = (
            networks.starts[network, cell : cell + 2].tolist(),
            networks.counts[network, cell],
        )
        size = streams * (last - first)
        utilities = networks.utilities[network, rx * first :][:size].reshape(streams, -1)
        candidates = networks.candidates[network, rx * first * tx :][: size * tx].reshape(streams, -1, tx)
        decision = networks.places[network, first:last], networks.beams[network, first:last]
        networks.counts[network, cell] = match(utilities, candidates, *decision)[0]


@inlined
def _position(station: int, cell: int) -> int:
    """Among a cell's channels, its own station comes first."""
    return 0 if station == cell else station + (station < cell)


@kernel
def _lay_out(channels: Complexes, starts: Integers, outgoing: Complexes) -> None:
    count, stations, _, rx, tx = channels.shape
    for network in range(count):
        for cell in range(stations):
            first, size = starts[network, cell], starts[network, cell + 1] - starts[network, cell]
            for station in range(stations):
                at = (stations * first + _position(station, cell) * size) * tx * rx
                for column in range(tx):
                    for row in range(rx):
                        for user in range(first, first + size):
                            outgoing[network, at] = channels[network, station, user, row, column].conjugate()
                            at += 1


@threaded
def _play_round(
    networks: Networks, keeps_users: bool, transmits: bool, f_o: Reals, contested: Integers
) -> int:
    """Returns how many cells need a full matching, and lists them."""
    count, stations, users, rx, tx = networks.channels.shape
    y, root, no_prices = scratch((users, rx), 0j), scratch((rx, rx), 0j), scratch((0, 0, 0), 0j)
    own, heard, peers = scratch((users,), 0), scratch((users,), 0), scratch((users,), 0)
    heard_beams, heard_y, waiting = scratch((users, tx), 0j), scratch((users, rx), 0j), 0
    for network in range(count):
        starts, counts, weights = (
            networks.starts[network],
            networks.counts[network],
            networks.weights[network],
        )
        places, beams, sinr = networks.places[network], networks.beams[network], networks.sinr[network]
        f_o[network] = 0.0
        for cell in range(stations):
            rows, first, last = 0, starts[cell], starts[cell] + counts[cell]
            for station in range(stations):
                for stream in range(starts[station], starts[station] + counts[station]):
                    own[stream] = heard[rows] = starts[station] + places[stream]
                    for column in range(tx):
                        heard_beams[rows, column] = beams[stream, column]
                    rows += station != cell
            channels, mine = networks.channels[network, cell], slice(first, last)
            fit_receivers(
                channels,
                own[mine],
                beams[mine],
                weights,
                channels,
                heard[:rows],
                heard_beams[:rows],
                y[mine],
                sinr[mine],
                root,
            )
            for stream in range(first, last):
                f_o[network] += weights[own[stream]] * np.log1p(sinr[stream])
        fitted = counts.copy()
        for cell in range(stations if transmits else 0):
            rows, first, size = 0, starts[cell], starts[cell + 1] - starts[cell]
            if not fitted[cell]:
                continue
            for station in range(stations):
                for stream in range(starts[station], starts[station] + fitted[station] * (station != cell)):
                    for row in range(rx):
                        heard_y[rows, row] = y[stream, row]
                    peers[rows], rows = _position(station, cell) - 1, rows + 1
            mine, pairings, links = (
                slice(first, first + fitted[cell]),
                1 if keeps_users else fitted[cell],
                stations * rx * tx,
            )
            outgoing = networks.outgoing[network, links * first : links * (first + size)]
            utilities = networks.utilities[network, rx * first : rx * first + pairings * size].reshape(
                pairings, size
            )
            flat = networks.candidates[network, rx * first * tx : (rx * first + pairings * size) * tx]
            candidates = flat.reshape(pairings, size, tx)
            weigh_pairings(
                outgoing.reshape(stations, tx, rx, size),
                weights[first : first + size],
                y[mine],
                sinr[mine],
                peers[:rows],
                heard_y[:rows],
                no_prices,
                places[first : first + size * keeps_users],
                utilities,
                candidates,
            )
            if keeps_users:
                for user in range(size):
                    for column in range(tx):
                        beams[first + user, column] = candidates[0, user, column]
                continue
            matched, _ = match_favourites(utilities, candidates, places[mine], beams[mine])
            if matched != CONTESTED:
                counts[cell] = matched
            else:
                contested[waiting, 0], contested[waiting, 1], waiting = network, cell, waiting + 1
    return waiting
