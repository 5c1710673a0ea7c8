"""A drop that never holds all its gains. It makes those that it is asked for, from keyed draws.

Each station looks only at the cells within its horizon, and at an even sample of the users beyond. So time
and memory grow with the cells, and not with their square.
"""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from cellfp.base.arrays import Integers, Reals, kernel
from cellfp.base.draws import draw_key, keyed_normal, narrow
from cellfp.network.radio.drop import Coupling, Drop, DropSpec
from cellfp.network.radio.joint_reception import JointDrop

LEAST_HORIZON = 256  # cells; on the paper's network, those beyond cause about 2% of the interference
HORIZON_OVER_NEAR = 4
SAMPLED_USERS = 2048


def drop_of(spec: DropSpec) -> Drop:
    if spec.radio.reception == "site":
        return JointDrop(spec)
    return SparseDrop(spec) if spec.radio.near_cells else Drop(spec)


def horizon_of(near_cells: int, stations: int) -> int:
    """How many cells a station looks at. A horizon of more than half would meet itself with wrap-around."""
    horizon = max(LEAST_HORIZON, HORIZON_OVER_NEAR * near_cells)
    return horizon if 2 * horizon < stations else stations


class SparseDrop(Drop):
    def gains_between(self, stations: Integers, users: Integers) -> Reals:
        if not self.is_modelled:
            return self.gains[np.ix_(stations, users)]
        return self._modelled(stations, users) * self.spec.radio.snr_scale

    def own_and_other_gains(self) -> tuple[Reals, Reals]:
        """The latter within the horizon."""
        return self._surveyed[1:]

    def coupling(self) -> Coupling:
        return self._surveyed[0]

    def most_disturbed(self, station: int, count: int) -> Integers:
        cells, _, caused, _ = self.coupling()
        return np.asarray(cells[station, np.argsort(-caused[station], kind="stable")[:count]])

    @cached_property
    def near(self) -> Integers:
        """(stations, near_cells), ascending: each station, and the cells most strongly coupled with it."""
        coupling, count = self.coupling(), min(self.spec.radio.near_cells or 0, self.stations)
        others = np.take_along_axis(coupling.cells, coupling.strongest(count - 1), axis=1)
        return np.sort(np.column_stack([np.arange(self.stations), others]), axis=1)

    def users_in(self, cells: Integers) -> Integers:
        return self.members[_ranges(self.starts, cells)]

    def far(self, station: int) -> tuple[Integers, Reals]:
        """The users outside its near cells, and their gains. Beyond the horizon, each stands for several."""
        within = self.users_in(np.setdiff1d(self._horizons[station], self.near[station], assume_unique=True))
        sampled, stride = self._sample_beyond(station)
        users = np.concatenate([within, sampled])
        gains = self._gains_at(station, users)
        gains[len(within) :] *= stride
        return users, gains

    @cached_property
    def _horizons(self) -> Integers:
        """(stations, H): the nearest stations of each, in ascending order."""
        count = horizon_of(self.spec.radio.near_cells or 0, self.stations)
        if count == self.stations or not self.is_modelled:
            return np.broadcast_to(np.arange(self.stations), (self.stations, self.stations))
        assert self.station_xy_m is not None
        nearest = np.asarray(self._tree.query(self.station_xy_m, count)[1]) % self.stations
        # Of more stations on one spot than a horizon holds, each must still see itself.
        is_left_out = (nearest != np.arange(self.stations)[:, None]).all(axis=1)
        nearest[is_left_out, -1] = np.flatnonzero(is_left_out)
        return np.sort(nearest, axis=1)

    @cached_property
    def _tree(self) -> KDTree:
        assert self.station_xy_m is not None
        return KDTree((self.shifts_m[:, None] + self.station_xy_m).reshape(-1, 2))

    @cached_property
    def _surveyed(self) -> tuple[Coupling, Reals, Reals]:
        cells, own, others = self._horizons, np.zeros(self.users), np.zeros(self.users)
        suffered, beyond = np.zeros(cells.shape), np.zeros(self.stations)
        activity = np.minimum(self.rx, self.sizes) / np.maximum(self.sizes, 1)  # of one user in each cell
        for station, around in enumerate(cells):
            users, (sampled, stride) = self.users_in(around), self._sample_beyond(station)
            gains, places = self._gains_at(station, users), np.arange(len(around)).repeat(self.sizes[around])
            is_own = self.serving[users] == station
            own[users[is_own]], gains[is_own] = gains[is_own], 0
            others[users] += gains
            suffered[station] = np.bincount(places, gains, len(around)) * activity[around]
            beyond[station] = (
                stride * (self._gains_at(station, sampled) * activity[self.serving[sampled]]).sum()
            )
        rows = np.arange(self.stations).repeat(cells.shape[1])
        by_cause = csr_array((suffered.ravel(), (cells.ravel(), rows)), (self.stations, self.stations))
        caused = np.asarray(by_cause[rows, cells.ravel()]).reshape(cells.shape)
        return Coupling(cells, suffered, caused, beyond), own, others

    def _sample_beyond(self, station: int) -> tuple[Integers, int]:
        """Some users, and how many each stands for."""
        around, stride = self._horizons[station], math.ceil(self.users / SAMPLED_USERS)
        if len(around) == self.stations:
            return self.members[:0], 1
        users = self.members[station % stride :: stride]
        cells = self.serving[users]
        return users[around[np.minimum(around.searchsorted(cells), len(around) - 1)] != cells], stride

    def _strongest_stations(self) -> Integers:
        if not self.is_modelled:
            return super()._strongest_stations()
        assert self.user_xy_m is not None
        homes = np.asarray(self._tree.query(self.user_xy_m)[1]) % self.stations
        by_home = np.argsort(homes, kind="stable")
        starts = homes[by_home].searchsorted(np.arange(self.stations + 1))
        best, serving = np.full(self.users, -1.0), homes
        for station, around in enumerate(self._horizons):
            users = by_home[_ranges(starts, around)]
            gains = self._gains_at(station, users)
            is_better = gains > best[users]
            best[users[is_better]], serving[users[is_better]] = gains[is_better], station
        return serving

    def _gains_at(self, station: int, users: Integers) -> Reals:
        return np.asarray(self.gains_between(np.array([station]), users)[0])

    def _gains(self) -> Reals:
        """All at once, as an export needs them."""
        if not self.is_modelled:
            return super()._gains()
        return self._modelled(np.arange(self.stations), np.arange(self.users))

    def _modelled(self, stations: Integers, users: Integers) -> Reals:
        spec, radio = self.spec, self.spec.radio
        if not len(stations) * len(users):
            return np.zeros((len(stations), len(users)))
        if self.city and radio.has_rays:
            return self.city.multipath(stations, users).gains()
        if self.city:
            return self.city.direct_gains(stations, users)
        assert self.station_xy_m is not None and self.user_xy_m is not None
        losses = radio.path_loss_at_1km, radio.path_loss_exponent, radio.shadowing, spec.layout.min_distance
        places_m = self.station_xy_m[stations], self.user_xy_m[users], self.shifts_m
        return _shadowed(draw_key(spec.seed, "shadowing", spec.drop), stations, users, *places_m, *losses)


