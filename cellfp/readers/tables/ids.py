"""The ids by which CSV files name stations and users, and the numbers from 0 that cellfp gives them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count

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
HEXADECIMAL = re.compile(r"\d+[eE]\d+")  # a program that means a power of ten gives it a sign


class Numbering(dict[Id, int]):
    """Each id's number. Where a site list has a row for each band, several ids may share one."""

    def __init__(
        self,
        numbers: Iterable[tuple[Id, int]],
        written: Sequence[str],
        by_kind: Mapping[str, list[tuple[Id, int]]] | None = None,
    ) -> None:
        super().__init__(numbers)
        self.written = written  # for each number, its id as the file spells it
        self.by_kind = by_kind or {}  # each of a site list's columns of ids

    def under(self, table: Table, title: Cell) -> "Numbering":
        """By the ids that a column of another file means, if it has this heading."""
        own = self.by_kind.get(kind_of(title))
        if own is None:
            self._refuse_rivals(table, title)
            return self
        if not tells_apart(own):
            raise table.error(
                title,
                f'"{title.text}" does not tell the stations apart, since the site list repeats or lacks such '
                'ids. Give both files a column "station", with another id for each cell.',
            )
        return Numbering(own, self.written)

    def _refuse_rivals(self, table: Table, title: Cell) -> None:
        if "station" in self.by_kind:
            return
        for kind, own in self.by_kind.items():
            if any(self.get(id_, number) != number for id_, number in own):
                raise table.error(
                    title,
                    f"these stations could be named by the site list's {kind} column or by another. "
                    'There, head the column that is meant "station".',
                )


def tells_apart(numbers: Collection[tuple[Id, int]]) -> bool:
    """Whether no id is blank, and none has two numbers."""
    return "" not in dict(numbers) and len(dict(numbers)) == len(set(numbers))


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
    if not (THOUSANDS_OR_DECIMALS.fullmatch(cell.text) or HEXADECIMAL.fullmatch(cell.text)):
        for value in readings(cell.text):
            if value is not None and value.is_integer() and abs(value) < 2**53:
                return int(value)
    return cell.text.casefold()


def numbering(table: Table, cells: Sequence[Cell], may_mix: bool = False) -> Numbering:
    """Whole numbers go in rising order, so that sorting the rows changes nothing. Others go as they come.

    Among gains, a name amid numbers is more likely a note than an id. Lists of places `may_mix` the two.
    """
    first_cells: dict[Id, Cell] = {}
    for cell in cells:
        first_cells.setdefault(id_of(cell), cell)
    whole = sorted(id_ for id_ in first_cells if isinstance(id_, int))
    for id_, cell in first_cells.items():
        if not cell.text:
            raise table.error(cell, "an id is missing. Fill it in.")
        if whole and THOUSANDS_OR_DECIMALS.fullmatch(cell.text):
            raise table.error(cell, f'"{cell.text}" could be a name or a number. Leave out the mark in it.')
        if whole and isinstance(id_, str) and not may_mix:
            raise table.error(
                cell,
                f'"{cell.text}" does not look like an id. Use whole numbers throughout or names throughout, '
                "and remove totals and notes.",
            )
    refuse_totals(table, first_cells.values())
    ordered = whole if len(whole) == len(first_cells) else list(first_cells)
    return Numbering(zip(ordered, count()), [first_cells[id_].text for id_ in ordered])


def refuse_totals(table: Table, cells: Iterable[Cell]) -> None:
    for cell in cells:
        if cell.text.casefold() in SUMMARY_ROWS:
            raise table.error(cell, f'"{cell.text}" does not look like an id. Remove totals and notes.')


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
