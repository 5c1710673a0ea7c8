"""Where the masts and the users stand, which way they face, and who is indoors (step 1 of 7.5)."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from cellfp.base.arrays import Flags, Integers, Reals
from cellfp.base.draws import draw_key, uniform_table
from cellfp.network.radio import layout
from cellfp.network.radio.given import Given
from cellfp.network.radio.settings import Layout, Radio
from cellfp.network.radio.tr38901.losses import wall_loss_db
from cellfp.network.radio.tr38901.tables import NEAREST_DROPPED_M, STATION_HEIGHT_M

DEEPEST_M = 25.0
HIGH_LOSS_SHARES = {"low": 0.0, "mixed": 0.5, "high": 1.0}


class Mast(NamedTuple):
    """Stations at one point, which see the same paths."""

    site: int  # keys its draws
    xy_m: Reals
    height_m: float
    stations: Integers
    bearings: Reals  # of each, in degrees from x towards y; NaN for one that hears all directions alike
    downtilts: Reals  # of each, in degrees below the horizon
    north: float  # degrees from y, clockwise; the mast's own x and y, and all its angles, are turned by this


class Users(NamedTuple):
    """A row for each user."""

    names: Integers  # they key the user's draws, and do not change when others come or go
    xy_m: Reals
    height_m: Reals
    floor: Integers  # from 1; 0 is outdoors
    depth_m: Reals  # from the outer wall; NaN where each site has its own
    wall_db: Reals
    bearing: Reals  # of its antennas, in degrees
    heading: Reals  # of its motion

    @property
    def is_indoors(self) -> Flags:
        return self.floor > 0

    def only(self, chosen: Integers | Flags) -> "Users":
        return Users._make(column[chosen] for column in self)


def masts(xy_m: Reals, sites: Integers, given: Given, keys: Layout, radio: Radio) -> list[Mast]:
    count = len(xy_m)

    def listed_or(values: Reals | None, default: float) -> Reals:
        return np.full(count, float(default)) if values is None else np.nan_to_num(values, nan=default)

    heights_m = listed_or(given.station_heights_m, keys.station_height or STATION_HEIGHT_M[radio.model])
    downtilts = listed_or(given.station_downtilts, radio.downtilt)
    norths = listed_or(given.station_norths, 0).tolist()
    site_keys = (sites if given.site_keys is None else given.site_keys[sites]).tolist()
    if given.station_azimuths is not None:
        bearings = 90 - given.station_azimuths
    else:
        bearings = layout.sector_bearings(count, keys.sectors) if keys.sectors > 1 else np.full(count, np.nan)
    together: dict[tuple[float, ...], list[int]] = {}
    for station, place in enumerate(np.column_stack([sites, xy_m, heights_m]).tolist()):
        together.setdefault(tuple(place), []).append(station)
    return [
        Mast(
            site_keys[own[0]],
            np.array([x, y]),
            height,
            np.array(own),
            bearings[own],
            downtilts[own],
            norths[own[0]],
        )
        for (_, x, y, height), own in together.items()
    ]


def dropped_users(xy_m: Reals, keys: Layout, model: str, seed: int, drop: int) -> tuple[Integers, Reals]:
    """Names and places, uniform in each cell's part of its hexagon, but not too near the mast."""
    cells, places = np.divmod(np.arange(keys.cells * keys.users_per_cell), keys.users_per_cell)
    names, offsets = cells << 32 | places, np.zeros(len(cells), complex)
    bearings, attempt = np.radians(layout.sector_bearings(keys.cells, keys.sectors))[cells], 0
    while len(waiting := np.flatnonzero(np.abs(offsets) < NEAREST_DROPPED_M[model])):
        draws = uniform_table(draw_key(seed, "38.901 positions", drop, attempt), names[waiting], 3)
        points = layout.in_hexagon(draws, keys.spacing)
        # Turning by whole sectors maps the hexagon onto itself, so the points stay uniform.
        width = 2 * np.pi / keys.sectors
        turns = np.rint((bearings[waiting] - np.angle(points)) / width)
        offsets[waiting], attempt = points * np.exp(1j * width * turns), attempt + 1
    return names, xy_m[cells] + layout.as_xy(offsets)


def listed_names(xy_m: Reals) -> Integers:
    """A listed user is known by its place to the millimetre, and by how many stand there before it."""
    seen: Counter[tuple[int, ...]] = Counter()
    names = []
    for place in map(tuple, np.rint(1000 * xy_m).astype(np.int64).tolist()):
        names.append(draw_key(0, "listed user", *place, seen[place]))
        seen[place] += 1
    return np.array(names, np.int64)


def housed_users(names: Integers, xy_m: Reals, keys: Layout, radio: Radio, seed: int, drop: int) -> Users:
    """Buildings have 4 to 8 floors, 3 m apart, and a user is on any of them (TR 36.873, Table 6-1)."""
    draws = uniform_table(draw_key(seed, "38.901 users", drop), names, 9).T
    indoors, storeys, storey, building, wall, first_depth, second_depth, bearing, heading = draws
    is_indoors = indoors < keys.indoor_share
    floor = np.where(is_indoors, 1 + np.floor(storey * (4 + np.floor(5 * storeys))), 0).astype(np.int64)
    if radio.walls == "36.873":  # Table 7.4.3-3
        wall_db, depth_m = np.full(len(names), 20.0), np.full(len(names), np.nan)
    else:
        wall_db = wall_loss_db(radio.carrier, building < HIGH_LOSS_SHARES[radio.walls], ndtri(wall))
        depth_m = DEEPEST_M * np.minimum(first_depth, second_depth)
    return Users(
        names,
        xy_m,
        np.where(is_indoors, 3.0 * floor - 1.5, keys.user_height),
        floor,
        np.where(is_indoors, depth_m, 0),
        np.where(is_indoors, wall_db, 0),
        360 * bearing,
        360 * heading,
    )
