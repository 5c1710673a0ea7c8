"""CSV files of station and user coordinates."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellfp.errors import InputError
from cellfp.network.arrays import Reals
from cellfp.readers import ids
from cellfp.readers.tables import Cell, Table, heading, read_table

METRES_IN = {"": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0}
X_HEADINGS = {name + unit: scale for name in ("x", "easting") for unit, scale in METRES_IN.items()}
Y_HEADINGS = {name + unit: scale for name in ("y", "northing") for unit, scale in METRES_IN.items()}
SERVING_HEADINGS = ids.STATION_HEADINGS | {"serving", "servingstation", "servingbs", "servingcell"}
FARTHEST_M = 1e9


@dataclass(frozen=True)
class Places:
    """Stations or users, in the order of their numbers."""

    table: Table
    xy_m: Reals  # (count, 2)
    numbering: ids.Numbering | None  # None where the file has no ids
    serving: list[Cell] | None  # as written: what they mean depends on the stations' ids
    weights: Reals | None
    warnings: list[str]


def read_sites(path: Path) -> Places:
    return _places(_coordinate_table(path), "station", ids.STATION_HEADINGS, None, None)


def read_users(path: Path) -> Places:
    table = _coordinate_table(path)
    serving, weight = table.find(SERVING_HEADINGS), table.find({"weight", "weights"})
    return _places(table, "user", ids.USER_HEADINGS, serving, weight)


def _coordinate_table(path: Path) -> Table:
    whole = read_table(path)
    if table := whole.with_header(X_HEADINGS, Y_HEADINGS):
        return table
    in_degrees = any(heading(cell).startswith(("lat", "lon")) for row in whole.rows[:10] for cell in row)
    mend = "Project latitude and longitude to metres, as with UTM." if in_degrees else "Add or rename them."
    raise InputError(f"{path} has no columns headed x_m and y_m (or x_km and y_km). {mend}")


def _places(
    table: Table, what: str, id_headings: set[str], serving: int | None, weight: int | None
) -> Places:
    x, y = (place for names in (X_HEADINGS, Y_HEADINGS) if (place := table.find(names)) is not None)
    scale = X_HEADINGS[heading(table.header[x])]
    if scale != Y_HEADINGS[heading(table.header[y])]:
        raise table.error(table.header[x], "x and y have different units. Give both the same one.")
    id_place = table.find(id_headings | {"id"})
    if id_place is None:
        id_place = table.find({"name"})
    numbering = None
    if id_place is not None:
        cells = table.column(id_place)
        numbering = ids.numbering(table, cells)
        numbers = ids.numbers_of(table, cells, numbering, what)
        ids.refuse_repeats(table, cells, numbers, what)
        table = replace(table, rows=[table.rows[row] for row in np.argsort(numbers)])

    numeric = [x, y] if weight is None else [x, y, weight]
    values = table.numbers([row[place] for row in table.rows for place in numeric]).reshape(-1, len(numeric))
    for wrong, complaint in [
        (np.abs(values[:, :2]) > FARTHEST_M / scale, "a coordinate is too large. Check its unit."),
        (values[:, 2:] < 0, "the weight is negative. Write zero or more."),
    ]:
        if wrong.any():
            raise table.error(table.rows[wrong.any(axis=1).argmax()][0], complaint)
    return Places(
        table,
        values[:, :2] * scale,
        numbering,
        None if serving is None else table.column(serving),
        None if weight is None else values[:, 2].copy(),
        table.unused_warnings([*numeric, id_place, serving]),
    )
