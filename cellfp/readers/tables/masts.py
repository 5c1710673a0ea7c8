"""What a site list tells TR 38.901: each row's site, height and azimuth."""

from dataclasses import replace

import numpy as np

from cellfp.base.arrays import Integers, Reals
from cellfp.network.radio.given import Given
from cellfp.readers.tables.csv_files import Table
from cellfp.readers.tables.places import DEGREES, Places

HEIGHT_HEADINGS = {name + unit for name in ("height", "antennaheight") for unit in ("", "m")}
AZIMUTH_HEADINGS = {name + unit for name in ("azimuth", "bearing") for unit in DEGREES}


def with_masts(given: Given, sites: Places) -> tuple[Given, list[str]]:
    """And the site list's warnings, which take the place of its own."""
    table = sites.table
    height, azimuth = table.find(HEIGHT_HEADINGS), table.find(AZIMUTH_HEADINGS)
    numbers = _site_numbers(sites)
    heights_m = None if height is None else table.numbers(table.column(height), is_small=True)
    azimuths = np.full(len(numbers), np.nan) if azimuth is None else _azimuths(table, azimuth)
    warnings = table.unused_warnings([*sites.used_columns, height, azimuth])
    if np.bincount(numbers, np.isnan(azimuths)).max() > 1:
        warnings.append(
            f"{table.path} has several cells without an azimuth at a site. Each hears all directions alike. "
            "For sectors, fill in a column azimuth_deg."
        )
    return replace(given, sites=numbers, station_heights_m=heights_m, station_azimuths=azimuths), warnings


def _site_numbers(sites: Places) -> Integers:
    """Rows with the same coordinates, or with the same id of a site, are one site."""
    ids = sites.numbering.by_kind.get("site") if sites.numbering else None
    known: dict[object, int] = {}
    numbers = np.empty(len(sites.coordinates), np.int64)
    for row, place in enumerate(sites.coordinates.tolist()):
        marks = [tuple(place), *([ids[row]] if ids and ids[row] != "" else [])]
        numbers[row] = number = next((known[mark] for mark in marks if mark in known), row)
        known |= dict.fromkeys(marks, number)
    return np.unique(numbers, return_inverse=True)[1]


def _azimuths(table: Table, column: int) -> Reals:
    cells = table.column(column)
    azimuths = np.full(len(cells), np.nan)
    azimuths[[bool(cell.text) for cell in cells]] = table.numbers([c for c in cells if c.text], is_small=True)
    if (is_wrong := np.abs(azimuths) > 360).any():
        raise table.error(
            cells[is_wrong.argmax()], "this is no azimuth. Write degrees clockwise from north, up to 360."
        )
    return azimuths
