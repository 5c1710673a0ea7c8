"""One placement of the users: positions, large-scale gains, association and the first channels."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cellfp.network.arrays import Complexes, Integers, Reals
from cellfp.network.draws import complex_normal, generator
from cellfp.network.radio import layout
from cellfp.network.radio.given import Given
from cellfp.network.radio.settings import Layout, Radio
from cellfp.network.radio.tr38901.city import City
from cellfp.network.radio.tr38901.multipath import Multipath, Reader


@dataclass(frozen=True)
class DropSpec:
    """Equal specs give equal drops, so runs can share one."""

    given: Given
    seed: int = 0
    drop: int = 0
    layout: Layout = field(default_factory=Layout)  # for what `given` leaves open
    radio: Radio = field(default_factory=lambda: Radio.model_validate({"max_power": "1 W", "noise": "1 W"}))


class Drop:
    """Gains and channels are in units where the noise and the power limit are 1."""

    def __init__(self, spec: DropSpec) -> None:
        self.spec, given = spec, spec.given
        self.station_xy_m, self.user_xy_m = given.station_xy_m, given.user_xy_m
        self.shifts_m: Reals = np.zeros((1, 2))
        if given.channels is None and given.gains is None and given.station_xy_m is None:
            self._lay_out_hexagons()
        self.city: City | None = None
        self.multipath: Multipath | None = None
        if spec.radio.is_3gpp:
            self._build_city()
        self.gains: Reals = self._gains() * spec.radio.snr_scale  # (stations, users)
        self.stations, self.users = self.gains.shape
        antennas = spec.radio.station_antennas, spec.radio.user_antennas
        self.rx, self.tx = antennas if given.channels is None else given.channels.shape[-2:]
        self.serving: Integers = self.gains.argmax(axis=0) if given.serving is None else given.serving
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
    def first_channels(self) -> Complexes:
        """(stations, users, rx, tx), for the first slot."""
        if self.multipath:
            return self.in_own_units(Reader(self.multipath, self.spec.radio).at(0.0)[0])
        return self.rayleigh("fading", 0) if self.spec.given.channels is None else self.given_channels(0)

    def given_channels(self, time: int) -> Complexes:
        assert self.spec.given.channels is not None
        return self.in_own_units(self.spec.given.channels[time])

    def in_own_units(self, amplitudes: Complexes) -> Complexes:
        return np.ascontiguousarray(amplitudes * np.sqrt(self.spec.radio.snr_scale), np.complex128)

    def rayleigh(self, purpose: str, slot: int, seed: int | None = None) -> Complexes:
        """Independent fading on the large-scale gains."""
        source = generator(self.spec.seed if seed is None else seed, purpose, self.spec.drop, slot)
        channels = complex_normal(source, (self.stations, self.users, self.rx, self.tx))
        channels *= np.sqrt(self.gains)[..., None, None]
        return channels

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
        if spec.radio.has_rays:
            self.multipath = self.city.multipath()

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
