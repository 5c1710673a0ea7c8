"""One drop of TR 38.901: its masts and users, and the links between any of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from cellfp.base.arrays import Integers, Reals
from cellfp.network.radio.given import Given
from cellfp.network.radio.reach import users_within_reach
from cellfp.network.radio.settings import Layout, Radio
from cellfp.network.radio.tr38901 import placement
from cellfp.network.radio.tr38901.multipath import Multipath
from cellfp.network.radio.tr38901.paths import Paths
from cellfp.network.radio.tr38901.placement import Mast
from cellfp.network.radio.tr38901.tables import NEAREST_DROPPED_M

Chosen = Sequence[int] | Integers | None  # None stands for all; stations come back in ascending order


class City:
    def __init__(
        self,
        station_xy_m: Reals,
        sites: Integers,
        shifts_m: Reals,
        given: Given,
        layout: Layout,
        radio: Radio,
        seed: int,
        drop: int,
    ) -> None:
        self._shifts_m, self._radio, self._keys = shifts_m, radio, (seed, drop)
        self.masts = placement.masts(station_xy_m, sites, given, layout, radio)
        if given.station_xy_m is None and given.user_xy_m is None:
            names, xy_m = placement.dropped_users(station_xy_m, layout, radio.model, seed, drop)
        elif given.user_xy_m is None:
            names, xy_m = users_within_reach(given, layout, NEAREST_DROPPED_M[radio.model], seed, drop)
        else:
            xy_m = given.user_xy_m
            names = placement.listed_names(xy_m) if given.user_keys is None else given.user_keys
        self.users = placement.housed_users(names, xy_m, layout, radio, seed, drop)
        self._mast_of = {station: place for place, mast in enumerate(self.masts) for station in mast.stations}

    def masts_of(self, stations: Chosen) -> Iterator[Mast]:
        """Each with only those of its stations."""
        if stations is None:
            yield from self.masts
            return
        for mast in (self.masts[place] for place in sorted({self._mast_of[i] for i in stations})):
            kept = np.isin(mast.stations, stations)
            yield mast._replace(
                stations=mast.stations[kept], bearings=mast.bearings[kept], downtilts=mast.downtilts[kept]
            )

    def paths(self, stations: Chosen = None, users: Chosen = None) -> Iterator[Paths]:
        """Mast by mast."""
        chosen = self.users if users is None else self.users.only(np.array(users))
        for mast in self.masts_of(stations):
            yield Paths(mast, chosen, self._shifts_m, self._radio, *self._keys)

    def azimuths_deg(self) -> Reals:
        """Of each station, clockwise from y; NaN for one that hears all directions alike."""
        azimuths = np.empty(len(self._mast_of))
        for mast in self.masts:
            azimuths[mast.stations] = (90 - mast.bearings) % 360
        return azimuths

    def direct_gains(self, stations: Chosen = None, users: Chosen = None) -> Reals:
        """(stations, users): the coupling gain of 7.8.1, as a power ratio."""
        rows = np.arange(len(self._mast_of)) if stations is None else np.sort(stations)
        gains = np.empty((len(rows), len(self.users.names if users is None else users)))
        for paths in self.paths(stations, users):
            gains[rows.searchsorted(paths.mast.stations)] = paths.direct_gains()
        return gains

    def multipath(self, stations: Chosen = None, users: Chosen = None) -> Multipath:
        return Multipath(list(self.paths(stations, users)), self._radio)
