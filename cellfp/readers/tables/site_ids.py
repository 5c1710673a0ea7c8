"""Which of a site list's columns name its cells, and the cells' numbers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Integers
from cellfp.readers.tables import ids
from cellfp.readers.tables.csv_files import Cell, Table, is_blank, spellings

NUMBER = ("id", "no", "nr", "num", "number", "code", "ref", "name")
OTHER_HEADINGS = {
    "cell": spellings(("cell", "station", "antenna"), NUMBER) | {"eci", "nci", "cgi", "ecgi", "name"},
    "site": spellings(("site", "tower", "mast", "enb", "enodeb", "gnb", "gnodeb"), NUMBER),
}
SECTOR_HEADINGS = spellings(("sector",), ("", *NUMBER))


class IdColumns(NamedTuple):
    usual: dict[str, int]  # by kind, finest first; other files can refer to these
    other: dict[str, int]  # such as "eNodeB ID"; these name the cells, but leave them in the rows' order
    sector: int | None

    @property
    def places(self) -> list[int]:
        return list(dict.fromkeys([*self.usual.values(), *self.other.values()]))

    @property
    def site(self) -> int | None:
        return (self.other | self.usual).get("site")


def id_columns(table: Table, with_other: bool, with_name: bool = True) -> IdColumns:
    def filled(found: dict[str, int | None]) -> dict[str, int]:
        return {k: p for k, p in found.items() if p is not None and not all(map(is_blank, table.column(p)))}

    usual = filled({kind: table.find({kind, f"{kind}id"}) for kind in (*ids.STATION_KINDS, "id")})
    ids.refuse_totals(table, (cell for place in usual.values() for cell in table.column(place)))
    passed_over = set() if with_name else {"name"}
    usual = usual or filled({"name": table.find({"name"} - passed_over)})
    other = filled(
        {kind: table.find((), names - passed_over) for kind, names in OTHER_HEADINGS.items() if with_other}
    )
    other = {kind: place for kind, place in other.items() if kind not in usual}
    return IdColumns(usual, other, table.find((), SECTOR_HEADINGS))


def number_cells(
    table: Table, columns: IdColumns, azimuth: int | None, firsts: Integers
) -> tuple[Integers, ids.Numbering | None, list[int]]:
    """Each row's station, their numbering if they have ids, and the columns that make those.

    `firsts` has the first row of each row's cell.
    """
    kept, stations = np.unique(firsts, return_inverse=True)
    if (chosen := choose_ids(table, columns, azimuth, firsts)) is None:
        if columns.usual:
            _refuse(table, _joined(table, [*columns.usual.values()][::-1]), firsts)
        return stations, None, []
    cells = _joined(table, chosen)
    first_cells = [cells[row] for row in kept]
    written = [cell.text for cell in first_cells]
    if columns.usual:
        ordered = ids.numbering(table, first_cells, may_mix=True)
        stations, written = (
            ids.numbers_of(table, first_cells, ordered, "station")[stations],
            [*ordered.written],
        )

    def numbered(own: list[Cell]) -> list[tuple[ids.Id, int]]:
        return list(zip(map(ids.id_of, own), stations.tolist(), strict=True))

    by_kind = {kind: numbered(table.column(place)) for kind, place in columns.usual.items()}
    return (
        stations,
        ids.Numbering(sorted(numbered(cells), key=lambda pair: pair[1]), written, by_kind),
        chosen,
    )


def choose_ids(table: Table, columns: IdColumns, azimuth: int | None, firsts: Integers) -> list[int] | None:
    """The first columns that tell the cells apart."""
    for chosen in _choices(columns, azimuth):
        if ids.tells_apart(list(zip(map(ids.id_of, _joined(table, chosen)), firsts.tolist(), strict=True))):
            return chosen
    return None


def _choices(columns: IdColumns, azimuth: int | None) -> Iterator[list[int]]:
    """Columns that may tell the cells apart: one alone, or several together, as a site and its sectors do."""
    for group in (list(columns.usual.values()), list(columns.other.values())):
        yield from ([place] for place in group)
        if len(group) > 1:
            yield group[::-1]
    if coarse := list((columns.usual or columns.other).values())[::-1]:
        yield from ([*coarse, place] for place in (columns.sector, azimuth) if place is not None)


def _joined(table: Table, places: list[int]) -> list[Cell]:
    """Such as "A/1". It is blank where its first part is."""
    rows = zip(*map(table.column, places), strict=True)
    return [row[0]._replace(text=row[0].text and "/".join(cell.text for cell in row)) for row in rows]


def _refuse(table: Table, cells: list[Cell], firsts: Integers) -> None:
    ids.numbering(table, cells, may_mix=True)  # for a missing id
    seen: dict[ids.Id, int] = {}
    for row, cell in enumerate(cells):
        if firsts[earlier := seen.setdefault(ids.id_of(cell), row)] != firsts[row]:
            raise table.error(
                cell,
                f'"{cell.text}" is also in line {cells[earlier].line}. If the two are different cells, give '
                "each its own id, or add a column sector or azimuth_deg. If not, keep one.",
            )
