"""The ids by which CSV files name stations and users, and the numbers from 0 that cellfp gives them."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from cellfp.base.arrays import Integers
from cellfp.keys.numerals import THOUSANDS_OR_DECIMALS, readings
from cellfp.readers.tables.csv_files import Cell, Table, heading

Id = int | str

# What a list may name its stations after, finest first: a site can have several cells.
STATION_KINDS = ("station", "cell", "bs", "site")
STATION_HEADINGS = {name + end for name in STATION_KINDS for end in ("", "id")}
USER_HEADINGS = {name + end for name in ("user", "ue") for end in ("", "id")}
SUMMARY_ROWS = ("total", "totals", "sum", "mean", "average")


class Numbering(dict[Id, int]):
    """Each id's number. A site list may have several columns of ids, which `by_kind` holds in that order."""

    def __init__(self, ordered: Iterable[Id], by_kind: Mapping[str, list[Id]] | None = None) -> None:
        super().__init__((id_, number) for number, id_ in enumerate(ordered))
        self.by_kind = by_kind or {}

    def under(self, table: Table, title: Cell) -> "Numbering":
        """By the ids that a column of another file means, if it has this heading."""
        own = self.by_kind.get(kind_of(title))
        if own is None:
            self._refuse_rivals(table, title)
            return self
        if len(set(own)) < len(own):
            raise table.error(
                title,
                f'"{title.text}" does not tell the stations apart, since the site list repeats such ids. '
                'Give both files a column "station", with another id for each row of the site list.',
            )
        return Numbering(own)

    def _refuse_rivals(self, table: Table, title: Cell) -> None:
        if "station" in self.by_kind:
            return
        for kind, own in self.by_kind.items():
            if any(self.get(id_, number) != number for number, id_ in enumerate(own)):
                raise table.error(
                    title,
                    f"these stations could be named by the site list's {kind} column or by another. "
                    'There, head the column that is meant "station".',
                )


def kind_of(title: Cell) -> str:
    """Such as "cell" for "Cell ID" and "serving_cell"."""
    return heading(title).removeprefix("serving").removesuffix("id")


def station_column(table: Table, headings: Collection[str], stations: Numbering | None) -> int | None:
    """The column that names stations. Among several, it is that of the site list's finest ids."""
    kinds = [kind_of(cell) for cell in table.header if heading(cell) in headings]
    shared = [kind for kind in (stations.by_kind if stations else ()) if kind in kinds]
    if shared and not any(heading(cell).startswith("serving") for cell in table.header):
        headings = {shared[0], f"{shared[0]}id"}
    return table.find(headings)


def id_of(cell: Cell) -> Id:
    """A whole number however it is written (3, 03, 3.0), or else the text without regard to case."""
    if not THOUSANDS_OR_DECIMALS.fullmatch(cell.text):
        for value in readings(cell.text):
            if value is not None and value.is_integer() and abs(value) < 2**53:
                return int(value)
    return cell.text.casefold()


def numbering(table: Table, cells: Sequence[Cell]) -> Numbering:
    """Whole numbers go in rising order, so that sorting the rows changes nothing. Names go as they come."""
    first_cells: dict[Id, Cell] = {}
    for cell in cells:
        first_cells.setdefault(id_of(cell), cell)
    whole = sorted(id_ for id_ in first_cells if isinstance(id_, int))
    for id_, cell in first_cells.items():
        if not cell.text:
            raise table.error(cell, "an id is missing. Fill it in.")
        if isinstance(id_, str) and (whole or id_ in SUMMARY_ROWS):
            raise table.error(
                cell,
                f'"{cell.text}" does not look like an id. Use whole numbers throughout or names throughout, '
                "and remove totals and notes.",
            )
    return Numbering(whole or first_cells)


def numbers_of(table: Table, cells: Sequence[Cell], known: Numbering, what: str) -> Integers:
    numbers = [known.get(id_of(cell), -1) for cell in cells]
    if -1 in numbers:
        cell = cells[numbers.index(-1)]
        ids = ", ".join(map(str, list(known)[:8])) + (", ..." if len(known) > 8 else "")
        raise table.error(cell, f'there is no {what} "{cell.text}". Use one of the ids {ids}.')
    return np.array(numbers, dtype=np.int64)


def refuse_repeats(table: Table, cells: Sequence[Cell], numbers: Integers, what: str) -> None:
    first_lines: dict[int, int] = {}
    for cell, number in zip(cells, numbers.tolist(), strict=True):
        if number in first_lines:
            raise table.error(
                cell, f"this {what} is also in line {first_lines[number]}. Keep one of the two."
            )
        first_lines[number] = cell.line
