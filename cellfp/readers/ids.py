"""The ids by which CSV files name stations and users, and the numbers from 0 that cellfp gives them."""

from collections.abc import Sequence

import numpy as np

from cellfp.keys.numerals import THOUSANDS_OR_DECIMALS, readings
from cellfp.network.arrays import Integers
from cellfp.readers.tables import Cell, Table

Id = int | str
Numbering = dict[Id, int]

STATION_HEADINGS = {name + end for name in ("station", "site", "bs", "cell") for end in ("", "id")}
USER_HEADINGS = {name + end for name in ("user", "ue") for end in ("", "id")}
SUMMARY_ROWS = ("total", "totals", "sum", "mean", "average")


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
    return {id_: number for number, id_ in enumerate(whole or first_cells)}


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
