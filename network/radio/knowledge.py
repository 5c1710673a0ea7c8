"""Which peers a station hears, and the part of the channels that it may know."""

from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.peers import heard_cells

MOST_REPORTED = 64  # stations, beside the peers, to which a cell's users report their mean gains


class Needs(NamedTuple):
    """What an algorithm's stations are given."""

    neighbours: int
    outgoing: bool = False  # the channels that the peers measure, for free
    listened: bool = False  # the channels from the users of those who hear it, to price or to send
    over_background: bool = True  # in units of the noise plus the unheard cells; otherwise of the noise
    interference: bool = False  # the covariance on its antennas, after each transmission
    within_site: bool = False  # only its site's other sectors can be peers, so it may have fewer


class Part(NamedTuple):
    """Some links, and what turns each into the units of the station where it arrives. All three broadcast."""

    stations: Integers | int
    users: Integers
    scales: Reals | float


Places = dict[
    str, tuple[Integers, Any]
]  # for each `Part`: where its links lie among others, and their scales


class Measurer:
    """Takes one station's links out of some measured channels."""

    def __init__(self, places: Places, fading: Fading) -> None:
        self._places, self._errors = places, {}
        self._scales = {name: own for name, (_, own) in places.items() if np.any(np.not_equal(own, 1))}
        if fading.drop.spec.radio.pilot_gain is not None:
            self._errors = {name: fading.errors.take(chosen).ravel() for name, (chosen, _) in places.items()}

    def take(self, channels: Complexes) -> tuple[dict[str, Complexes], dict[str, Reals]]:
        """The fields of a `Measurement`, from channels (B, rows, columns, M, N)."""
        links = channels.reshape(len(channels), -1, *channels.shape[3:])
        known = {name: links.take(chosen, axis=1) for name, (chosen, _) in self._places.items()}
        for name, scales in self._scales.items():
            known[name] *= scales
        return known, self._errors


class Knowledge:
    def __init__(self, drop: Drop, needs: Needs) -> None:
        self.drop, self._needs = drop, needs
        everyone = np.arange(drop.stations)
        self.background: Reals = np.zeros(drop.stations)  # from unheard cells, in units of the noise
        if needs.neighbours == drop.stations - 1:
            self.peers: list[Integers] = [np.delete(everyone, station) for station in everyone]
        else:
            self._keep_strongest(needs.neighbours)
        self.is_complete = len(self.peers[0]) == drop.stations - 1
        self.listeners: list[list[int]] = [[] for _ in everyone]
        for station, peers in enumerate(self.peers):
            for peer in peers.tolist():
                self.listeners[peer].append(station)
        self._scales = 1 / np.sqrt(1 + self.background * needs.over_background)
        self.parts = [self._parts(station) for station in range(drop.stations)]

    def places(self, station: int) -> Places:
        """Among the links of a whole drop."""
        return {
            name: (part.stations * self.drop.users + part.users, part.scales)
            for name, part in self.parts[station].items()
        }

    def mean_gains(self, station: int) -> tuple[Reals, Integers, Reals]:
        """Of its users: to itself (K,); and some other stations (S,), the peers first, with those (K, S)."""
        drop, peers = self.drop, self.peers[station]
        heard = np.append(peers, station)
        around = np.union1d(drop.most_disturbed(station, MOST_REPORTED + len(heard)), heard)
        gains = drop.gains_between(around, drop.users_of(station))
        ranked = around[np.argsort(-gains.sum(axis=1), kind="stable")]
        rest = ranked[~np.isin(ranked, heard)][:MOST_REPORTED]
        others = np.concatenate([peers, np.sort(rest)])
        cross = np.ascontiguousarray(gains[around.searchsorted(others)].T)
        cross[:, : len(peers)] *= self._scales[peers] ** 2
        return gains[around.searchsorted(station)] * self._scales[station] ** 2, others, cross

    def incoming_gains(self, station: int) -> Reals:
        """Of its peers' users."""
        users = self._users_of(self.peers[station].tolist())
        return np.ascontiguousarray(self.drop.gains_between(np.array([station]), users)[0])

    def _parts(self, station: int) -> dict[str, Part]:
        users, peers, scale = self.drop.users_of(station), self.peers[station], self._scales[station]
        parts = {
            "own": Part(station, users, scale),
            "incoming": Part(station, self._users_of(peers.tolist()), scale),
        }
        if self._needs.outgoing:
            parts["outgoing"] = Part(peers[None], users[:, None], self._scales[peers, None, None])
        if self._needs.listened and self.listeners[station] != peers.tolist():  # or `incoming` has them
            parts["listened"] = Part(station, self._users_of(self.listeners[station]), scale)
        return parts

    def _users_of(self, stations: list[int]) -> Integers:
        return np.concatenate([self.drop.members[:0], *map(self.drop.users_of, stations)])

    def _keep_strongest(self, neighbours: int) -> None:
        coupling = self.drop.coupling()
        is_heard = heard_cells(self.drop, coupling, neighbours, self._needs.within_site)
        self.peers = [cells[heard] for cells, heard in zip(coupling.cells, is_heard, strict=True)]
        self.background = np.where(is_heard, 0, coupling.suffered).sum(axis=1) + coupling.beyond
