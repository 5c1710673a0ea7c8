"""One drop of TR 38.901: its masts and users, and the links between any of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from cellfp.network.arrays import Integers, Reals
from cellfp.network.radio.given import Given
from cellfp.network.radio.settings import Layout, Radio
from cellfp.network.radio.tr38901 import placement
from cellfp.network.radio.tr38901.multipath import Multipath
from cellfp.network.radio.tr38901.paths import Paths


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
        self.masts = placement.masts(station_xy_m, sites, given, layout, radio.model)
        if given.user_xy_m is None:
            names, xy_m = placement.dropped_users(station_xy_m, layout, radio.model, seed, drop)
        else:
            names, xy_m = placement.listed_names(given.user_xy_m), given.user_xy_m
        self.users = placement.housed_users(names, xy_m, layout, radio, seed, drop)
        self._links = len(station_xy_m), len(xy_m)

    def paths(
        self, stations: Sequence[int] | None = None, users: Sequence[int] | None = None
    ) -> Iterator[Paths]:
        """Mast by mast. None stands for all."""
        chosen = self.users if users is None else self.users.only(np.array(users))
        for mast in self.masts:
            if (kept := np.isin(mast.stations, mast.stations if stations is None else stations)).any():
                part = mast._replace(stations=mast.stations[kept], bearings=mast.bearings[kept])
                yield Paths(part, chosen, self._shifts_m, self._radio, *self._keys)

    def direct_gains(self) -> Reals:
        """(stations, users): the coupling gain of 7.8.1, as a power ratio."""
        gains = np.empty(self._links)
        for paths in self.paths():
            gains[paths.mast.stations] = paths.direct_gains()
        return gains

    def multipath(
        self, stations: Sequence[int] | None = None, users: Sequence[int] | None = None
    ) -> Multipath:
        return Multipath(list(self.paths(stations, users)), self._radio)
