"""The air around one station. It lives in the station's process, and out of the station's reach."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, kernel
from cellfp.network.mmse import arrive
from cellfp.network.radio.air import OnAir
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.knowledge import Measurer
from cellfp.network.radio.near.near_links import DropKeys, LinkList, NearLinks
from cellfp.network.radio.rates import receive_cell


class Transmissions(NamedTuple):
    """Of the whole network on one subband, laid out once for all stations of a host."""

    users: Integers
    beams: Complexes
    firsts: Integers  # of each cell, and the end
    powers: Reals  # of each user

    @classmethod
    def of(cls, on_air: OnAir, users: int) -> "Transmissions":
        powers = np.zeros(users)
        powers[on_air.users] = (on_air.beams.real**2 + on_air.beams.imag**2).sum(axis=1)
        return cls(on_air.users, on_air.beams, np.append(0, on_air.counts.cumsum()), powers)


class LocalAir:
    def __init__(self, drop_keys: DropKeys, link_list: LinkList) -> None:
        self._link_list, self._fading = link_list, Fading(NearLinks(drop_keys, link_list))
        self._frame = drop_keys.spec.radio.frame
        self._measurer = Measurer(link_list.known, self._fading)
        self._incoming = slice(*link_list.ends[0].searchsorted([link_list.station, link_list.station + 1]))

    def measurement(self, slot: int) -> Any:
        return self._measurer.take(self._fading.measured(self._frame.position(slot)))

    def receive(
        self, slot: int, after_s: float, antennas: int, bands: Sequence[Transmissions]
    ) -> tuple[bytes, bytes, list[float]]:
        """By subband: its streams' SINRs, the covariances on so many antennas, and the interference."""
        own, links = self._link_list, self._incoming
        around = own.ends[1, links], own.station, own.cells, own.far_users, own.far_gains
        sinrs, covariances = [], np.empty((len(bands), antennas, antennas), np.complex128)
        powers, every = [], self._fading.at(self._frame.position(slot), after_s)
        for channels, band, covariance in zip(every, bands, covariances, strict=True):
            signals, first, last, white = _arrivals(channels[0, links], *around, *band)
            sinrs.append(np.empty(last - first))
            powers.append(receive_cell(signals, first, last, white, sinrs[-1], covariance))
        return np.concatenate(sinrs).tobytes(), covariances.tobytes(), powers


@kernel
def _arrivals(
    channels: Complexes,
    senders: Integers,
    station: int,
    cells: Integers,
    far_users: Any,
    far_gains: Any,
    users: Integers,
    beams: Complexes,
    firsts: Integers,
    powers: Reals,
) -> tuple[Complexes, int, int, float]:
    """H v of the near cells' streams; where the station's own begin and end; and the white power."""
    signals = np.empty(((firsts[cells + 1] - firsts[cells]).sum(), channels.shape[1]), np.complex128)
    row = first = last = 0
    for cell in cells:
        if cell == station:
            first, last = row, row + firsts[cell + 1] - firsts[cell]
        for stream in range(firsts[cell], firsts[cell + 1]):
            arrive(channels, np.searchsorted(senders, users[stream]), beams, stream, signals, row)
            row += 1
    white = 1.0
    for far in range(len(far_users)):
        white += far_gains[far] * powers[far_users[far]]
    return signals, first, last, white
