"""CSV files as spreadsheets save them: any usual delimiter and decimal mark, titles and empty rows."""

import csv
import io
import itertools
import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Flags, Reals
from cellfp.errors import InputError
from cellfp.keys.numerals import THOUSANDS_OR_DECIMALS, is_number, plain_characters, readings
from cellfp.readers.tables.angles import angle_of
from cellfp.readers.text import read_text

# The comma comes late, because it may also be the decimal mark.
DELIMITERS = (";", "\t", "|", ",", " ")
LINES_SAMPLED = 50
INFINITY = re.compile(r"[+-]?(inf|infinity|\u221e)", re.IGNORECASE)
BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
# A quotation mark within a value, as after an angle's seconds, opens nothing.
QUOTED = re.compile(r'(?<![^;\t|, ])"(?:[^"]|"")*"')


class Cell(NamedTuple):
    text: str
    line: int
    column: str = ""  # its heading, if messages are to name it


Row = list[Cell]


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    rows: list[Row]  # none is empty
    header: Row
    # What was trimmed, which matters where values are known by their places.
    margin: int  # blank columns on the left
    blank_lines: list[int]  # of blank cells
    empty_lines: list[int]  # without even a delimiter
    padded_lines: set[int]  # with blank cells after their last value

    def error(self, cell: Cell, complaint: str) -> InputError:
        column = f', column "{cell.column}"' if cell.column else ""
        return InputError(f"{self.path}{column}, line {cell.line}: {complaint}")

    def refuse_rows(self, is_wrong: Flags, complaint: str, place: int | None = None) -> None:
        """Names the first wrong row, and the column at `place`."""
        if is_wrong.any():
            row = is_wrong.argmax()
            raise self.error(self.rows[row][0] if place is None else self.column(place)[row], complaint)

    def without_comments(self, start: int = 0) -> list[Row]:
        return [row for row in self.rows[start:] if not _is_comment(row)]

    def header_places(self) -> list[int]:
        """Where the header may be, likeliest first. It may be a comment, as numpy.savetxt writes it."""

        def is_prose(place: int) -> bool:
            # Between spaces, each word of a comment looks like a heading.
            if self.delimiter != " " or not _is_comment(self.rows[place]):
                return False
            return len(self.rows[place]) != max(map(len, self.without_comments(place)), default=0)

        places = [place for place in range(min(len(self.rows), LINES_SAMPLED)) if not is_prose(place)]
        return sorted(places, key=lambda place: _is_comment(self.rows[place]))

    def below(self, place: int) -> "Table":
        """The table whose header is the row at this place. Rows are filled up to the header's length."""
        header, rows = self.rows[place], self.without_comments(place + 1)
        if not rows:
            raise self.error(header[0], "there is no row below the header. Add the data.")
        # Sorting a sheet can move its header down, and the rows above would then pass for titles.
        for row in self.rows[:place]:
            if not _is_comment(row) and _looks_like(row, rows[:LINES_SAMPLED]):
                raise self.error(
                    row[0],
                    f"this looks like data, but the header is in line {header[0].line}. "
                    'Move the header above it, or begin the row with "# ".',
                )
        for row in rows:
            row += [Cell("", row[0].line)] * (len(header) - len(row))
            if len(row) > len(header):
                raise self.error(
                    row[0],
                    f"there are {len(row)} values for {len(header)} headings. "
                    "With decimal commas, separate the values by semicolons.",
                )
        return replace(self, rows=rows, header=header)

    def with_header(self, *needed: Collection[str]) -> "Table | None":
        """The table below the first row that has one heading from each collection."""
        for place in self.header_places():
            headings = {heading(cell) for cell in self.rows[place]}
            if all(not headings.isdisjoint(names) for names in needed):
                return self.below(place)
        return None

    def find(self, names: Collection[str], otherwise: Collection[str] = ()) -> int | None:
        """The place of the one column with any of these headings, or else of the first with the others."""
        places = [place for place, cell in enumerate(self.header) if heading(cell) in names]
        if len(places) > 1:
            both = " and ".join(f'"{self.header[place].text}"' for place in places)
            raise self.error(self.header[0], f"the columns {both} mean the same. Keep one.")
        places += [place for place, cell in enumerate(self.header) if heading(cell) in otherwise]
        return places[0] if places else None

    def column(self, place: int) -> list[Cell]:
        title = self.header[place].text
        return [Cell(row[place].text, row[place].line, title) for row in self.rows]

    def unused_warnings(self, used: Collection[int | None]) -> list[str]:
        unused = [f'"{c.text}"' for place, c in enumerate(self.header) if place not in used and c.text]
        return [f"{self.path}: cellfp does not use the column {', '.join(unused)}."] if unused else []

    def numbers(self, cells: Sequence[Cell], is_small: bool = False, no_link: str = "") -> Reals:
        """The cells' values, under the one decimal mark that fits all.

        Small values, as decibels and degrees are, never reach 1000. Gains say how they spell `no_link`.
        """
        pairs = [self._readings(cell, is_small, no_link) for cell in cells]
        not_point, not_comma = (
            next((cell for cell, pair in zip(cells, pairs, strict=True) if pair[side] is None), None)
            for side in (0, 1)
        )
        if not_point and not_comma:
            raise self.error(
                not_point,
                f'"{not_point.text}" has a decimal comma, but "{not_comma.text}" in line {not_comma.line} '
                "has a decimal point. Use one of the two throughout.",
            )
        if not not_point and not not_comma:
            for cell, (with_point, with_comma) in zip(cells, pairs, strict=True):
                # Where commas separate the values, a point is the decimal mark.
                if with_point != with_comma and (self.delimiter != "," or "," in cell.text):
                    raise self.error(
                        cell,
                        f'"{cell.text}" could mean {with_point:g} or {with_comma:g}. '
                        "Leave out the thousands mark, or write a fourth decimal.",
                    )
        return np.array([pair[1 if not_point else 0] for pair in pairs], dtype=np.float64)

    def _readings(self, cell: Cell, is_small: bool, no_link: str) -> tuple[float | None, float | None]:
        if no_link and INFINITY.fullmatch(cell.text):
            return (-math.inf, -math.inf) if cell.text.startswith("-") else (math.inf, math.inf)
        pair = readings(cell.text)
        if is_small and THOUSANDS_OR_DECIMALS.fullmatch(cell.text):
            return (pair.with_point, None) if "." in cell.text else (None, pair.with_comma)
        if not any(value is not None and math.isfinite(value) for value in pair):
            found = f'"{cell.text[:40]}" is not a finite number' if cell.text else "a value is missing"
            mend = f", or {no_link} where there is no link" if no_link else ""
            raise self.error(cell, f"{found}. Write a number without a unit{mend}.")
        return pair


