"""Users at random around the stations of a site list."""

import numpy as np
from scipy.spatial import KDTree

from cellfp.base.arrays import Integers, Reals
from cellfp.base.draws import draw_key, uniform_table
from cellfp.network.radio.given import Given
from cellfp.network.radio.layout import SAME_MAST_M, as_xy
from cellfp.network.radio.settings import Layout

LEAST_SPACING_M = 100.0  # nearer masts cover the same ground, and say nothing about a cell's size
NEIGHBOURS_SEEN = 64
SECTOR_DEG = 120.0
ATTEMPTS = 200  # then the last place stands: a mast that others hem in has no ground of its own


def reach_m(station_xy_m: Reals, keys: Layout) -> float:
    """The corner of a hexagon at the list's median spacing. A lone site has the default spacing."""
    places = np.unique(station_xy_m, axis=0)
    distances_m = np.asarray(KDTree(places).query(places, NEIGHBOURS_SEEN)[0])
    spacings_m = distances_m.min(axis=1, where=distances_m >= LEAST_SPACING_M, initial=np.inf)
    spacings_m = spacings_m[np.isfinite(spacings_m)]
    return float((np.median(spacings_m) if len(spacings_m) else keys.spacing) / np.sqrt(3))


def users_within_reach(
    given: Given, keys: Layout, nearest_m: float, seed: int, drop: int
) -> tuple[Integers, Reals]:
    """Names and places. A cell's users are uniform in its sector, where no other mast is nearer."""
    xy_m = given.station_xy_m
    assert xy_m is not None
    cells, places = np.divmod(np.arange(len(xy_m) * keys.users_per_cell), keys.users_per_cell)
    names, users_m, waiting = cells << 32 | places, np.empty((len(cells), 2)), np.arange(len(cells))
    azimuths = np.full(len(xy_m), np.nan) if given.station_azimuths is None else given.station_azimuths
    widths, bearings = np.where(np.isnan(azimuths), 360, SECTOR_DEG), 90 - np.nan_to_num(azimuths)
    tree, farthest_m = KDTree(xy_m), reach_m(xy_m, keys)
    for attempt in range(ATTEMPTS):
        own = cells[waiting]
        area, aside = uniform_table(draw_key(seed, "listed positions", drop, attempt), names[waiting], 2).T
        radii_m = np.sqrt(nearest_m**2 + area * (farthest_m**2 - nearest_m**2))
        angles = np.radians(bearings[own] + widths[own] * (aside - 0.5))
        users_m[waiting] = xy_m[own] + as_xy(radii_m * np.exp(1j * angles))
        distances_m, nearest = tree.query(users_m[waiting])
        is_astray = np.hypot(*(xy_m[nearest] - xy_m[own]).T) > SAME_MAST_M
        if not len(waiting := waiting[is_astray | (distances_m < nearest_m)]):
            break
    return names, users_m
