"""Whether a network's heights and distances lie where TR 38.901 holds."""

import math
from collections.abc import Iterator

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.network.radio import layout
from cellfp.network.radio.given import Given
from cellfp.network.radio.tr38901.tables import DISTANCES_M, STATION_HEIGHT_M
from cellfp.scenario.schema import Scenario

# The report names one height for each model. Outside these, even its formulas mean nothing.
STATION_HEIGHTS_M = (2.0, 150.0)


def range_problems(scenario: Scenario, given: Given) -> Iterator[str]:
    if not scenario.radio.is_3gpp:
        return
    if given.station_heights_m is not None and scenario.layout.station_height is not None:
        yield "layout.station_height: a column of layout.sites gives this too. Remove one of them."
    (low, high), (key, heights_m) = STATION_HEIGHTS_M, _heights_m(scenario, given)
    if len(wrong := heights_m[(heights_m < low) | (heights_m > high)]):
        yield (
            f"{key}: TR 38.901 does not hold for a station {wrong[0]:g} m high. "
            f"Write its height above the ground, {low:g} m to {high:g} m."
        )


def range_warnings(scenario: Scenario, given: Given) -> Iterator[str]:
    radio = scenario.radio
    if not radio.is_3gpp:
        return
    usual_m, (key, heights_m) = STATION_HEIGHT_M[radio.model], _heights_m(scenario, given)
    if (heights_m != usual_m).any():
        yield (
            f"{key}: {radio.model} is stated for stations {usual_m:g} m high, and is extrapolated to "
            f"{heights_m[np.abs(heights_m - usual_m).argmax()]:g} m. Leave the height out to stay within it."
        )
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


def _heights_m(scenario: Scenario, given: Given) -> tuple[str, Reals]:
    """And the key that gives them."""
    if given.station_heights_m is not None:
        return "layout.sites", given.station_heights_m
    written = scenario.layout.station_height
    return "layout.station_height", np.array([] if written is None else [written])


def _extremes_m(scenario: Scenario, given: Given) -> tuple[float, float]:
    """The shortest and the longest link along the ground; for hexagons, bounds on them."""
    keys = scenario.layout
    if given.station_xy_m is None or given.user_xy_m is None:
        sites = keys.cells // keys.sectors
        if keys.wrap_around:
            return math.inf, keys.spacing * math.sqrt(sites / 3)
        radius_m = np.hypot(*layout.hexagon_sites(sites, keys.spacing).T).max()
        return math.inf, 2 * radius_m + keys.spacing / math.sqrt(3)
    by_station = (np.hypot(*(given.user_xy_m - place).T) for place in given.station_xy_m)
    nearest_m, farthest_m = zip(*((lengths.min(), lengths.max()) for lengths in by_station), strict=True)
    return min(nearest_m), max(farthest_m)
