"""Whether a network's heights and distances lie where TR 38.901 holds."""

import math
from collections.abc import Iterator

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.network.radio import layout
from cellfp.network.radio.given import Given
from cellfp.network.radio.reach import reach_m
from cellfp.network.radio.settings import Radio
from cellfp.network.radio.tr38901.tables import DISTANCES_M, STATION_HEIGHT_M, STATION_HEIGHTS_M
from cellfp.scenario.schema import Scenario


def range_problems(scenario: Scenario, given: Given) -> Iterator[str]:
    if not scenario.radio.is_3gpp:
        return
    (low, high), height_m = STATION_HEIGHTS_M, scenario.layout.station_height
    if height_m is not None and _is_complete(given.station_heights_m):
        yield "layout.station_height: a column of layout.sites gives this too. Remove one of them."
    if height_m is not None and not low <= height_m <= high:
        yield (
            f"layout.station_height: TR 38.901 does not hold for a station {height_m:g} m high. "
            f"Write its height above the ground, {low:g} m to {high:g} m."
        )


def range_warnings(scenario: Scenario, given: Given) -> Iterator[str]:
    radio = scenario.radio
    if not radio.is_3gpp:
        return
    usual_m = STATION_HEIGHT_M[radio.model]
    written = {
        "layout.sites": given.station_heights_m,
        "layout.station_height": scenario.layout.station_height,
    }
    for key, heights_m in written.items():
        gaps_m = np.nan_to_num(np.array(heights_m, float, ndmin=1) - usual_m)
        if gaps_m.any():
            yield (
                f"{key}: {radio.model} is stated for stations {usual_m:g} m high, and is extrapolated to "
                f"{usual_m + max(gaps_m, key=abs):g} m. Leave the height out to stay within it."
            )
    if given.station_downtilts is not None:
        yield from _tilt_warnings(radio, given.station_downtilts)
    if radio.walls == "36.873" and radio.carrier > 6e9 and scenario.layout.indoor_share:
        yield 'radio.wall_loss: "36.873" holds up to 6 GHz, and loses too little above. Write "mixed".'
    nearest_m, farthest_m = _extremes_m(scenario, given)
    if nearest_m < DISTANCES_M[0]:
        yield (
            f"layout.users: a user is {nearest_m:.3g} m from a station, but TR 38.901 begins at "
            f"{DISTANCES_M[0]:g} m. Shorter distances count as that one; move such users to avoid it."
        )
    if farthest_m > DISTANCES_M[1]:
        yield (
            f"layout: links are up to {farthest_m / 1000:.1f} km long, but TR 38.901 ends at "
            f"{DISTANCES_M[1] / 1000:g} km, and is extrapolated beyond. Use a smaller network to avoid it."
        )


def _is_complete(listed: Reals | None) -> bool:
    return listed is not None and not np.isnan(listed).any()


def _tilt_warnings(radio: Radio, tilts: Reals) -> Iterator[str]:
    if radio.column_elements == 1:
        if np.nan_to_num(tilts).any():
            yield "layout.sites: its tilts have no effect on one element. Raise radio.column_elements."
    elif (tilts < 0).sum() > (tilts > 0).sum():
        yield "layout.sites: most tilts are negative, and point upwards. For down, write them positive."


def _extremes_m(scenario: Scenario, given: Given) -> tuple[float, float]:
    """The shortest and the longest link along the ground; for dropped users, bounds on them."""
    keys = scenario.layout
    if given.station_xy_m is None:
        sites = keys.cells // keys.sectors
        if keys.wrap_around:
            return math.inf, keys.spacing * math.sqrt(sites / 3)
        radius_m = np.hypot(*layout.hexagon_sites(sites, keys.spacing).T).max()
        return math.inf, 2 * radius_m + keys.spacing / math.sqrt(3)
    if given.user_xy_m is None:
        return math.inf, math.hypot(*np.ptp(given.station_xy_m, axis=0)) + reach_m(given.station_xy_m, keys)
    by_station = (np.hypot(*(given.user_xy_m - place).T) for place in given.station_xy_m)
    nearest_m, farthest_m = zip(*((lengths.min(), lengths.max()) for lengths in by_station), strict=True)
    return min(nearest_m), max(farthest_m)
