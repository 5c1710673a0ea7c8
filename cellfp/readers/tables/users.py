"""A list of users: their places, ids, serving stations and weights."""

from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Integers
from cellfp.errors import InputError
from cellfp.readers import values
from cellfp.readers.supplied import serving_from_ids
from cellfp.readers.tables import ids
from cellfp.readers.tables.csv_files import Cell, Table
from cellfp.readers.tables.places import Places
from cellfp.readers.tables.plane import Plane
from cellfp.readers.tables.sites import Sites

SERVING_HEADINGS = ids.STATION_HEADINGS | {"serving", "servingstation", "servingbs", "servingcell"}


class Users(NamedTuple):
    places: Places  # in the order of their numbers
    numbering: ids.Numbering | None  # None where the file has no ids
    serving: int | None  # the column: what it means depends on the stations' ids
    warnings: list[str]


def read_users(places: Places, plane: Plane, stations: ids.Numbering | None) -> Users:
    table, numbering = places.table, None
    serving = ids.station_column(table, SERVING_HEADINGS, stations)
    id_place = table.find(ids.USER_HEADINGS | {"id"}, {"name"})
    if id_place is not None:
        cells = table.column(id_place)
        numbering = ids.numbering(table, cells, may_mix=True)
        numbers = ids.numbers_of(table, cells, numbering, "user")
        ids.refuse_repeats(table, cells, numbers, "user")
        places = places.only(np.argsort(numbers))
    used = [*plane.columns(places), places.weight_column, id_place, serving]
    return Users(places, numbering, serving, table.unused_warnings(used))


def serving_stations(
    users: Users, sites: Sites, numbering: ids.Numbering | None, first_id: int | None
) -> Integers | None:
    """`numbering` is the stations', from the site list or else from the gains."""
    if users.serving is None:
        return None
    table, cells = users.places.table, users.places.table.column(users.serving)
    rows = len(sites.station_of_row)
    if not (sites.numbering and sites.numbering.by_kind):
        _refuse_blank_rows(sites.table)
        # Without one of the usual columns of ids, small numbers count the site list's rows.
        if sites.numbering and {*map(ids.id_of, cells)} <= {"", *range(-1, rows + 1)}:
            numbering = None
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
        serving[served] = sites.station_of_row[serving_from_ids(name, table.numbers(named), rows, first_id)]
    values.check_cell_sizes(name, serving)
    return serving


def _refuse_blank_rows(table: Table) -> None:
    """In a site list without ids, whose stations users name by their rows."""
    for line in table.blank_lines:
        if table.header[0].line < line < table.rows[-1][0].line:
            raise table.error(
                Cell("", line),
                "this row is blank, which shifts the later stations. Fill it in, or remove it.",
            )
