"""Which peers a station hears, and the part of the channels that it may know."""

import numpy as np

from cellfp.network.arrays import Complexes, Integers, Reals
from cellfp.network.radio.drop import Drop


class Knowledge:
    def __init__(self, drop: Drop, neighbours: int) -> None:
        self.drop = drop
        everyone = np.arange(drop.stations)
        self.background: Reals = np.zeros(drop.stations)  # from unheard cells, in units of the noise
        if neighbours == drop.stations - 1:
            self.peers: list[Integers] = [np.delete(everyone, station) for station in everyone]
        else:
            self._keep_strongest(neighbours)
        self.is_complete = len(self.peers[0]) == drop.stations - 1
        self._heard_users = [
            np.concatenate([drop.members[:0], *(drop.users_of(peer) for peer in peers)])
            for peers in self.peers
        ]

    def of(self, station: int, channels: Complexes, with_outgoing: bool) -> dict[str, Complexes]:
        """Copies, each in units of the noise plus background at the station where it arrives."""
        users = self.drop.users_of(station)
        reached = self.peers[station] if with_outgoing else self.peers[station][:0]
        scale = 1 / np.sqrt(1 + self.background[station])
        scales = 1 / np.sqrt(1 + self.background[reached])
        return {
            "own": channels[station, users] * scale,
            "incoming": channels[station, self._heard_users[station]] * scale,
            "outgoing": np.ascontiguousarray(channels[reached[None], users[:, None]] * scales[:, None, None]),
        }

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
