"""CSV files of large-scale gains in dB: a list of links, or a matrix with or without ids."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.keys.numerals import is_number
from cellfp.network.arrays import Reals
from cellfp.readers import ids
from cellfp.readers.tables import INFINITY, Cell, Table, heading, read_table

SIGNS = {"gaindb": 1.0, "pathgaindb": 1.0, "pathlossdb": -1.0, "lossdb": -1.0}
FORMS = (
    "Give it the columns station, user and gain_db (or path_loss_db); "
    "or, for a matrix, write user or station above the ids in its first column."
)


@dataclass(frozen=True)
class Gains:
    gains_db: Reals  # (stations, users); -inf where there is no link
    stations: ids.Numbering | None  # None where neither this file nor the sites have ids
    warnings: list[str]


def read_gains(
    path: Path, rows_are: str | None, stations: ids.Numbering | None, users: ids.Numbering | None
) -> Gains:
    """`rows_are` is "station" or "user" if the scenario says so. The numberings are those of other files."""
    whole = read_table(path)
    if table := whole.with_header(ids.STATION_HEADINGS, ids.USER_HEADINGS):
        if rows_are:
            raise InputError(f"{path} lists links, so it has no axes. Remove channels.axes.")
        return _list_of_links(table, stations, users)
    for place in whole.header_places():
        row = whole.rows[place]
        for corner, headings in (("station", ids.STATION_HEADINGS), ("user", ids.USER_HEADINGS)):
            if len(row) > 1 and (column := replace(whole, header=row).find(headings)) is not None:
                if rows_are not in (None, corner):
                    raise whole.error(
                        row[0], f"each row is a {corner}, against channels.axes. Remove that key."
                    )
                return _matrix_with_ids(whole.below(place), column, corner, stations, users)
    if rows_are is None:
        raise InputError(
            f"{path} does not say which values belong to which station and user. {FORMS} "
            'For a bare matrix, set channels.axes to "user station" or "station user".'
        )
    matrix, warnings = _bare_matrix(whole)
    return Gains(matrix if rows_are == "station" else matrix.T.copy(), stations, warnings)


def _list_of_links(table: Table, stations: ids.Numbering | None, users: ids.Numbering | None) -> Gains:
    places = [table.find(names) for names in (ids.STATION_HEADINGS, ids.USER_HEADINGS, SIGNS)]
    if None in places:
        raise table.error(table.header[0], f"no column holds gains in dB. {FORMS}")
    station, user, level = (place for place in places if place is not None)
    levels = _levels(table, table.column(level), SIGNS[heading(table.header[level])])
    gains = _gather(table, table.column(station), table.column(user), levels, stations, users)
    return Gains(gains.gains_db, gains.stations, gains.warnings + table.unused_warnings(places))


def _matrix_with_ids(
    table: Table, id_column: int, rows_are: str, stations: ids.Numbering | None, users: ids.Numbering | None
) -> Gains:
    if any(heading(cell).startswith(("gain", "path", "loss")) for cell in table.header):
        raise table.error(table.header[0], f"a list of links needs both ends of each link. {FORMS}")
    others = [place for place in range(len(table.header)) if place != id_column]
    levels = _levels(table, [row[place] for row in table.rows for place in others], 1.0)
    down = [row[id_column] for row in table.rows for _ in others]
    across = [table.header[place] for place in others] * len(table.rows)
    station_cells, user_cells = (down, across) if rows_are == "station" else (across, down)
    return _gather(table, station_cells, user_cells, levels, stations, users)


def _bare_matrix(table: Table) -> tuple[Reals, list[str]]:
    def has_levels(row: list[Cell]) -> bool:
        return any(is_number(c.text) or INFINITY.fullmatch(c.text) or c.text.lower() == "nan" for c in row)

    rows = table.without_comments()
    if not rows:
        raise InputError(f"{table.path} holds only comments. Add the gains.")
    first = next((place for place, row in enumerate(rows) if has_levels(row)), 0)
    titles, rows = rows[:first], rows[first:]
    for row in rows:
        if len(row) != len(rows[0]):
            raise table.error(
                row[0], f"there are {len(row)} values, and {len(rows[0])} in the first row. Fill every row."
            )
    warnings = [
        f"{table.path}, line {row[0].line} is taken for a heading, and the columns are read in their order."
        for row in titles
        if len(row) == len(rows[0])
    ]
    return _levels(table, [cell for row in rows for cell in row], 1.0).reshape(len(rows), -1), warnings


def _levels(table: Table, cells: list[Cell], sign: float) -> Reals:
    levels = sign * table.numbers(cells, decibels=True)
    # This also catches linear gains, and ids that stand where gains were expected.
    if (levels >= 0).any():
        cell = cells[(levels >= 0).argmax()]
        raise table.error(
            cell,
            f'"{cell.text}" would be a gain of 0 dB or more. '
            "Write gains in dB, which are negative, or positive losses in a column headed path_loss_db.",
        )
    return levels


def _gather(
    table: Table,
    station_cells: list[Cell],
    user_cells: list[Cell],
    levels: Reals,
    stations: ids.Numbering | None,
    users: ids.Numbering | None,
) -> Gains:
    stations = stations or ids.numbering(table, station_cells)
    users = users or ids.numbering(table, user_cells)
    size = len(stations) * len(users)
    limits.check_unpacked_size(f"{table.path} ({len(stations):,} stations x {len(users):,} users)", size)
    rows = ids.numbers_of(table, station_cells, stations, "station")
    columns = ids.numbers_of(table, user_cells, users, "user")
    later_cells = [max(pair, key=lambda c: c.line) for pair in zip(station_cells, user_cells, strict=True)]
    ids.refuse_repeats(table, later_cells, rows * len(users) + columns, "link")
    gains_db = np.full((len(stations), len(users)), -np.inf)
    gains_db[rows, columns] = levels
    missing = f"{table.path} leaves out {size - len(levels):,} of {size:,} links. They carry no signal."
    return Gains(gains_db, stations, [missing] if len(levels) < size else [])
