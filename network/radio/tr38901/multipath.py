"""The channels of clusters and rays at any instant. A link depends on its own two ends alone."""

import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy.special import jv

from cellfp.base.arrays import Reals
from cellfp.base.weighted_sums import MOST_SUMS, weighted_sums
from cellfp.network.radio.settings import Radio
from cellfp.network.radio.tr38901.antennas import panels
from cellfp.network.radio.tr38901.clusters import clusters_of
from cellfp.network.radio.tr38901.paths import Paths
from cellfp.network.radio.tr38901.rays import Ends, sum_rays

# A window of time reaches this many radians of the fastest ray to each side of its middle. The first term
# left out is then 2 J_24(10) < 1e-7. Windows lie on a fixed grid, so the order of reading changes nothing.
REACH, ORDERS = 10.0, 24
INSTANTS = MOST_SUMS  # that one pass over a window gives
PASSES_KEPT = 2  # of INSTANTS each: a reader looks back to its measurements, and ahead to its transmission
TICKS_PER_S = 1e12  # so that a transmission's instant is recognised when a later slot opens at it
CARRIER = (0.0,)
CLUSTER_BYTES = 1300  # of one mast and user


def bytes_per_link(radio: Radio, windows: int) -> int:
    """What rays add to a run's memory on each subband, at most. They are held in single precision."""
    matrices = windows * ORDERS + PASSES_KEPT * INSTANTS if radio.doppler_hz else 1 + INSTANTS
    return radio.has_rays * (CLUSTER_BYTES + matrices * 8 * radio.station_antennas * radio.user_antennas)


class Multipath:
    """Between some masts and some users. Stations are in the order of their numbers."""

    def __init__(self, all_paths: Sequence[Paths], radio: Radio) -> None:
        self._radio, self._antennas = radio, (radio.station_antennas, radio.user_antennas)
        stations = np.sort(np.concatenate([paths.mast.stations for paths in all_paths]))
        self._links = len(stations), len(all_paths[0].ground_m)
        self.clusters = [clusters_of(paths) for paths in all_paths]
        self._ends = [
            Ends(
                *panels(radio),
                p.mast.bearings,
                p.mast.downtilts,
                np.searchsorted(stations, p.mast.stations),
                10 ** (p.gain_db / 10),
                p.key("rays"),
                p.users.names,
                p.users.bearing,
                p.users.heading,
            )
            for p in all_paths
        ]
        self._windows: WeakValueDictionary[tuple[float, ...], Any] = WeakValueDictionary()

    def gains(self) -> Reals:
        """(stations, users): |h|^2, as a mean over time, frequency and the antenna pairs."""
        return self._summed(0.0, (), 0)[1]

    def window(self, number: int, offsets_hz: Sequence[float]) -> Any:
        """(offsets, stations, users, K, pairs). Readers share it for as long as one of them holds it."""
        terms = self._windows.get((number, *offsets_hz))
        if terms is None:
            terms, _ = self._summed(2 * REACH * number, offsets_hz, ORDERS if self._radio.doppler_hz else 1)
            self._windows[(number, *offsets_hz)] = terms
        return terms

    def _summed(self, x: float, offsets_hz: Sequence[float], orders: int) -> tuple[Any, Reals]:
        (stations, users), pairs = self._links, math.prod(self._antennas)
        terms = np.empty((len(offsets_hz), stations, users, orders, pairs), np.complex64)
        gains = np.zeros(self._links)
        for clusters, ends in zip(self.clusters, self._ends, strict=True):
            sum_rays(clusters, ends, np.array(offsets_hz, np.float64), x, terms, gains)
        return terms, gains


class Reader:
    """One run's way through time, at some offsets from the carrier."""

    def __init__(self, multipath: Multipath, radio: Radio, offsets_hz: Sequence[float] = CARRIER) -> None:
        self._multipath, self._radio, self._offsets_hz = multipath, radio, offsets_hz
        self._passes: list[dict[int, Any]] = []  # channels by their tick; the pass last read comes last
        self._windows: dict[int, Any] = {}
        self._windows_kept, self._dropped = 1, math.inf

    def at(self, time_s: float) -> Any:
        """(offsets, stations, users, rx, tx): amplitudes, with the path loss. Not to be written to."""
        tick = round(time_s * TICKS_PER_S)
        self._passes.sort(key=lambda instants: tick in instants)
        if not (self._passes and tick in self._passes[-1]):
            del self._passes[: 1 - PASSES_KEPT]
            self._passes.append(self._from(time_s))
        return self._passes[-1][tick]

    def _from(self, time_s: float) -> dict[int, Any]:
        """This instant and the same in the next slots, as far as its window reaches."""
        radio = self._radio
        step_s = min(radio.frame.between_s(slot, slot + 1) for slot in range(radio.frame.uplink_slots))
        ticks = [round((time_s + later * step_s) * TICKS_PER_S) for later in range(INSTANTS)]
        xs = 2 * np.pi * radio.doppler_hz / TICKS_PER_S * np.array(ticks, float)
        numbers = np.rint(xs / (2 * REACH))
        terms = self._window(int(numbers[0]))
        *links, orders, pairs = terms.shape
        k = np.arange(orders)[:, None]
        channels = np.empty((INSTANTS, *links, radio.station_antennas, radio.user_antennas), np.complex64)
        weights = np.where(k, 2, 1) * jv(k, xs - 2 * REACH * numbers[0])
        weighted_sums(terms.reshape(-1, orders, pairs), weights[None], channels.reshape(INSTANTS, -1, pairs))
        return {ticks[later]: channels[later] for later in range(INSTANTS) if numbers[later] == numbers[0]}

    def _window(self, number: int) -> Any:
        """A window is most of a run's memory, so two are held only by a reader that has had to go back."""
        if number not in self._windows:
            if number == self._dropped:
                self._windows_kept = 2
            if len(self._windows) == self._windows_kept:
                self._dropped = max(self._windows, key=lambda held: abs(held - number))
                del self._windows[self._dropped]
            self._windows[number] = self._multipath.window(number, self._offsets_hz)
        return self._windows[number]
