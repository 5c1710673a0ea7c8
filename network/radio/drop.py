"""One placement of the users: positions, large-scale gains, association and the first channels."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Integers, Reals
from cellfp.base.draws import generator
from cellfp.network.radio import layout
from cellfp.network.radio.medium import DropSpec as DropSpec
from cellfp.network.radio.medium import Medium
from cellfp.network.radio.reach import users_within_reach
from cellfp.network.radio.tr38901.city import City
from cellfp.network.radio.tr38901.multipath import Multipath


class Coupling(NamedTuple):
    """Mean interference at one antenna, from a cell whose streams hold average users at full power."""

    cells: Integers  # (stations, H): those around each station, itself among them, in ascending order
    suffered: Reals  # (stations, H): by the station, from each of them
    caused: Reals  # (stations, H): by its cell, at each of them
    beyond: Reals  # (stations,): suffered from all other cells together

    def strongest(self, count: int) -> Integers:
        """(stations, count): the places in `cells` of each station's most strongly coupled peers."""
        both = self.suffered + self.caused
        both[self.cells == np.arange(len(both))[:, None]] = -1
        return np.sort(np.argsort(-both, axis=1, kind="stable")[:, :count], axis=1)


class Drop(Medium):
    def __init__(self, spec: DropSpec) -> None:
        self.spec, given = spec, spec.given
        self.station_xy_m, self.user_xy_m = given.station_xy_m, given.user_xy_m
        self.shifts_m: Reals = np.zeros((1, 2))
        self.is_modelled = given.channels is None and given.gains is None
        if self.is_modelled and given.station_xy_m is None:
            self._lay_out_hexagons()
        self.city: City | None = None
        if spec.radio.is_3gpp:
            self._build_city()
        elif self.is_modelled and self.user_xy_m is None:
            self.user_xy_m = users_within_reach(given, spec.layout, 0, spec.seed, spec.drop)[1]
        if self.is_modelled:
            assert self.station_xy_m is not None and self.user_xy_m is not None
            self.stations, self.users = len(self.station_xy_m), len(self.user_xy_m)
        else:
            self.stations, self.users = self.gains.shape
        self.ends = np.stack([np.zeros(self.users, np.int64), np.arange(self.users)])
        antennas = spec.radio.station_antennas, spec.radio.user_antennas
        self.rx, self.tx = antennas if given.channels is None else given.channels.shape[-2:]
        self.antennas: Integers = np.full(self.stations, self.rx)  # that hear anything
        self._associate(self._strongest_stations() if given.serving is None else given.serving)

    def _associate(self, serving: Integers) -> None:
        self.serving = serving
        # members[starts[i] : starts[i + 1]] are the users of station i, in the order of their places.
        order = np.argsort(self.serving, kind="stable")
        self.members: Integers = order[self.serving[order] >= 0]
        self.starts: Integers = np.searchsorted(self.serving[self.members], np.arange(self.stations + 1))
        self.sizes: Integers = np.diff(self.starts)

    def sites_of(self, stations: Integers) -> Integers:
        listed = self.spec.given.sites
        return stations // self.spec.layout.sectors if listed is None else listed[stations]

    def users_of(self, station: int) -> Integers:
        return self.members[self.starts[station] : self.starts[station + 1]]

    @cached_property
    def gains(self) -> Reals:
        """(stations, users)"""
        return self._gains() * self.spec.radio.snr_scale

    @cached_property
    def multipath(self) -> Multipath | None:
        return self.city.multipath() if self.city and self.spec.radio.has_rays else None

    def gains_between(self, stations: Integers, users: Integers) -> Reals:
        """(stations, users). The stations are in ascending order."""
        return self.gains[:, users][stations]

    def own_and_other_gains(self) -> tuple[Reals, Reals]:
        """Of each user: to its station, and summed over the others."""
        is_own = np.arange(self.stations)[:, None] == self.serving
        return self.gains.sum(axis=0, where=is_own), self.gains.sum(axis=0, where=~is_own)

    def coupling(self) -> Coupling:
        suffered = np.zeros((self.stations, self.stations))
        for cell in np.flatnonzero(self.sizes).tolist():
            streams = min(self.rx, self.sizes[cell])
            suffered[:, cell] = streams * self.gains[:, self.users_of(cell)].mean(axis=1)
        np.fill_diagonal(suffered, 0)
        everyone = np.broadcast_to(np.arange(self.stations), suffered.shape)
        return Coupling(everyone, suffered, suffered.T, np.zeros(self.stations))

    def most_disturbed(self, station: int, count: int) -> Integers:
        """Some stations, among which are the `count` where this one's users are strongest."""
        return np.arange(self.stations)

    def station_distances_m(self, firsts: Integers, seconds: Integers) -> Reals:
        """Zero where the stations have no coordinates."""
        if self.station_xy_m is None:
            return np.zeros(len(firsts))
        return layout.distances_m(self.station_xy_m[firsts], self.station_xy_m[seconds], self.shifts_m)

    def _lay_out_hexagons(self) -> None:
        spec, keys = self.spec, self.spec.layout
        sites = keys.cells // keys.sectors
        self.station_xy_m = np.repeat(layout.hexagon_sites(sites, keys.spacing), keys.sectors, axis=0)
        if keys.wrap_around:
            self.shifts_m = layout.wrap_shifts(sites, keys.spacing)
        if self.user_xy_m is None and not spec.radio.is_3gpp:
            source = generator(spec.seed, "positions", spec.drop)
            self.user_xy_m = layout.drop_users(self.station_xy_m, keys.users_per_cell, keys.spacing, source)

    def _build_city(self) -> None:
        spec, xy_m = self.spec, self.station_xy_m
        assert xy_m is not None
        sites = self.sites_of(np.arange(len(xy_m)))
        self.city = City(
            xy_m, sites, self.shifts_m, spec.given, spec.layout, spec.radio, spec.seed, spec.drop
        )
        self.user_xy_m = self.city.users.xy_m

    def _strongest_stations(self) -> Integers:
        return np.asarray(self.gains.argmax(axis=0))

    def _gains(self) -> Reals:
        spec, given = self.spec, self.spec.given
        if self.city:
            return self.multipath.gains() if self.multipath else self.city.direct_gains()
        if given.gains is not None:
            return given.gains
        if given.channels is not None:
            total = sum((np.abs(channels) ** 2).mean(axis=(2, 3)) for channels in given.channels)
            return np.asarray(total / len(given.channels))
        assert self.station_xy_m is not None and self.user_xy_m is not None
        distances_m = layout.distances_m(self.station_xy_m[:, None], self.user_xy_m[None], self.shifts_m)
        decades = np.log10(np.maximum(distances_m, spec.layout.min_distance) / 1000)
        loss_db = spec.radio.path_loss_at_1km + 10 * spec.radio.path_loss_exponent * decades
        loss_db += spec.radio.shadowing * generator(spec.seed, "shadowing", spec.drop).standard_normal(
            loss_db.shape
        )
        gains: Reals = 10 ** (-loss_db / 10)
        return gains
