"""An answer, in a terminal. A table that is too wide is split; a number never is."""

import re
import textwrap

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from cellfp.report.answer import Answer
from cellfp.report.text_table import DIGIT_SPACE, Column, Table

GAP = 2
GLUE = "\0"  # a space at which no line breaks; users' text has had its control characters spelt out
WIDEST_NAME = 24
NARROWEST_TEXT = 16


def print_answer(answer: Answer, with_details: bool = False) -> None:
    printer = _Printer(console := Console())
    printer.paragraph(answer.headline, "bold")
    for sentence in answer.findings:
        printer.paragraph(sentence, indent="- ")
    printer.table(answer.table.at_a_glance())
    for caveat in answer.caveats:
        printer.paragraph(caveat, "yellow", indent="! ")
    if with_details:
        for table in answer.more_tables:
            printer.table(table.at_a_glance())
        for sentence in answer.more_findings:
            console.print()
            printer.paragraph(sentence)
    console.print()


class _Printer:
    def __init__(self, console: Console) -> None:
        self._console, self._room = console, console.width
        # Widths are settled here. Rich would cut numbers short to fit a narrow terminal.
        console.size = 10_000, console.height

    def table(self, table: Table) -> None:
        indent = "  " * any(label for label, _ in table.sections)
        names = Column("", "algorithm", [indent + name for name in table.algorithms], is_text=True)
        names_width = min(self._width(names), WIDEST_NAME)
        self._console.print()
        self.paragraph(table.title, "bold")
        for columns in self._split(table.columns, self._room - names_width):
            widths = [names_width, *map(self._width, columns)]
            if columns[-1].is_text:
                spare = self._room - sum(widths[:-1]) - GAP * len(columns)
                widths[-1] = max(min(widths[-1], spare), NARROWEST_TEXT)
            self._part(table, [names, *columns], widths)
            self._console.print()
        self.paragraph(" ".join(table.notes), "dim")

    def _part(self, table: Table, columns: list[Column], widths: list[int]) -> None:
        headings = [[column.heading for column in columns], [column.unit for column in columns]]
        self._rows(columns, widths, headings, "bold")
        self._console.print(self._text("-" * (sum(widths) + GAP * (len(widths) - 1)), "dim"))
        for label, rows in table.sections:
            if label:
                # Only after a comma may it wrap, or a number could lose its unit.
                self.paragraph(re.sub("(?<!,) ", GLUE, label), "cyan")
            self._rows(columns, widths, [[column.cells[row] for column in columns] for row in rows])

    def _rows(self, columns: list[Column], widths: list[int], rows: list[list[str]], style: str = "") -> None:
        grid = Grid.grid()
        for place, width in enumerate(widths):
            if place:
                grid.add_column(width=GAP)
            grid.add_column(width=width, overflow="fold")
        for row in rows:
            cells = []
            for column, width, content in zip(columns, widths, row, strict=True):
                text = self._text(content, style)
                # Rich's own right-justifying drops the trailing space that keeps a column in line.
                text.pad_left(0 if column.is_text else width - text.cell_len)
                cells += [Text(), text]
            grid.add_row(*cells[1:])
        self._console.print(grid)

    def _split(self, columns: list[Column], room: int) -> list[list[Column]]:
        """Into as few parts as fit, and between groups if that takes no more."""

        def filled(between_groups: bool) -> list[list[Column]]:
            parts: list[list[Column]] = []
            left = -1
            for column in columns:
                need = GAP + (NARROWEST_TEXT if column.is_text else self._width(column))
                if need > left or (between_groups and column.opens_group):
                    parts.append([])
                    left = room
                parts[-1].append(column)
                left -= need
            return parts

        return min(filled(True), filled(False), key=len)

    def _width(self, column: Column) -> int:
        return max(cell_len(self._plain(text)) for text in (column.heading, column.unit, *column.cells))

    def paragraph(self, text: str, style: str = "", indent: str = "") -> None:
        wrapper = textwrap.TextWrapper(
            self._room, indent, " " * len(indent), break_long_words=False, break_on_hyphens=False
        )
        lines = wrapper.wrap(self._plain(re.sub(r"(?<=\d) ± ", f"{GLUE}±{GLUE}", text)))
        self._console.print(Text("\n".join(lines).replace(GLUE, " "), style))

    def _text(self, text: str, style: str) -> Text:
        return Text(self._plain(text), style)

    def _plain(self, text: str) -> str:
        """In characters that the output can take."""
        encoding = self._console.encoding
        sign = "±" if "±".encode(encoding, "ignore") else "+-"
        text = text.replace(DIGIT_SPACE, " ").replace("±", sign)
        return text.encode(encoding, "backslashreplace").decode(encoding)
