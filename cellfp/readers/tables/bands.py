"""Which rows of a site list are one sector, listed again for each band or carrier."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from cellfp.base.arrays import Integers, Reals
from cellfp.network.radio.layout import SAME_MAST_M
from cellfp.readers.tables import ids
from cellfp.readers.tables.csv_files import Table, heading

SAME_SECTOR_DEG = 15.0  # half of what lies between the sectors of a site with twelve
BAND_HEADING = re.compile(r"band|freq|arfcn|mhz|carrier|technology|system|^(radio|rat|tech|channel)$")
OPERATOR_HEADINGS = {"operator", "operatorname", "licensee", "mnc", "net"}
MOST_NAMED = 6


def first_rows(
    table: Table, xy_m: Reals, azimuths: Reals, id_columns: Sequence[int], sector: int | None
) -> Integers:
    """For each row, the first one of its sector: at the same mast, and facing the same way.

    Rows without an azimuth are one sector if their ids are equal, or if only their bands differ.
    """

    def values_in(columns: Sequence[int]) -> list[tuple[ids.Id, ...]]:
        return [tuple(ids.id_of(row[place]) for place in columns) for row in table.rows]

    sector_columns = [] if sector is None else [sector]
    names, sectors = values_in([*id_columns, *sector_columns]), values_in(sector_columns)
    bands = values_in([p for p, title in enumerate(table.header) if BAND_HEADING.search(heading(title))])

    def is_repeated(row: int, earlier: int) -> bool:
        is_explained = bands[row] != bands[earlier] or (xy_m[row] == xy_m[earlier]).all()
        return bool(names[row] and names[row] == names[earlier] and is_explained)

    tree, firsts = KDTree(xy_m), np.arange(len(xy_m))
    members: dict[int, list[int]] = {}
    for row, azimuth in enumerate(azimuths):
        near = [other for other in sorted(tree.query_ball_point(xy_m[row], SAME_MAST_M)) if other in members]
        if np.isnan(azimuth):
            near = [first for first in near if np.isnan(azimuths[first]) and sectors[first] == sectors[row]]
            same = [first for first in near if any(is_repeated(row, m) for m in members[first])]
            same += [first for first in near if bands[row] not in (bands[m] for m in members[first])]
        else:
            same = [f for f in near if abs((azimuths[f] - azimuth + 180) % 360 - 180) < SAME_SECTOR_DEG]
        firsts[row] = first = same[0] if same else row
        members.setdefault(first, []).append(row)
    return firsts


def band_warnings(table: Table, firsts: Integers) -> list[str]:
    warnings = []
    if len(repeated := np.flatnonzero(np.bincount(firsts) > 1)):
        lines = np.array([row[0].line for row in table.rows])
        named = [", ".join(map(str, lines[firsts == first])) for first in repeated[:MOST_NAMED]]
        more = f"; and {len(repeated) - MOST_NAMED:,} more" if len(repeated) > MOST_NAMED else ""
        warnings.append(
            f"{table.path} repeats sectors, as for several bands: lines {'; '.join(named)}{more}. All cells "
            f"share one band, so each sector's first row stands for it, which leaves {len(set(firsts)):,} of "
            f"{len(firsts):,}. To choose the band, keep only its rows."
        )
    operator = table.find((), OPERATOR_HEADINGS)
    if operator is not None and len(operators := {*map(ids.id_of, table.column(operator))} - {""}) > 1:
        warnings.append(
            f'{table.path} has {len(operators):,} operators under "{table.header[operator].text}", whose '
            "cells are all put on one band. Keep the rows of one operator."
        )
    return warnings
