"""The coordinates in a CSV file of stations or users: x and y, degrees, or both."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from cellfp.base.arrays import Flags, Integers, Reals
from cellfp.errors import InputError
from cellfp.keys.numerals import is_number
from cellfp.readers.tables.angles import angle_of
from cellfp.readers.tables.csv_files import Cell, Table, heading, is_blank, read_table, spellings

METRES_IN = {"": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0}
X_HEADINGS = {name + unit: scale for name in ("x", "easting") for unit, scale in METRES_IN.items()}
Y_HEADINGS = {name + unit: scale for name in ("y", "northing") for unit, scale in METRES_IN.items()}
DEGREES = ("", "deg", "degrees")
LONGITUDE, LATITUDE = ("longitude", "lon", "long", "lng"), ("latitude", "lat")
OTHER_DEGREES = ("", "dd", "dms", "decimal", "wgs84")
# Some registers give each part of an angle a column.
ANGLE_PARTS = (("min", "minutes"), ("sec", "seconds"), ("dir", "direction", "hemisphere", "ns", "ew"))
FARTHEST_M = 1e9


@dataclass(frozen=True)
class Places:
    """A file's rows. Each form of coordinates is read only when it is asked for."""

    table: Table
    grid_columns: list[int]  # x and y, or none
    degree_columns: list[list[int]]  # the parts of the longitude and those of the latitude, or none
    weight_column: int | None

    def only(self, rows: Integers) -> "Places":
        return replace(self, table=replace(self.table, rows=[self.table.rows[row] for row in rows]))

    @property
    def has_degrees(self) -> Flags:
        """For each row."""
        columns = [parts[0] for parts in self.degree_columns]
        return np.array([bool(columns) and not any(is_blank(r[c]) for c in columns) for r in self.table.rows])

    @cached_property
    def degrees(self) -> Reals:
        """(rows, 2): longitude and latitude."""
        longitude, latitude = self.degree_columns
        degrees = np.stack([self._angles(longitude, "EW"), self._angles(latitude, "NS")], axis=1)
        self.table.refuse_rows(
            (np.abs(degrees) / (360, 90)).max(axis=1) > 1,
            "this is no place on Earth. Give degrees, and check which column is the latitude.",
        )
        return degrees

    @cached_property
    def unit_m(self) -> float:
        x, y = (self.table.header[place] for place in self.grid_columns)
        if X_HEADINGS[heading(x)] != Y_HEADINGS[heading(y)]:
            raise self.table.error(x, "x and y have different units. Give both the same one.")
        return X_HEADINGS[heading(x)]

    @cached_property
    def grid(self) -> Reals:
        """(rows, 2): x and y, as written."""
        grid = self._beside_weights(self.grid_columns)[:, :2]
        is_too_far = np.abs(grid).max(axis=1) > FARTHEST_M / self.unit_m
        self.table.refuse_rows(is_too_far, "a coordinate is too large. Check its unit.")
        return grid

    def weights(self, in_degrees: bool) -> Reals | None:
        if self.weight_column is None:
            return None
        weights = self._beside_weights([] if in_degrees else self.grid_columns)[:, -1].copy()
        self.table.refuse_rows(weights < 0, "the weight is negative. Write zero or more.", self.weight_column)
        return weights

    def _beside_weights(self, columns: list[int]) -> Reals:
        """Read together, so that any of them can settle which mark is the decimal one."""
        columns = columns if self.weight_column is None else [*columns, self.weight_column]
        cells = [cell for row in zip(*map(self.table.column, columns), strict=True) for cell in row]
        return self.table.numbers(cells).reshape(-1, len(columns))

    def _angles(self, parts: list[int], hemispheres: str) -> Reals:
        rows = zip(*map(self.table.column, parts), strict=True)
        cells = [row[0]._replace(text=" ".join(cell.text or "?" for cell in row)) for row in rows]
        is_plain = np.array([is_number(cell.text) for cell in cells])
        degrees = np.empty(len(cells))
        degrees[~is_plain] = [self._angle(cells[row], hemispheres) for row in np.flatnonzero(~is_plain)]
        degrees[is_plain] = self.table.numbers([cells[row] for row in np.flatnonzero(is_plain)], True)
        return degrees

    def _angle(self, cell: Cell, hemispheres: str) -> float:
        angle, example = angle_of(cell.text), hemispheres[1]
        if angle is None:
            found = "a value is missing" if "?" in cell.text else f'"{cell.text[:40]}" is no angle'
            raise self.table.error(cell, f"{found}. Write it like -8.5, 8.5 {example} or 8 30 00 {example}.")
        if angle.hemisphere not in hemispheres:
            raise self.table.error(
                cell, f'"{cell.text}" lies along the other axis. Check which column is the latitude.'
            )
        return angle.degrees


def read_places(path: Path, of_sites: bool = False) -> Places:
    whole = read_table(path)
    owners = ("", "site", "station", "antenna", "tx") if of_sites else ("",)
    usual = [spellings(names, DEGREES) for names in (LONGITUDE, LATITUDE)]
    other = [spellings(owners, names, OTHER_DEGREES) for names in (LONGITUDE, LATITUDE)]
    table = (
        whole.with_header(X_HEADINGS, Y_HEADINGS) or whole.with_header(*usual) or whole.with_header(*other)
    )
    if table is None:
        raise InputError(
            f"{path} has no columns headed x_m and y_m, x_km and y_km, or latitude and longitude. "
            "Add or rename them."
        )
    x, y = table.find(X_HEADINGS), table.find(Y_HEADINGS)
    longitude, latitude = (table.find(*headings) for headings in zip(usual, other, strict=True))
    degree_columns = []
    if longitude is not None and latitude is not None:
        degree_columns = [_parts(table, longitude, LONGITUDE), _parts(table, latitude, LATITUDE)]
    weight = None if of_sites else table.find({"weight", "weights"})
    return Places(table, [] if x is None or y is None else [x, y], degree_columns, weight)


def _parts(table: Table, degrees: int, names: tuple[str, ...]) -> list[int]:
    found = (table.find(spellings(names, endings)) for endings in ANGLE_PARTS)
    return [degrees, *(place for place in found if place is not None)]
