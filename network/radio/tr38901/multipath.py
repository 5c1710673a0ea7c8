"""The channels of clusters and rays at any instant. A link depends on its own two ends alone."""

import math
from collections.abc import Sequence
from weakref import WeakValueDictionary

import numpy as np
from scipy.special import jv

from cellfp.base.arrays import Complexes, Reals
from cellfp.network.radio.settings import Radio
from cellfp.network.radio.tr38901.antennas import panels
from cellfp.network.radio.tr38901.clusters import clusters_of
from cellfp.network.radio.tr38901.paths import Paths
from cellfp.network.radio.tr38901.rays import Ends, sum_rays, weigh_terms

# A window of time reaches this many radians of the fastest ray to each side of its middle. The first term
# left out is then 2 J_24(10) < 1e-7. Windows lie on a fixed grid, so the order of reading changes nothing.
REACH, ORDERS = 10.0, 24
INSTANTS_KEPT = 5
WINDOWS_KEPT = 2  # a reader looks back to its measurements, and ahead to its transmission
CARRIER = (0.0,)
CLUSTER_BYTES = 1300  # of one mast and user


def bytes_per_link(radio: Radio) -> int:
    """What rays add to a run's memory on each subband, at most."""
    matrices = WINDOWS_KEPT * ORDERS + INSTANTS_KEPT if radio.doppler_hz else 1
    return radio.has_rays * (CLUSTER_BYTES + matrices * 16 * radio.station_antennas * radio.user_antennas)


class Multipath:
    """Between some masts and some users. Stations are in the order of their numbers."""

    def __init__(self, all_paths: Sequence[Paths], radio: Radio) -> None:
        self._radio, self._antennas = radio, (radio.station_antennas, radio.user_antennas)
        stations = np.sort(np.concatenate([paths.mast.stations for paths in all_paths]))
        self._rows = [np.searchsorted(stations, paths.mast.stations) for paths in all_paths]
        self._links = len(stations), len(all_paths[0].ground_m)
        self._path_gains = [10 ** (paths.gain_db / 10) for paths in all_paths]
        self.clusters = [clusters_of(paths) for paths in all_paths]
        self._ends = [
            Ends(
                *panels(radio),
                p.mast.bearings,
                p.key("rays"),
                p.users.names,
                p.users.bearing,
                p.users.heading,
            )
            for p in all_paths
        ]
        self._windows: WeakValueDictionary[tuple[float, ...], Complexes] = WeakValueDictionary()

    def gains(self) -> Reals:
        """(stations, users): |h|^2, as a mean over time, frequency and the antenna pairs."""
        return self._summed(0.0, (), 0)[1]

    def window(self, number: int, offsets_hz: Sequence[float]) -> Complexes:
        """(offsets, stations, users, K, pairs). Readers share it for as long as one of them holds it."""
        terms = self._windows.get((number, *offsets_hz))
        if terms is None:
            terms, _ = self._summed(2 * REACH * number, offsets_hz, ORDERS if self._radio.doppler_hz else 1)
            self._windows[(number, *offsets_hz)] = terms
        return terms

    def _summed(self, x: float, offsets_hz: Sequence[float], orders: int) -> tuple[Complexes, Reals]:
        (stations, users), pairs = self._links, math.prod(self._antennas)
        terms = np.empty((len(offsets_hz), stations, users, orders, pairs), np.complex128)
        gains = np.empty(self._links)
        for rows, clusters, ends, path_gains in zip(
            self._rows, self.clusters, self._ends, self._path_gains, strict=True
        ):
            own_terms = np.zeros((len(rows), users, len(offsets_hz), orders, pairs), np.complex128)
            own_gains = np.zeros((len(rows), users))
            sum_rays(clusters, ends, np.array(offsets_hz, np.float64), x, own_terms, own_gains)
            own_terms *= np.sqrt(path_gains)[:, None, None, None]
            terms[:, rows], gains[rows] = own_terms.transpose(2, 0, 1, 3, 4), own_gains * path_gains
        return terms, gains


class Reader:
    """One run's way through time, at some offsets from the carrier."""

    def __init__(self, multipath: Multipath, radio: Radio, offsets_hz: Sequence[float] = CARRIER) -> None:
        self._multipath, self._radio, self._offsets_hz = multipath, radio, offsets_hz
        self._held: dict[int, Complexes] = {}  # the one last read comes last
        self._recent: dict[float, Complexes] = {}

    def at(self, time_s: float) -> Complexes:
        """(offsets, stations, users, rx, tx): amplitudes, with the path loss. Not to be written to."""
        # What a transmission meets after its grant delay is measured a few slots later.
        if (channels := self._recent.pop(time_s, None)) is None:
            channels = self._recent[time_s] = self._read(time_s)
            if len(self._recent) > INSTANTS_KEPT:
                del self._recent[next(iter(self._recent))]
        return channels

    def _read(self, time_s: float) -> Complexes:
        x = 2 * np.pi * self._radio.doppler_hz * time_s
        number = round(x / (2 * REACH))
        if number not in self._held and len(self._held) == WINDOWS_KEPT:
            del self._held[next(iter(self._held))]
        terms = self._multipath.window(number, self._offsets_hz)
        self._held.pop(number, None)
        self._held[number] = terms
        *links, orders, pairs = terms.shape
        k = np.arange(orders)
        weights = np.where(k, 2, 1) * np.array([1, 1j, -1, -1j])[k % 4] * jv(k, x - 2 * REACH * number)
        channels = np.zeros((*links, self._radio.station_antennas, self._radio.user_antennas), np.complex128)
        weigh_terms(terms.reshape(-1, orders, pairs), weights, channels.reshape(-1, pairs))
        return channels
