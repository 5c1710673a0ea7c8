"""Coordinates, gains, serving stations and weights from the CSV files that a scenario names."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cellfp.base.arrays import Integers
from cellfp.errors import InputError
from cellfp.network.radio.given import Given
from cellfp.readers import values
from cellfp.readers.arrays.axes import parse_axes
from cellfp.readers.settings import Channels
from cellfp.readers.supplied import Supplied, about, serving_from_ids
from cellfp.readers.tables import ids
from cellfp.readers.tables.csv_files import Cell
from cellfp.readers.tables.gains import Gains, read_gains
from cellfp.readers.tables.masts import with_masts
from cellfp.readers.tables.places import Places, read_sites, read_users
from cellfp.readers.tables.plane import on_one_plane, sector_warnings, unit_warnings


def read_tables(
    sites_file: str | None,
    users_file: str | None,
    gains_file: str | None,
    keys: Channels,
    has_masts: bool = False,
) -> Supplied:
    """From both coordinate files, or from a table of gains, or from all three."""
    if sites_file is None or users_file is None:
        return _with_gains(_gains(keys, None, None), Given(), keys)
    with about("layout.sites"):
        sites = read_sites(Path(sites_file))
    with about("layout.users"):
        users = read_users(Path(users_file), sites.numbering)
    station_xy_m, user_xy_m = on_one_plane(sites, users)
    sizes = (len(station_xy_m), len(user_xy_m))
    gains = _gains(keys, sites.numbering, users.numbering) if gains_file else None
    if gains and gains.gains_db.shape != sizes:
        stations, count = gains.gains_db.shape
        raise InputError(
            f"channels.gains: {keys.gains} has {stations:,} stations and {count:,} users, but the coordinate "
            f"files have {sizes[0]:,} and {sizes[1]:,}. Give all three files the same stations and users."
        )
    numbering = gains.stations if gains else sites.numbering
    with about("layout.users"):
        if users.serving is not None and sites.numbering is None:
            _refuse_blank_sites(sites)
        serving = _serving(users, sizes[0], numbering, keys.first_id)
        weights = None if users.weights is None else values.checked_weights(users_file, users.weights)
    given = Given(station_xy_m=station_xy_m, user_xy_m=user_xy_m, serving=serving, weights=weights)
    with about("layout.sites"):
        given, of_sites = with_masts(given, sites) if has_masts else (given, sites.warnings)
    warnings = of_sites + users.warnings + unit_warnings(sites, users)
    if not (keys.file or keys.gains or has_masts):
        warnings += sector_warnings(sites)
    if gains:
        supplied = _with_gains(gains, given, keys)
        return replace(supplied, warnings=warnings + supplied.warnings)
    if serving is not None:
        warnings += values.unserved_warnings(users_file, serving)
    origin = f"{sites_file} with {users_file}"
    return Supplied(origin, *sizes, [given], None, warnings, renumbered=_is_renumbered(numbering))


def _gains(keys: Channels, stations: ids.Numbering | None, users: ids.Numbering | None) -> Gains:
    with about("channels.axes"):
        axes = None if keys.axes is None else parse_axes(keys.axes)
        if axes and sorted(axes) != ["station", "user"]:
            raise InputError('a matrix of gains has two axes. Write "user station" or "station user".')
    with about("channels.gains"):
        return read_gains(Path(str(keys.gains)), axes[0] if axes else None, stations, users, keys.gains_are)


def _with_gains(gains: Gains, given: Given, keys: Channels) -> Supplied:
    gains_db, origin = gains.gains_db + keys.offset, str(keys.gains)
    with about("channels.gains"):
        warnings = gains.warnings + values.link_warnings(origin, gains_db, given.serving)
    stations, users = gains_db.shape
    doubt = (
        f"{origin} was read as {stations:,} stations and only {users:,} users. "
        f"Check which is which, or confirm it with layout.cells = {stations}."
    )
    return Supplied(
        origin,
        stations,
        users,
        [replace(given, gains=10 ** (gains_db / 10))],
        gains_db.max(axis=0),
        warnings,
        [("layout.cells", doubt)] if stations > users else [],
        _is_renumbered(gains.stations),
    )


def _serving(
    users: Places, stations: int, numbering: ids.Numbering | None, first_id: int | None
) -> Integers | None:
    if users.serving is None:
        return None
    table, cells = users.table, users.table.column(users.serving)
    numbering = numbering and numbering.under(table, table.header[users.serving])
    name = f"the station column of {table.path}"
    nobody = [i for i in ("", -1, *([0] if first_id == 1 else [])) if i not in (numbering or {})]
    served = np.array([ids.id_of(cell) not in nobody for cell in cells])
    named = [cell for cell, is_served in zip(cells, served, strict=True) if is_served]
    if not named:
        raise InputError(f"{name} names no station. Fill it in, or remove it.")
    serving = np.full(len(cells), values.NOBODY, dtype=np.int64)
    if numbering:
        serving[served] = ids.numbers_of(table, named, numbering, "station")
    else:
        serving[served] = serving_from_ids(name, table.numbers(named), stations, first_id)
    values.check_cell_sizes(name, serving)
    return serving


def _is_renumbered(numbering: ids.Numbering | None) -> bool:
    return any(id_ != number for id_, number in (numbering or {}).items())


def _refuse_blank_sites(sites: Places) -> None:
    """Without ids, users name a station by its row."""
    table = sites.table
    for line in table.blank_lines:
        if table.header[0].line < line < table.rows[-1][0].line:
            raise table.error(
                Cell("", line),
                "this row is blank, which shifts the later stations. Fill it in, or remove it.",
            )