def heading(cell: Cell) -> str:
    """A heading in letters and digits alone, so that "Gain (dB)" and "gain_db" are the same."""
    return re.sub(r"[\W_]+", "", cell.text.casefold())


def spellings(*parts: Iterable[str]) -> set[str]:
    """The headings that join one choice from each part."""
    return set(map("".join, itertools.product(*parts)))


def is_blank(cell: Cell) -> bool:
    """Empty, or what a program writes for that."""
    return cell.text.casefold() in BLANKS


def read_table(path: Path) -> Table:
    content = read_text(path).content
    lines = [line for line in content.split("\n") if line.strip() and not line.lstrip().startswith("# ")]
    delimiter = next((d for d in DELIMITERS if _separates(d, lines[-LINES_SAMPLED:])), ",")
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        written = [(reader.line_num, texts) for texts in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check the quotation marks.") from None
    rows = [[Cell(plain_characters(text), line) for text in texts] for line, texts in written]
    # Spaces at a line's end are no cell.
    padded = {row[0].line for row in rows if len(row) > 1 and not row[-1].text and delimiter != " "}
    blank = [row[0].line for row in rows if len(row) > 1 and not any(cell.text for cell in row)]
    for row in rows:
        while row and not row[-1].text:
            row.pop()
        if delimiter == " " and len(row) > 1 and row[0].text == "#":  # a header from numpy.savetxt
            row[:2] = [Cell(f"# {row[1].text}", row[1].line)]
    empty = [line for (line, texts), row in zip(written, rows, strict=True) if not row and len(texts) < 2]
    rows = [row for row in rows if row]
    if not rows:
        raise InputError(f"{path} is empty. Save the table again.")
    margin = min(next(place for place, cell in enumerate(row) if cell.text) for row in rows)
    return Table(path, delimiter, [row[margin:] for row in rows], [], margin, blank, empty, padded)


def _separates(delimiter: str, lines: list[str]) -> bool:
    # Titles and notes need not hold the delimiter, so only lines with digits count.
    unquoted = [QUOTED.sub("0", line).strip(" ") for line in lines if re.search(r"\d", line)]
    return 2 * sum(delimiter in line for line in unquoted) >= max(len(unquoted), 1)


def _looks_like(row: Row, rows: list[Row]) -> bool:
    """Whether it has numbers just where the first row has, or wherever all have, as for coordinates."""
    own, first = ([is_number(cell.text) for cell in cells] for cells in (row, rows[0]))
    filled = [
        cell
        for cell, *below in zip(row, *rows, strict=False)
        if not is_blank(cell) and all(map(_is_value, below))
    ]
    return (any(own) and own == first) or (len(filled) > 1 and all(map(_is_value, filled)))


def _is_value(cell: Cell) -> bool:
    return is_number(cell.text) or bool(angle_of(cell.text))


def _is_comment(row: Row) -> bool:
    # Not "#N/A" or "#1", which stand for a value or an id.
    return row[0].text == "#" or row[0].text.startswith("# ")
