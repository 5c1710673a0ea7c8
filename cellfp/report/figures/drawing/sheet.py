"""The blank figure and its furniture: sizes for a two-column paper, fonts, legends and axes."""

import io
import logging
import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from cellfp.base.arrays import Integers
from cellfp.report.text_table import Table
from cellfp.results.words import escaped, printable

Key = list[tuple[Artist, str]]  # a legend's items
COLUMN_IN, PAGE_IN = 3.5, 7.16
CHARACTERS_PER_IN = 17
KEY_SHARE = 0.95  # of the sheet's width, at most, since text is not equally wide in every format
FONT = "STIXGeneral"  # matches a paper's Times, and comes with Matplotlib
STYLE = {
    "font.family": FONT,
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.labelsize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "figure.constrained_layout.hspace": 0.05,
    "figure.constrained_layout.wspace": 0.04,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "patch.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.4,
    "savefig.dpi": 240,
    # Publishers refuse Type 3 fonts, which are Matplotlib's default.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}


@contextmanager
def house_style() -> Iterator[None]:
    """The user's own settings neither reach the figures nor are changed by them."""
    subsetting = logging.getLogger("fontTools.subset")  # it tells every step to a program that logs
    level = subsetting.level
    subsetting.setLevel(logging.ERROR)
    try:
        with matplotlib.style.context(["default", STYLE]):
            yield
    finally:
        subsetting.setLevel(level)


class Sheet(Figure):
    """A figure that keeps its style when saved later, and shows itself in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with house_style():
            super().savefig(*args, **kwargs)

    def draw(self, renderer: RendererBase) -> None:
        """Once pyplot is in use, a notebook draws a figure without `savefig` or `_repr_png_`."""
        with house_style():
            super().draw(renderer)

    def freeze_layout(self) -> None:
        """Lay it out once. Otherwise each saving draws it twice."""
        with house_style():
            if engine := self.get_layout_engine():
                engine.execute(self)
            self.set_layout_engine(None)

    def png(self, **options: Any) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", **options)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png(dpi=130)

    def key(self, items: Key) -> None:
        """A legend above the panels, which takes no height from them."""
        labels = [label for _, label in items]
        for rows in range(1, len(items) + 1):
            legend = self.legend(
                [handle for handle, _ in items],
                [""] * len(items),
                loc="outside upper center",
                ncols=math.ceil(len(items) / rows),
            )
            # Set afterwards, since some releases of Matplotlib hide a label that begins with an underscore.
            for text, label in zip(legend.get_texts(), labels, strict=True):
                text.set_text(label)
            if rows == len(items) or legend.get_window_extent().width <= KEY_SHARE * self.bbox.width:
                break
            legend.remove()
        lines = rows * max(label.count("\n") + 1 for label in labels)
        self.set_figheight(self.get_figheight() + 0.1 + 0.19 * lines)


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    title: str
    caption: str
    figure: Sheet
    table: Table | None = None


def new_sheet(width_in: float, height_in: float) -> Sheet:
    return Sheet(figsize=(width_in, height_in), layout="constrained")


def panels(count: int, height_in: float, most_across: int = 3, **sharing: Any) -> tuple[Sheet, list[Axes]]:
    """So many panels of this height, in even rows."""
    rows = math.ceil(count / most_across)
    across = math.ceil(count / rows)
    sheet = new_sheet(COLUMN_IN if across == 1 else PAGE_IN, rows * height_in)
    axes: list[Axes] = list(sheet.subplots(rows, across, squeeze=False, **sharing).flat)
    for unused in axes[count:]:
        unused.remove()
    return sheet, axes[:count]


def literal(text: str, width: int = 34) -> str:
    """A user's text, wrapped, so that Matplotlib finds no formula in it and misses no glyph."""
    font = font_manager.get_font(font_manager.findfont(FONT))
    drawable = "".join(c if font.get_char_index(ord(c)) else escaped(c) for c in printable(text))
    lines = textwrap.wrap(drawable, width, break_on_hyphens=False) or ['""']
    if len(lines) > 4:
        lines[2:-1] = ["..."]
    return "\n".join(lines).replace("$", r"\$")


def whole_ticks(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def plain_ticks(axis: Axis) -> None:
    """As 12,000 and 0.1, also on a logarithmic axis."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}".replace("-", "\N{MINUS SIGN}")))


def logarithmic_x(axes: Axes, label: str) -> None:
    """Call it once all is drawn, since the ticks follow the range."""
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    plain_ticks(axes.xaxis)


def evenly(count: int, most: int) -> Integers:
    """At most so many of the places from 0, with both ends."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def from_zero(axes: Axes, highest: float) -> None:
    axes.set_ylim(0, 1.06 * highest or 1)
