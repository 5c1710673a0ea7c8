"""CSV files of large-scale gains: a list of links, or a matrix with or without ids."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.readers.gain_scales import BY_KEY, NO_LINK, gains_in_db, scale_warnings
from cellfp.readers.settings import GainScale
from cellfp.readers.tables import ids
from cellfp.readers.tables.csv_files import Cell, Table, heading, read_table
from cellfp.readers.tables.gain_matrices import bare_rows, with_blank_corner, without_summaries

SCALES: dict[str, GainScale] = {
    "gaindb": "gain-db",
    "pathgaindb": "gain-db",
    "pathlossdb": "loss-db",
    "lossdb": "loss-db",
}
BY_HEADING: dict[GainScale, str] = {
    "gain-db": "head the column gain_db",
    "loss-db": "head the column path_loss_db",
    "linear": f"head the column gain, and {BY_KEY['linear']}",
}
WITHOUT_UNIT = {name.removesuffix("db") for name in SCALES}
LEVEL_HEADING = re.compile(r"(path)?(gain|loss)(db[im]?|lin|linear)?")
FORMS = (
    "Give it the columns station, user and gain_db (or path_loss_db); "
    "or, for a matrix, write user or station above the ids in its first column."
)


@dataclass(frozen=True)
class Gains:
    gains_db: Reals  # (stations, users); -inf where there is no link
    stations: ids.Numbering | None  # None where neither this file nor the sites have ids
    warnings: list[str]
    users: ids.Numbering | None = None


def read_gains(
    path: Path,
    rows_are: str | None,
    stations: ids.Numbering | None,
    users: ids.Numbering | None,
    scale: GainScale | None = None,
) -> Gains:
    """`rows_are` is "station" or "user" if the scenario says so. The numberings are those of other files."""
    whole = read_table(path)
    if table := whole.with_header(ids.STATION_HEADINGS, ids.USER_HEADINGS):
        if rows_are:
            raise InputError(f"{path} lists links, so it has no axes. Remove channels.axes.")
        return _list_of_links(table, stations, users, scale)
    gains = _matrix(whole, rows_are, stations, users, scale or "gain-db")
    return replace(gains, warnings=gains.warnings + scale_warnings(str(path), gains.gains_db, scale))


def _list_of_links(
    table: Table, stations: ids.Numbering | None, users: ids.Numbering | None, scale: GainScale | None
) -> Gains:
    station = ids.station_column(table, ids.STATION_HEADINGS, stations)
    user, level = table.find(ids.USER_HEADINGS), table.find(SCALES)
    if level is not None:
        title = table.header[level]
        if scale not in (None, SCALES[heading(title)]):
            raise table.error(title, f'"{title.text}" contradicts channels.gains_are. Correct one of them.')
        scale = SCALES[heading(title)]
    elif scale:
        level = table.find(WITHOUT_UNIT)
    if station is None or user is None or level is None or scale is None:
        mend = 'A column headed "gain" or "loss" needs channels.gains_are.'
        raise table.error(table.header[0], f"no column holds gains in dB. {FORMS} {mend}")
    is_headed = heading(table.header[level]) in SCALES
    levels = _levels(table, table.column(level), scale, is_headed)
    known = stations and stations.under(table, table.header[station])
    gains = _gather(table, table.column(station), table.column(user), levels, known, users)
    warnings = gains.warnings + table.unused_warnings([station, user, level])
    return replace(gains, stations=stations or gains.stations, warnings=warnings)


def _matrix(
    whole: Table,
    rows_are: str | None,
    stations: ids.Numbering | None,
    users: ids.Numbering | None,
    scale: GainScale,
) -> Gains:
    for place in whole.header_places():
        row = whole.rows[place]
        for corner, headings in (("station", ids.STATION_HEADINGS), ("user", ids.USER_HEADINGS)):
            if len(row) > 1 and (column := replace(whole, header=row).find(headings)) is not None:
                if rows_are not in (None, corner):
                    raise whole.error(
                        row[0], f"each row is a {corner}, against channels.axes. Remove that key."
                    )
                return _matrix_with_ids(whole.below(place), column, corner, stations, users, scale)
    table = with_blank_corner(whole, scale)
    if rows_are is None:
        axes = 'set channels.axes to "user station" if each row is a user, or else to "station user".'
        mend = f"To say so, {axes}" if table else f"{FORMS} For a bare matrix, {axes}"
        raise InputError(f"{whole.path} does not say which values belong to which station and user. {mend}")
    if table:
        return _matrix_with_ids(table, 0, rows_are, stations, users, scale)
    rows, warnings = bare_rows(whole, scale)
    matrix = _levels(whole, [cell for row in rows for cell in row], scale).reshape(len(rows), -1)
    return Gains(matrix if rows_are == "station" else matrix.T.copy(), stations, warnings)


def _matrix_with_ids(
    table: Table,
    id_column: int,
    rows_are: str,
    stations: ids.Numbering | None,
    users: ids.Numbering | None,
    scale: GainScale,
) -> Gains:
    known = stations and stations.under(table, table.header[id_column])
    down_ids, across_ids = (known or (), users or ()) if rows_are == "station" else (users or (), known or ())
    if any(LEVEL_HEADING.fullmatch(heading(c)) and ids.id_of(c) not in across_ids for c in table.header):
        raise table.error(table.header[0], f"a list of links needs both ends of each link. {FORMS}")
    table, warnings = without_summaries(table, id_column, across_ids, down_ids)
    levels = _levels(table, [cell for row in table.rows for cell in row[1:]], scale)
    down = [row[0] for row in table.rows for _ in row[1:]]
    across = table.header[1:] * len(table.rows)
    station_cells, user_cells = (down, across) if rows_are == "station" else (across, down)
    gains = _gather(table, station_cells, user_cells, levels, known, users)
    return replace(gains, stations=stations or gains.stations, warnings=warnings + gains.warnings)


def _levels(table: Table, cells: list[Cell], scale: GainScale, is_headed: bool = False) -> Reals:
    def locate(place: int) -> str:
        return str(table.error(cells[place], f'"{cells[place].text}"'))

    written = table.numbers(cells, is_small=True, no_link=NO_LINK[scale])
    return gains_in_db(written, scale, locate, BY_HEADING if is_headed else BY_KEY)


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
    return Gains(gains_db, stations, [missing] if len(levels) < size else [], users)
