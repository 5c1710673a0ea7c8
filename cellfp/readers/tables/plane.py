"""The sites and the users on one plane, in metres along the ground, and the signs of a wrong unit."""

from contextlib import suppress

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.errors import InputError
from cellfp.readers.tables import geodesy
from cellfp.readers.tables.places import Places

SMALLEST_PLAUSIBLE_EXTENT_M = 30.0
WIDEST_NETWORK_DEGREES = 2.0
AS_DEGREES = "If they are degrees, head the columns longitude and latitude."
MAP_ORIGIN_M = 1e6  # a plan of one network has its origin nearer than this
# Below these, rounded degrees could pass for a stretched grid.
LEAST_STRETCH, LEAST_SPREAD_M = 0.02, 100.0


class Plane:
    """Degrees are used if every file has them, since a map's grid may stretch distances."""

    def __init__(self, sites: Places, users: Places | None) -> None:
        self._sites, self._files = sites, [sites, users] if users else [sites]
        has_grid = all(file.grid_columns for file in self._files)
        self.in_degrees = not has_grid or all(file.has_degrees.all() for file in self._files)
        if not (has_grid or all(file.degree_columns for file in self._files)):
            flat, round_ = sorted(self._files, key=lambda file: bool(file.degree_columns))
            raise InputError(
                f"layout.sites and layout.users: {round_.table.path} has latitude and longitude, but "
                f"{flat.table.path} has x and y, whose origin is unknown. Project latitude and longitude "
                "onto that plane, or give both files degrees."
            )
        stretches = [] if self.in_degrees else map(_stretch, self._files)
        self._measured_stretch = next(filter(None, stretches), None)
        stretch = self._measured_stretch or 1.0
        self._stretch = stretch if abs(stretch - 1) > LEAST_STRETCH else 1.0

    def columns(self, places: Places) -> list[int]:
        """Those that give the coordinates."""
        if self.in_degrees:
            return [place for parts in places.degree_columns for place in parts]
        return places.grid_columns

    def xy_m(self, places: Places) -> Reals:
        if not self.in_degrees:
            return places.grid * places.unit_m / self._stretch
        xy_m, distances_m = geodesy.project(places.degrees, self._sites.degrees)
        if distances_m.max() > geodesy.REACH_M:
            raise places.table.error(
                places.table.rows[distances_m.argmax()][0],
                f"this place is {distances_m.max() / 1e3:,.0f} km from the middle of the sites, past the "
                f"limit of {geodesy.REACH_M / 1e3:.0f} km. Check it, and which column is the latitude.",
            )
        return xy_m

    def warnings(self) -> list[str]:
        if self.in_degrees:
            return []
        subject = "x and y in " + " and ".join(str(file.table.path) for file in self._files)
        xy_m = np.vstack([self.xy_m(file) for file in self._files])
        if self._stretch != 1:
            return [
                f"{subject} are divided by {self._stretch:.3g}, since the degrees beside them show that "
                "they stretch distances so much. To avoid that, give every row latitude and longitude."
            ]
        if np.abs(xy_m).max() > MAP_ORIGIN_M and not self._measured_stretch:
            return [
                f"{subject} look like a map's grid, and are taken as metres on the ground. That holds for "
                "UTM, but not for Web Mercator. Give latitude and longitude, or move the origin nearer."
            ]
        extent_m = float(np.ptp(xy_m, axis=0).max())
        if not extent_m and len(self._files) == 1:
            return []
        return _unit_warnings(subject, np.vstack([file.grid for file in self._files]), extent_m)


def _stretch(places: Places) -> float | None:
    """The grid's metres for each on the ground, if the file's degrees can tell."""
    both = places.only(np.flatnonzero(places.has_degrees))
    with suppress(InputError):  # the grid's errors are reported when it is used
        if len(both.table.rows) > 1:
            ground_m, grid_m = geodesy.project(both.degrees, both.degrees)[0], both.grid * both.unit_m
            on_ground_m, on_grid_m = (float(np.hypot(*xy_m.std(axis=0))) for xy_m in (ground_m, grid_m))
            return on_grid_m / on_ground_m if on_ground_m > LEAST_SPREAD_M else None
    return None


def _unit_warnings(subject: str, written: Reals, extent_m: float) -> list[str]:
    extent, (nearer, farther) = np.ptp(written, axis=0).max(), np.sort(np.abs(written).max(axis=0))
    could_be_degrees = nearer <= 90 and farther <= 360
    # A plan in kilometres has its origin in or near the network, or thousands of kilometres away.
    if could_be_degrees and 0 < extent < min(WIDEST_NETWORK_DEGREES, farther / 5):
        x, y = written[0]
        return [
            f"{subject} span only {extent_m:g} m around ({x:g}, {y:g}), as longitude and latitude would. "
            f"{AS_DEGREES} If not, check their unit, and move their origin into the network."
        ]
    if extent_m >= SMALLEST_PLAUSIBLE_EXTENT_M:
        return []
    mends = [AS_DEGREES] if could_be_degrees else []
    mends.append("If they are in kilometres, head the columns x_km and y_km.")
    return [f"{subject} span only {extent_m:g} m. {' '.join(mends)}"]
