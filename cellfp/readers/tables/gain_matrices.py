"""Which cells of a CSV matrix are gains: not its ids, its summaries, or the blanks around it."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.keys.numerals import is_number, readings
from cellfp.readers.gain_scales import NO_LINK
from cellfp.readers.settings import GainScale
from cellfp.readers.tables import ids
from cellfp.readers.tables.csv_files import INFINITY, Cell, Row, Table, heading

SUMMARY_WORDS = (
    "best|strongest|weakest|worst|serving|max|maximum|min|minimum|mean|average|avg|median|sum|total"
)
SUMMARY_HEADING = re.compile(
    rf"(row|col|column|path|gain|loss|db)*({SUMMARY_WORDS})(path|gain|loss|db|station|server|site|cell|bs|id)*"
)
ROUNDING_DB = 0.5  # a summary may have fewer decimals than its values


def with_blank_corner(table: Table, scale: GainScale) -> Table | None:
    """The table below a header whose first cell is blank, as pandas and R write a matrix with ids."""
    rows = table.without_comments()
    widest = max(map(len, rows), default=0)
    header = next((row for row in rows if len(row) == widest > 1), None)
    if header is None or heading(header[0]) not in ("", "unnamed0"):
        return None
    down = [row[0] for row in rows if row[0].line > header[0].line]
    if not (down and _are_ids(header[1:], scale) and _are_ids(down, scale)):
        return None
    return table.below(table.rows.index(header))


def _are_ids(cells: list[Cell], scale: GainScale) -> bool:
    """As opposed to the values of a bare matrix whose first one is missing."""
    found = [ids.id_of(cell) for cell in cells]
    whole = [id_ for id_ in found if isinstance(id_, int)]
    if any(not c.text or (isinstance(i, str) and _is_level(c)) for c, i in zip(cells, found, strict=True)):
        return False
    return not whole or (min(whole) >= 0 and (scale != "loss-db" or min(whole) <= 1))


def without_summaries(
    table: Table, id_column: int, across: Collection[ids.Id], down: Collection[ids.Id]
) -> tuple[Table, list[str]]:
    """Without a column or row such as "best" or "Max". The ids that other files know are never such."""
    order = [id_column, *(place for place in range(len(table.header)) if place != id_column)]
    grid = [[row[place] for place in order] for row in (table.header, *table.rows)]
    warnings = []
    for known, what in ((across, "column"), (down, "row")):
        first, *lines = (list(line) for line in zip(*grid, strict=True))
        kept, found = _sifted(lines, known, what)
        grid = [first, *kept]  # transposed, so that the second pass sees the rows and restores the order
        warnings += [f"{table.path}: {warning}" for warning in found]
    return replace(table, header=grid[0], rows=grid[1:]), warnings


def _sifted(lines: list[Row], known: Collection[ids.Id], what: str) -> tuple[list[Row], list[str]]:
    """Each line is an id and its values. It goes only if both its name and its values say so."""
    levels = np.array([[_rough_value(cell) for cell in line[1:]] for line in lines])
    is_new = np.array([ids.id_of(line[0]) not in known for line in lines])
    is_named = is_new & [SUMMARY_HEADING.fullmatch(heading(line[0])) is not None for line in lines]
    if is_named.all():
        return lines, []
    plain = levels[~is_named]
    plain_ids = {ids.id_of(line[0]) for line, named in zip(lines, is_named, strict=True) if not named}
    extremes = [plain.max(axis=0), plain.min(axis=0)]
    kept, warnings = [], []
    for line, values, new, named in zip(lines, levels, is_new, is_named, strict=True):
        name = f'the {what} "{line[0].text}"'
        if named and (_is_statistic(values, plain) or {*map(ids.id_of, line[1:])} <= plain_ids):
            warnings.append(f"{name} sums up the others, and is left out.")
            continue
        kept.append(line)
        if named or (new and any(_repeats_extreme(values, extreme, plain) for extreme in extremes)):
            warnings.append(f"{name} is read as gains of its own. If it sums up the others, remove it.")
    return kept, warnings


def _is_statistic(values: Reals, others: Reals) -> bool:
    with np.errstate(all="ignore"):
        power_db = 10 * np.log10(np.sum(10 ** (-np.abs(others) / 10), axis=0))
        statistics = [summary(others, axis=0) for summary in (np.max, np.min, np.mean, np.median, np.sum)]
        statistics += [power_db, power_db - 10 * np.log10(len(others))]
        return len(others) > 1 and any(np.allclose(values, s, rtol=0, atol=ROUNDING_DB) for s in statistics)


def _repeats_extreme(values: Reals, extreme: Reals, lines: Reals) -> bool:
    """Whether each value is the extreme and stands in another line too, though no line is a copy."""
    if not np.array_equal(values, extreme) or not np.isfinite(values).all():
        return False
    equal = lines == values
    return bool((equal.sum(axis=0) > 1).all() and equal.all(axis=1).sum() == 1)


def _rough_value(cell: Cell) -> float:
    if INFINITY.fullmatch(cell.text):
        return -np.inf if cell.text.startswith("-") else np.inf
    found = [value for value in readings(cell.text) if value is not None]
    return min(found, key=abs, default=np.nan)


def bare_rows(table: Table, scale: GainScale) -> tuple[list[Row], list[str]]:
    """The rows of a matrix without ids, and warnings. Its values are known by their places alone."""
    rows = table.without_comments()
    if not rows:
        raise table.error(table.rows[-1][0], "there are only comments. Add the gains.")
    first = next((place for place, row in enumerate(rows) if any(map(_is_level, row))), 0)
    titles, rows = rows[:first], rows[first:]
    for row in rows:
        if len(row) != len(rows[0]):
            raise table.error(
                row[0], f"there are {len(row)} values, and {len(rows[0])} in the first row. Fill every row."
            )
    for what, cells in (("row", rows[0]), ("column", [row[0] for row in rows])):
        found = [ids.id_of(cell) for cell in cells]
        if len(found) > 1 and found in (list(range(len(found))), list(range(1, len(found) + 1))):
            raise table.error(
                cells[0], f"the first {what} counts up like ids. Remove it, or give ids to rows and columns."
            )
    warnings = [
        f"{table.path}, line {row[0].line} is taken for a heading, and the columns are read in their order."
        for row in titles
        if len(row) == len(rows[0])
    ]
    return rows, warnings + _check_blanks(table, rows, titles, NO_LINK[scale])


def _check_blanks(table: Table, rows: list[Row], titles: list[Row], no_link: str) -> list[str]:
    """Blanks that would shift a value's id are refused. Those that are more likely spacing get a warning."""
    fill = f"Write {no_link} in each cell if it is a station or user without links"
    first, last = rows[0][0].line, rows[-1][0].line
    gaps = [line for line in table.empty_lines if first < line < last]
    if len(gaps) >= len(rows) - 1 > 1:  # every line end is doubled
        gaps = []
    blanks = table.blank_lines + (gaps if len(rows[0]) == 1 else [])  # a single column has no delimiters
    blanks = [line for line in blanks if not titles or line > titles[-1][0].line]
    is_below_title = bool(titles) and len(titles[-1]) < len(rows[0])
    if shifting := [line for line in blanks if (first if is_below_title else 0) < line < last]:
        raise table.error(Cell("", min(shifting)), f"this row is blank. {fill}, or else remove the row.")
    if table.margin:
        raise table.error(rows[0][0], f"the first column is blank. {fill}, or else remove the column.")
    around = [("row", line) for line in (blanks or gaps)[:1]]
    around += [("last column", first)] if all(row[0].line in table.padded_lines for row in rows) else []
    return [f"{table.path}, line {line}: a blank {what} is left out. {fill}." for what, line in around]


def _is_level(cell: Cell) -> bool:
    return is_number(cell.text) or bool(INFINITY.fullmatch(cell.text)) or cell.text.lower() == "nan"
