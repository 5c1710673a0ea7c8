"""Which peers a station hears, and the part of the channels that it may know."""

from typing import NamedTuple

import numpy as np

from cellfp.network.arrays import Complexes, Integers, Reals
from cellfp.network.radio.drop import Drop

MOST_REPORTED = 64  # stations, beside the peers, to which a cell's users report their mean gains


class Needs(NamedTuple):
    """What an algorithm's stations are given."""

    neighbours: int
    outgoing: bool = False  # the channels that the peers measure, for free
    listened: bool = False  # the channels from the users of those who hear it, to price or to send
    over_background: bool = True  # in units of the noise plus the unheard cells; otherwise of the noise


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
        self._heard_users = [self._users_of(peers.tolist()) for peers in self.peers]
        self._listened_users = {
            station: self._users_of(listeners)
            for station, listeners in enumerate(self.listeners)
            if needs.listened and listeners != self.peers[station].tolist()  # or `incoming` has them
        }

    def of(self, station: int, channels: Complexes) -> dict[str, Complexes]:
        """Copies, each in the units of the station where it arrives."""
        users, scale = self.drop.users_of(station), self._scales[station]
        known = {
            "own": channels[station, users] * scale,
            "incoming": channels[station, self._heard_users[station]] * scale,
        }
        if self._needs.outgoing:
            peers = self.peers[station]
            outgoing = channels[peers[None], users[:, None]] * self._scales[peers, None, None]
            known["outgoing"] = np.ascontiguousarray(outgoing)
        if station in self._listened_users:
            known["listened"] = channels[station, self._listened_users[station]] * scale
        return known

    def mean_gains(self, station: int) -> tuple[Reals, Integers, Reals]:
        """Of its users: to itself (K,); and some other stations (S,), the peers first, with those (K, S)."""
        gains, peers = self.drop.gains[:, self.drop.users_of(station)], self.peers[station]
        ranked = np.argsort(-gains.sum(axis=1), kind="stable")
        rest = ranked[~np.isin(ranked, [station, *peers])][:MOST_REPORTED]
        others = np.concatenate([peers, np.sort(rest)])
        cross = np.ascontiguousarray(gains[others].T)
        cross[:, : len(peers)] *= self._scales[peers] ** 2
        return gains[station] * self._scales[station] ** 2, others, cross

    def _users_of(self, stations: list[int]) -> Integers:
        return np.concatenate([self.drop.members[:0], *map(self.drop.users_of, stations)])

    def _keep_strongest(self, neighbours: int) -> None:
        drop = self.drop
        # interference[i, j]: at one antenna of station i, when cell j fills its streams with average users.
        interference = np.zeros((drop.stations, drop.stations))
        for cell in np.flatnonzero(drop.sizes).tolist():
            streams = min(drop.rx, drop.sizes[cell])
            interference[:, cell] = streams * drop.gains[:, drop.users_of(cell)].mean(axis=1)
        np.fill_diagonal(interference, 0)
        coupling = interference + interference.T
        np.fill_diagonal(coupling, -1)
        strongest = np.sort(np.argsort(-coupling, axis=1, kind="stable")[:, :neighbours], axis=1)
        self.peers = list(strongest)
        np.put_along_axis(interference, strongest, 0, axis=1)
        self.background = interference.sum(axis=1)
