"""A drop whose stations are sites: each has the antennas and the users of all its sectors."""

from functools import cached_property

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.network.radio.drop import Drop, DropSpec
from cellfp.network.radio.fading import Fading


class JointDrop(Drop):
    """A site with fewer sectors than others has antennas that hear nothing in their place."""

    def __init__(self, spec: DropSpec) -> None:
        self.spec, self.of_cells = spec, (cells := Drop(spec))
        self._sites = cells.sites_of(np.arange(cells.stations))
        _, firsts, sectors = np.unique(self._sites, return_index=True, return_counts=True)
        self._places = np.empty(cells.stations, np.int64)  # of each cell among its site's
        self._places[np.argsort(self._sites, kind="stable")] = np.concatenate([*map(np.arange, sectors)])
        self._most_sectors = int(sectors.max())
        self.stations, self.users = len(sectors), cells.users
        self.rx, self.tx = self._most_sectors * cells.rx, cells.tx
        self.station_xy_m = None if cells.station_xy_m is None else cells.station_xy_m[firsts]
        self.user_xy_m, self.shifts_m, self.is_modelled = cells.user_xy_m, cells.shifts_m, cells.is_modelled
        self.city, self.antennas = None, sectors * cells.rx
        self._associate(np.where(cells.serving < 0, -1, self._sites[cells.serving]))

    def sites_of(self, stations: Integers) -> Integers:
        return stations

    @cached_property
    def gains(self) -> Reals:
        """As a mean over the station's antennas."""
        return self.summed(self.of_cells.gains) / self._most_sectors

    def summed(self, by_cell: Reals) -> Reals:
        """(stations, users), from (cells, users)."""
        by_site = np.zeros((self.stations, self.users))
        np.add.at(by_site, self._sites, by_cell)
        return by_site

    def stacked(self, channels: Complexes) -> Complexes:
        """(B, stations, users, M, N), from the same of the cells."""
        shape = len(channels), self.stations, self.users
        stack = np.zeros((*shape, self._most_sectors, *channels.shape[3:]), np.complex128)
        for cell, (site, place) in enumerate(zip(self._sites.tolist(), self._places.tolist(), strict=True)):
            stack[:, site, :, place] = channels[:, cell]
        return stack.reshape(*shape, self.rx, self.tx)


class JointFading(Fading):
    """Each sector's channels fade and are measured as they would be on their own."""

    drop: JointDrop

    def __init__(self, drop: JointDrop) -> None:
        self.drop, self._of_cells = drop, Fading(drop.of_cells)
        self._stack: tuple[Complexes, Complexes] | None = None

    def at(self, slot: int, after_s: float = 0.0) -> Complexes:
        channels = self._of_cells.at(slot, after_s)
        if not self._stack or self._stack[0] is not channels:
            self._stack = channels, self.drop.stacked(channels)
        return self._stack[1]

    @cached_property
    def errors(self) -> Reals:
        gains = self.drop.of_cells.gains
        missed, whole = self.drop.summed(self._of_cells.errors * gains), self.drop.summed(gains)
        return np.asarray(np.divide(missed, whole, out=np.ones_like(whole), where=whole > 0))

    def measured(self, slot: int) -> Complexes:
        return self.drop.stacked(self._of_cells.measured(slot))


def fading_of(drop: Drop) -> Fading:
    return JointFading(drop) if isinstance(drop, JointDrop) else Fading(drop)
