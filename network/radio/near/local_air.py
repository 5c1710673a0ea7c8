"""The air around one station. It lives in the station's process, and out of the station's reach."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, kernel
from cellfp.network.mmse import arrive, mmse, mmse_room
from cellfp.network.radio.air import OnAir
from cellfp.network.radio.near.near_links import DropKeys, LinkList, NearLinks
from cellfp.network.radio.rates import covariance_of
from cellfp.network.radio.subbands import fading_of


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
        self._link_list, self._fading = link_list, fading_of(NearLinks(drop_keys, link_list))
        self._subbands = drop_keys.spec.radio.subbands
        self._incoming = slice(*link_list.ends[0].searchsorted([link_list.station, link_list.station + 1]))

    def measurement(self, slot: int) -> Any:
        """As `Air` gives it: the parts that the station may know, or a list of those for each subband."""
        known = [
            {name: channels[places] * scales for name, (places, scales) in self._link_list.known.items()}
            for channels in self._by_band(self._fading.measured(slot))
        ]
        return known if self._subbands > 1 else known[0]

    def sinr(self, slot: int, after_s: float, bands: Sequence[Transmissions]) -> bytes:
        """Of its own streams, subband by subband."""
        return b"".join(_sinr(*arrivals).tobytes() for arrivals in self._arrivals(slot, after_s, bands))

    def interference(self, slot: int, after_s: float, bands: Sequence[Transmissions]) -> bytes:
        """The covariance of noise and other cells, on each subband."""
        return b"".join(
            covariance_of(*arrivals).tobytes() for arrivals in self._arrivals(slot, after_s, bands)
        )

    def _arrivals(self, slot: int, after_s: float, bands: Sequence[Transmissions]) -> list[Any]:
        own, links = self._link_list, self._incoming
        around = own.ends[1, links], own.station, own.cells, own.far_users, own.far_gains
        return [
            _arrivals(channels[links], *around, *band)
            for channels, band in zip(self._by_band(self._fading.at(slot, after_s)), bands, strict=True)
        ]

    def _by_band(self, channels: Complexes) -> Complexes:
        return channels[:, 0] if self._subbands > 1 else channels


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


@kernel
def _sinr(signals: Complexes, first: int, last: int, white: float) -> Reals:
    sinr, antennas = np.empty(last - first), signals.shape[1]
    filters = np.empty((len(sinr), antennas), np.complex128)
    mmse(signals * white**-0.5, first, filters, sinr, mmse_room(len(signals), antennas))
    return sinr