def _ranges(starts: Integers, chosen: Integers) -> Integers:
    """From starts[i] up to starts[i + 1], for each chosen i in turn."""
    sizes = starts[chosen + 1] - starts[chosen]
    return np.asarray((starts[chosen] - sizes.cumsum() + sizes).repeat(sizes) + np.arange(sizes.sum()))


@kernel
def _shadowed(
    key: int,
    stations: Integers,
    users: Integers,
    station_xy_m: Reals,
    user_xy_m: Reals,
    shifts_m: Reals,
    loss_at_1km_db: float,
    exponent: float,
    shadowing_db: float,
    least_m: float,
) -> Reals:
    """The paper's path loss and shadowing, as a power ratio."""
    gains = np.empty((len(stations), len(users)))
    for row in range(len(stations)):
        for column in range(len(users)):
            east, north = (
                station_xy_m[row, 0] - user_xy_m[column, 0],
                station_xy_m[row, 1] - user_xy_m[column, 1],
            )
            squared = np.inf
            for copy in range(len(shifts_m)):
                squared = min(squared, (east + shifts_m[copy, 0]) ** 2 + (north + shifts_m[copy, 1]) ** 2)
            shadow = np.sqrt(2) * keyed_normal(narrow(key, stations[row]), users[column]).real
            decay = 0.5 * exponent * np.log(max(squared, least_m**2) / 1e6)
            gains[row, column] = np.exp(-decay - np.log(10) / 10 * (loss_at_1km_db + shadowing_db * shadow))
    return gains
