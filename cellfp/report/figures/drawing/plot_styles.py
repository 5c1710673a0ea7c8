"""One style for each algorithm. Dashes and markers tell them apart where there is no colour."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cellfp.base.arrays import Reals
from cellfp.report.figures.drawing.sheet import Key, literal
from cellfp.results.words import proper_name


@dataclass(frozen=True)
class PlotStyle:
    colour: str
    dashes: tuple[float, ...]
    marker: str
    is_filled: bool = False  # as only users' own are

    def line(self, **changes: Any) -> dict[str, Any]:
        """Arguments for `plot`. Markers are hollow, so that equal results do not hide each other."""
        style = (0, self.dashes) if self.dashes else "-"
        own: dict[str, Any] = {
            "color": self.colour,
            "linestyle": style,
            "marker": self.marker,
            "markerfacecolor": "none",
        }
        own |= {"markerfacecolor": self.colour, "linewidth": 1.8} if self.is_filled else {}
        return own | changes

    def plot(self, axes: Axes, x: Reals, means: Reals, spreads: Reals, **changes: Any) -> None:
        """With a bar for each interval. NaN stands for none."""
        axes.plot(x, means, **self.line(**changes))
        if not np.isnan(spreads).all():
            axes.errorbar(x, means, spreads, fmt="none", color=self.colour, elinewidth=0.7, capsize=1.3)


# Colours are from Okabe and Ito's set, which colour-blind readers can tell apart.
BUILT_IN = {
    "fp": PlotStyle("#0072B2", (), "o"),
    "fp-plain": PlotStyle("#88CCEE", (3, 1), "p"),
    "wmmse": PlotStyle("#D55E00", (4, 1.6), "s"),
    "wmmse-frugal": PlotStyle("#E69F00", (1, 1.2), "D"),
    "priced": PlotStyle("#009E73", (6, 1.4, 1, 1.4), "^"),
    "fixed-interference": PlotStyle("#CC79A7", (2.2, 2.2), "v"),
    "pipelined": PlotStyle("#332288", (12, 1.5), "*"),
    "local": PlotStyle("#8C6D31", (1, 2), "+"),
    "uncoordinated": PlotStyle("#555555", (4, 1.2, 1, 1.2, 1, 1.2), "x"),
    "central": PlotStyle("#AA4499", (8, 3), "1"),
}
SPARE_COLOURS = ("#000000", "#EE3377", "#999933", "#882255")
SPARE_DASHES = ((4, 1, 1.5, 1), (1, 2.5), (2.5, 3))
SPARE_MARKERS = "P<>Xh"


def styles_of(algorithms: Sequence[str], among: Container[str] | None = None) -> dict[str, PlotStyle]:
    """Users' own algorithms take the spare styles in their order, whichever of them are drawn."""
    spare = map(PlotStyle, cycle(SPARE_COLOURS), cycle(SPARE_DASHES), cycle(SPARE_MARKERS), cycle([True]))
    styles = {name: BUILT_IN.get(name) or next(spare) for name in algorithms}
    return {name: style for name, style in styles.items() if among is None or name in among}


def label_of(algorithm: str, width: int = 30) -> str:
    return literal(proper_name(algorithm), width)


def key_of(styles: dict[str, PlotStyle], **changes: Any) -> Key:
    return [(Line2D([], [], **style.line(**changes)), label_of(name)) for name, style in styles.items()]


def marked_every(count: int, place: int) -> slice:
    """About eight markers on a line, staggered between algorithms."""
    step = max(count // 8, 1)
    return slice(place * step // 3 % step, None, step)
