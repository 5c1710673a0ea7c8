"""CSV files of station and user coordinates."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.errors import InputError
from cellfp.readers.tables import ids
from cellfp.readers.tables.csv_files import Cell, Table, heading, read_table

METRES_IN = {"": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0}
X_HEADINGS = {name + unit: scale for name in ("x", "easting") for unit, scale in METRES_IN.items()}
Y_HEADINGS = {name + unit: scale for name in ("y", "northing") for unit, scale in METRES_IN.items()}
DEGREES = ("", "deg", "degrees")
LONGITUDE_HEADINGS = {name + unit for name in ("longitude", "lon", "long", "lng") for unit in DEGREES}
LATITUDE_HEADINGS = {name + unit for name in ("latitude", "lat") for unit in DEGREES}
SERVING_HEADINGS = ids.STATION_HEADINGS | {"serving", "servingstation", "servingbs", "servingcell"}
FARTHEST_M = 1e9


@dataclass(frozen=True)
class Places:
    """Stations or users, in the order of their numbers."""

    table: Table
    coordinates: Reals  # (count, 2), as written: x and y, or longitude and latitude
    unit_m: float | None  # None for degrees
    numbering: ids.Numbering | None  # None where the file has no ids
    serving: int | None  # the column: what it means depends on the stations' ids
    weights: Reals | None
    used_columns: list[int | None]

    @property
    def warnings(self) -> list[str]:
        return self.table.unused_warnings(self.used_columns)


def read_sites(path: Path) -> Places:
    table = _coordinate_table(path)
    found = {kind: table.find({kind, f"{kind}id"}) for kind in (*ids.STATION_KINDS, "id")}
    columns = {kind: place for kind, place in found.items() if place is not None}
    sites = _places(table, "station", list(columns.values()), None, None)
    if sites.numbering:
        by_kind = {kind: list(map(ids.id_of, sites.table.column(place))) for kind, place in columns.items()}
        sites = replace(sites, numbering=ids.Numbering(sites.numbering, by_kind))
    return sites


def read_users(path: Path, stations: ids.Numbering | None = None) -> Places:
    table = _coordinate_table(path)
    serving, weight = ids.station_column(table, SERVING_HEADINGS, stations), table.find({"weight", "weights"})
    id_place = table.find(ids.USER_HEADINGS | {"id"})
    return _places(table, "user", [] if id_place is None else [id_place], serving, weight)


def _coordinate_table(path: Path) -> Table:
    whole = read_table(path)
    table = whole.with_header(X_HEADINGS, Y_HEADINGS) or whole.with_header(
        LONGITUDE_HEADINGS, LATITUDE_HEADINGS
    )
    if table is None:
        raise InputError(
            f"{path} has no columns headed x_m and y_m, x_km and y_km, or latitude and longitude. "
            "Add or rename them."
        )
    return table


def _id_cells(table: Table, candidates: list[int]) -> list[Cell]:
    """Of the first column that tells the rows apart; or of all together, as sectors 1 to 3 of each site."""
    for place in candidates:
        if len({*map(ids.id_of, table.column(place))}) == len(table.rows) or len(candidates) == 1:
            return table.column(place)
    return [Cell("/".join(row[place].text for place in candidates[::-1]), row[0].line) for row in table.rows]


def _places(table: Table, what: str, id_places: list[int], serving: int | None, weight: int | None) -> Places:
    if not id_places and (name := table.find({"name"})) is not None:
        id_places = [name]
    numbering = None
    if id_places:
        cells = _id_cells(table, id_places)
        numbering = ids.numbering(table, cells)
        numbers = ids.numbers_of(table, cells, numbering, what)
        ids.refuse_repeats(table, cells, numbers, what)
        table = replace(table, rows=[table.rows[row] for row in np.argsort(numbers)])

    x, y, unit_m = _coordinate_columns(table)
    numeric = [x, y] if weight is None else [x, y, weight]
    if unit_m is None:
        values = np.stack([table.numbers(table.column(p), is_small=p != weight) for p in numeric], axis=1)
        is_too_far = np.abs(values[:, :2]) > (360, 90)
        too_far = "this is no place on Earth. Give degrees, and check which column is the latitude."
    else:
        cells = [row[place] for row in table.rows for place in numeric]
        values = table.numbers(cells).reshape(-1, len(numeric))
        is_too_far = np.abs(values[:, :2]) > FARTHEST_M / unit_m
        too_far = "a coordinate is too large. Check its unit."
    for wrong, complaint in [
        (is_too_far, too_far),
        (values[:, 2:] < 0, "the weight is negative. Write zero or more."),
    ]:
        if wrong.any():
            raise table.error(table.rows[wrong.any(axis=1).argmax()][0], complaint)
    weights = None if weight is None else values[:, 2].copy()
    return Places(table, values[:, :2], unit_m, numbering, serving, weights, [*numeric, *id_places, serving])


def _coordinate_columns(table: Table) -> tuple[int, int, float | None]:
    x, y = table.find(X_HEADINGS), table.find(Y_HEADINGS)
    if x is None or y is None:
        longitude, latitude = table.find(LONGITUDE_HEADINGS), table.find(LATITUDE_HEADINGS)
        assert longitude is not None and latitude is not None
        return longitude, latitude, None
    unit_m = X_HEADINGS[heading(table.header[x])]
    if unit_m != Y_HEADINGS[heading(table.header[y])]:
        raise table.error(table.header[x], "x and y have different units. Give both the same one.")
    return x, y, unit_m
