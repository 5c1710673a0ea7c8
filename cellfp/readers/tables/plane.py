"""The sites and the users on one plane, in metres, and the signs of a wrong unit."""

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.errors import InputError
from cellfp.readers.supplied import about
from cellfp.readers.tables import geodesy
from cellfp.readers.tables.places import Places

SMALLEST_PLAUSIBLE_EXTENT_M = 30.0
WIDEST_NETWORK_DEGREES = 2.0
AS_DEGREES = "If they are degrees, head the columns longitude and latitude."


def on_one_plane(sites: Places, users: Places) -> tuple[Reals, Reals]:
    if sites.unit_m and users.unit_m:
        return sites.coordinates * sites.unit_m, users.coordinates * users.unit_m
    if sites.unit_m or users.unit_m:
        flat, round_ = (sites, users) if sites.unit_m else (users, sites)
        raise InputError(
            f"layout.sites and layout.users: {round_.table.path} has latitude and longitude, but "
            f"{flat.table.path} has x and y, whose origin is unknown. Project latitude and longitude onto "
            "that plane, or give both files degrees alone."
        )
    with about("layout.sites"):
        station_xy_m = _projected(sites, sites)
    with about("layout.users"):
        return station_xy_m, _projected(users, sites)


def _projected(places: Places, sites: Places) -> Reals:
    xy_m, distances_m = geodesy.project(places.coordinates, sites.coordinates)
    if distances_m.max() > geodesy.REACH_M:
        raise places.table.error(
            places.table.rows[distances_m.argmax()][0],
            f"this place is {distances_m.max() / 1e3:,.0f} km from the middle of the sites, past the limit "
            f"of {geodesy.REACH_M / 1e3:.0f} km. Check it, and which column is the latitude.",
        )
    return xy_m


def unit_warnings(sites: Places, users: Places) -> list[str]:
    if not (sites.unit_m and users.unit_m):
        return []
    files = f"{sites.table.path} and {users.table.path}"
    extent_m = float(np.ptp(np.vstack(on_one_plane(sites, users)), axis=0).max())
    written = np.vstack([sites.coordinates, users.coordinates])
    extent, (nearer, farther) = np.ptp(written, axis=0).max(), np.sort(np.abs(written).max(axis=0))
    could_be_degrees = nearer <= 90 and farther <= 360
    # A plan in kilometres has its origin in or near the network, or thousands of kilometres away.
    if could_be_degrees and 0 < extent < min(WIDEST_NETWORK_DEGREES, farther / 5):
        x, y = written[0]
        return [
            f"{files} span only {extent_m:g} m around ({x:g}, {y:g}), as longitude and latitude would. "
            f"{AS_DEGREES} If not, check their unit, and move their origin into the network."
        ]
    if extent_m >= SMALLEST_PLAUSIBLE_EXTENT_M:
        return []
    mends = [AS_DEGREES] if could_be_degrees else []
    mends.append("If they are in kilometres, head the columns x_km and y_km.")
    return [f"{files} span only {extent_m:g} m. {' '.join(mends)}"]


def sector_warnings(sites: Places) -> list[str]:
    """For gains that follow from distances."""
    kinds = sites.numbering.by_kind if sites.numbering else {}
    if len(set(kinds.get("site", ()))) == len(kinds.get("site", ())):
        return []
    return [
        f"{sites.table.path} has several cells at a site. Each is read as a station that hears all "
        "directions alike. For sectors, choose a radio.model of TR 38.901, or give channels.gains."
    ]
