"""A site list, as one station for each sector."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cellfp.base.arrays import Integers, Reals
from cellfp.base.draws import draw_key
from cellfp.errors import InputError
from cellfp.network.radio.given import Given
from cellfp.readers.tables import bands, geodesy, ids
from cellfp.readers.tables.csv_files import Cell, Table, is_blank
from cellfp.readers.tables.masts import AZIMUTH, EARLIER_TILT, HEIGHT, read_tilts, tilt_columns, tilt_warnings
from cellfp.readers.tables.places import Places
from cellfp.readers.tables.plane import Plane
from cellfp.readers.tables.site_ids import IdColumns, choose_ids, id_columns, number_cells

WIDEST_SITE_M = 1000.0


@dataclass(frozen=True)
class Sites:
    table: Table  # with all its rows
    station_of_row: Integers
    given: Given
    numbering: ids.Numbering | None  # None where the list has no ids
    site_ids: list[str]  # of each station; empty where the list has none
    warnings: list[str]
    earlier_tilts: Reals | None

    @property
    def stations(self) -> int:
        return int(self.station_of_row.max()) + 1


def read_sites(places: Places, plane: Plane, is_modelled: bool, has_masts: bool) -> Sites:
    """Beside gains or channels from a file each row is a station, since only those tell the cells apart."""
    table, columns = places.table, id_columns(places.table, with_other=is_modelled)
    firsts = _first_rows(places, plane, columns, is_modelled)
    if "name" in columns.usual and choose_ids(table, columns, AZIMUTH.find(table), firsts) is None:
        # Such a name is the operator's, the town's or the antenna's.
        columns = id_columns(table, with_other=is_modelled, with_name=False)
        firsts = _first_rows(places, plane, columns, is_modelled)
    station_of_row, numbering, of_ids = number_cells(table, columns, AZIMUTH.find(table), firsts)
    cells = places.only(np.unique(station_of_row, return_index=True)[1])
    xy_m, site_cells = plane.xy_m(cells), [] if columns.site is None else cells.table.column(columns.site)
    sites = _site_numbers(xy_m, site_cells)
    named = {site: cell.text for site, cell in zip(sites, site_cells, strict=False) if not is_blank(cell)}
    site_ids = [named.get(site, "") for site in sites] if named else []
    given = Given(station_xy_m=xy_m, sites=sites if has_masts or sites.max() + 1 < len(sites) else None)
    used: list[int | None] = [*plane.columns(places), *columns.places, *of_ids]
    if has_masts:
        given = replace(
            given,
            station_heights_m=HEIGHT.read(cells.table),
            station_azimuths=_or_blank(AZIMUTH.read(cells.table), len(sites)),
            station_downtilts=read_tilts(cells.table),
        )
        if plane.in_degrees:  # the plane moves with the list's middle, and no link may change with it
            norths = geodesy.norths_deg(cells.degrees, places.degrees)
            given = replace(given, station_norths=norths, site_keys=_site_keys(sites, site_ids, numbering))
        used += [column.find(table) for column in (HEIGHT, AZIMUTH, *tilt_columns(table))]
    warnings = table.unused_warnings(used) + (tilt_warnings(table) if has_masts else [])
    if is_modelled:
        warnings = bands.band_warnings(table, firsts) + warnings
        warnings += _sector_warnings(table, sites, given.station_azimuths)
    warnings += _spread_warnings(cells.table, xy_m, sites)
    earlier_tilts = EARLIER_TILT.read(cells.table) if has_masts else None
    return Sites(table, station_of_row, given, numbering, site_ids, warnings, earlier_tilts)


def _first_rows(places: Places, plane: Plane, columns: IdColumns, is_modelled: bool) -> Integers:
    table = places.table
    if not is_modelled:
        return np.arange(len(table.rows))
    return bands.first_rows(table, plane.xy_m(places), _azimuths(table), columns.places, columns.sector)


def _azimuths(table: Table) -> Reals:
    """A model that needs them reports their errors itself."""
    azimuths = None
    with suppress(InputError):
        azimuths = AZIMUTH.read(table)
    return _or_blank(azimuths, len(table.rows))


def _or_blank(values: Reals | None, count: int) -> Reals:
    return np.full(count, np.nan) if values is None else values


def _site_numbers(xy_m: Reals, site_cells: list[Cell]) -> Integers:
    """Cells with the same coordinates, or with the same id of a site, are one site."""
    known: dict[object, int] = {}
    numbers = np.empty(len(xy_m), np.int64)
    for row, place in enumerate(xy_m.round(6).tolist()):
        marks = [tuple(place), *(ids.id_of(cell) for cell in site_cells[row : row + 1] if not is_blank(cell))]
        numbers[row] = number = next((known[mark] for mark in marks if mark in known), row)
        known |= dict.fromkeys(marks, number)
    return np.unique(numbers, return_inverse=True)[1]


def _site_keys(sites: Integers, site_ids: list[str], numbering: ids.Numbering | None) -> Integers:
    """From each site's id, or its first cell's, or else its place in the list."""
    firsts = np.unique(sites, return_index=True)[1]
    written = site_ids if site_ids and all(site_ids) else numbering.written if numbering else None
    names = [ids.id_of(Cell(written[first], 0)) if written else sites[first] + 1 for first in firsts]
    return np.array([draw_key(0, f"listed site {name}") for name in names], np.int64)


def _sector_warnings(table: Table, sites: Integers, azimuths: Reals | None) -> list[str]:
    if np.bincount(sites, np.isnan(_or_blank(azimuths, len(sites)))).max() <= 1:
        return []
    if azimuths is None:
        return [
            f"{table.path} has several cells at a site. Each is read as a station that hears all "
            "directions alike. For sectors, choose a radio.model of TR 38.901, or give channels.gains."
        ]
    return [
        f"{table.path} has several cells without an azimuth at a site. Each hears all directions alike. "
        "For sectors, fill in a column azimuth_deg."
    ]


def _spread_warnings(table: Table, xy_m: Reals, sites: Integers) -> list[str]:
    firsts = np.unique(sites, return_index=True)[1][sites]
    distances_m = np.hypot(*(xy_m - xy_m[firsts]).T)
    if distances_m[row := distances_m.argmax()] <= WIDEST_SITE_M:
        return []
    return [
        f"{table.path}: lines {table.rows[firsts[row]][0].line} and {table.rows[row][0].line} are "
        f"{distances_m[row] / 1e3:,.1f} km apart, but their ids make them one site, with no backhaul "
        "between them. If they are two, give them different ids."
    ]
