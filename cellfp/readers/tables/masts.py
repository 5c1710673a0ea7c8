"""A site list's heights, azimuths and tilts. Each is NaN where the list leaves it blank."""

import re
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.network.radio.tr38901.tables import STATION_HEIGHTS_M
from cellfp.readers.tables.csv_files import Table, heading, is_blank, spellings
from cellfp.readers.tables.places import DEGREES

ANTENNA = ("", "antenna", "ant", "txant")
IN_DEGREES = r" ?(\u00b0|deg|degrees)$"


class MastColumn(NamedTuple):
    headings: set[str]
    other_headings: set[str]
    passed_over: str  # a pattern: the unit, and a word that means a blank
    least: float
    most: float
    complaint: str

    def find(self, table: Table) -> int | None:
        return table.find(self.headings, self.other_headings)

    def read(self, table: Table) -> Reals | None:
        if (place := self.find(table)) is None:
            return None
        pattern = re.compile(self.passed_over, re.IGNORECASE)
        cells = [cell._replace(text=pattern.sub("", cell.text)) for cell in table.column(place)]
        values = np.full(len(cells), np.nan)
        is_filled = [not is_blank(cell) for cell in cells]
        values[is_filled] = table.numbers([cell for cell in cells if not is_blank(cell)], is_small=True)
        table.refuse_rows((values < self.least) | (values > self.most), self.complaint, place)
        return values


HEIGHT = MastColumn(
    spellings(("height", "antennaheight"), ("", "m")),
    spellings(ANTENNA, ("height", "ht"), ("", "agl"), ("", "m")),
    r"(?<=\d) ?m$",
    *STATION_HEIGHTS_M,
    "TR 38.901 does not hold at this height. Write {:g} m to {:g} m above the ground, or leave it blank "
    "for the default.".format(*STATION_HEIGHTS_M),
)
AZIMUTH = MastColumn(
    spellings(("azimuth", "bearing"), DEGREES),
    spellings(ANTENNA, ("azimuth", "azimut", "azim", "az"), DEGREES),
    f"{IN_DEGREES}|^omni$",
    -360,
    360,
    "this is no azimuth. Write degrees clockwise from north, up to 360, or leave it blank for no direction.",
)
TILTS = ("tilt", "downtilt", "dt")
TILT = MastColumn(
    spellings(("tilt", "downtilt"), DEGREES),
    spellings((*ANTENNA, "total", "tot"), TILTS, ("", "total", "angle"), DEGREES) - {"dt"},
    IN_DEGREES,
    -90,
    90,
    "this is no tilt. Write degrees below the horizon, up to 90, or leave it blank for radio.downtilt.",
)


def _part_of_tilt(words: tuple[str, ...], *others: str) -> MastColumn:
    """As in "ELECTTILT", "Mechanical Downtilt (deg)", "M-Tilt" and "tilt_e"."""
    named = spellings(words, TILTS) | spellings(TILTS, words) | {*others}
    return TILT._replace(headings=spellings(ANTENNA, named, ("", "angle"), DEGREES), other_headings=set())


ELECTRICAL = ("electrical", "electric", "electr", "elect", "elec", "ele", "el", "e")
PARTS_OF_TILT = (
    _part_of_tilt((*ELECTRICAL, "remoteelectrical", "ret"), "ret"),
    _part_of_tilt(("additionalelectrical",)),
    _part_of_tilt(("mechanical", "mechanic", "mech", "mec", "m")),
)
# The one column that earlier releases read, for the runs that they began.
EARLIER_TILT = TILT._replace(
    other_headings=spellings((*ANTENNA, "electrical", "elec", "e"), ("tilt", "downtilt"), DEGREES)
)


def tilt_columns(table: Table) -> list[MastColumn]:
    """The whole tilt, or else its parts."""
    return [TILT] if TILT.find(table) is not None else [p for p in PARTS_OF_TILT if p.find(table) is not None]


def read_tilts(table: Table) -> Reals | None:
    """The parts add up. A row is blank if all of them are."""
    parts = np.array([column.read(table) for column in tilt_columns(table)])
    if not len(parts):
        return None
    tilts = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    table.refuse_rows(abs(tilts) > TILT.most, "these tilts add up to more than 90 degrees. Correct them.")
    return parts[0] if len(parts) == 1 else tilts


def tilt_warnings(table: Table) -> list[str]:
    """Some tools call the mechanical tilt just "Tilt"."""
    whole, parts = TILT.find(table), [p for column in PARTS_OF_TILT if (p := column.find(table)) is not None]
    if whole is None or len(parts) != 1 or "tot" in heading(table.header[whole]):
        return []
    return [
        f'{table.path}: "{table.header[whole].text}" is taken as the whole tilt. To add '
        f'"{table.header[parts[0]].text}" to it, head the two electrical_tilt and mechanical_tilt.'
    ]
