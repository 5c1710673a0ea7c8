"""A table as text in rows and columns. The terminal, the page, a notebook and LaTeX each lay it out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from cellfp.results.entry import Entry
from cellfp.results.points import Difference, Point, entries_of
from cellfp.results.words import assignments, printable

DIGIT_SPACE = "\u2007"
MOST_SECTIONS_AT_A_GLANCE = 50


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str  # the heading's second line
    cells: list[str]
    is_text: bool = False
    opens_group: bool = False  # the place to break a table that is too wide


@dataclass(frozen=True)
class Table:
    title: str
    sections: list[tuple[str, range]]  # a label, which may be empty, and its rows
    algorithms: list[str]  # each row's heading
    columns: list[Column]
    notes: list[str] = field(default_factory=list)

    def at_a_glance(self) -> "Table":
        if len(self.sections) <= MOST_SECTIONS_AT_A_GLANCE:
            return self
        note = (
            f"These are the first {MOST_SECTIONS_AT_A_GLANCE} of {len(self.sections):,} points. "
            "The summary and the report have them all."
        )
        return replace(self, sections=self.sections[:MOST_SECTIONS_AT_A_GLANCE], notes=[note, *self.notes])


def by_point(title: str, points: Sequence[Point], columns: list[Column], notes: list[str]) -> Table:
    """With a row for each algorithm at each point."""
    return by_section(
        title, [(assignments(point.values), entries_of([point])) for point in points], columns, notes
    )


def by_section(
    title: str, sections: list[tuple[str, list[Entry]]], columns: list[Column], notes: list[str]
) -> Table:
    rows: list[tuple[str, range]] = []
    algorithms: list[str] = []
    for label, entries in sections:
        rows.append((label, range(len(algorithms), len(algorithms) + len(entries))))
        algorithms += [printable(entry["algorithm"]) for entry in entries]
    return Table(title, rows, algorithms, columns, notes)


def column_of(heading: str, unit: str, entries: list[Entry], cell: Callable[[Entry], str]) -> Column:
    return Column(heading, unit, [cell(entry) for entry in entries])


def interval_cells(
    values: Sequence[Difference | None], is_difference: bool = False, decimals: int = 2
) -> list[str]:
    """Padded, so that the decimal points stand in line."""
    spreads = [
        "" if not value or value.half_width is None else f"{value.half_width:,.{decimals}f}"
        for value in values
    ]
    width = max(map(len, spreads))
    has_stars = is_difference and any(value and value.is_clear for value in values)
    cells = []
    for value, spread in zip(values, spreads, strict=True):
        mean = f"{value.mean:{'+' * is_difference}z,.{decimals}f}" if value else ""
        star = ("*" if value and value.is_clear else DIGIT_SPACE) * has_stars
        cells.append(mean + (f" ± {spread.rjust(width, DIGIT_SPACE)}{star}" if spread else ""))
    return cells
