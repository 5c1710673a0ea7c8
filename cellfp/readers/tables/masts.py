"""A site list's heights, azimuths and tilts. Each is NaN where the list leaves it blank."""

import re
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.network.radio.tr38901.tables import STATION_HEIGHTS_M
from cellfp.readers.tables.csv_files import Table, is_blank, spellings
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
TILT = MastColumn(
    spellings(("tilt", "downtilt"), DEGREES),
    spellings((*ANTENNA, "electrical", "elec", "e"), ("tilt", "downtilt"), DEGREES),
    IN_DEGREES,
    -90,
    90,
    "this is no tilt. Write degrees below the horizon, up to 90, or leave it blank for radio.downtilt.",
)
