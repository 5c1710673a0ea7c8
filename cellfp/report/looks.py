"""One look for each algorithm. Dashes and markers tell them apart where there is no colour."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from cellfp.report.sheet import literal
from cellfp.report.words import proper_name


@dataclass(frozen=True)
class Look:
    colour: str
    dashes: tuple[float, ...]
    marker: str

    def line(self, **changes: Any) -> dict[str, Any]:
        """Arguments for `plot`. Markers are hollow, so that equal results do not hide each other."""
        style = (0, self.dashes) if self.dashes else "-"
        own = {"color": self.colour, "linestyle": style, "marker": self.marker, "markerfacecolor": "none"}
        return own | changes


# Colours are from Okabe and Ito's set, which colour-blind readers can tell apart.
BUILT_IN = {
    "fp": Look("#0072B2", (), "o"),
    "wmmse": Look("#D55E00", (4, 1.6), "s"),
    "wmmse-frugal": Look("#E69F00", (1, 1.2), "D"),
    "priced": Look("#009E73", (6, 1.4, 1, 1.4), "^"),
    "fixed-interference": Look("#CC79A7", (2.2, 2.2), "v"),
    "pipelined": Look("#332288", (12, 1.5), "*"),
    "local": Look("#117733", (1, 2), "+"),
    "uncoordinated": Look("#555555", (4, 1.2, 1, 1.2, 1, 1.2), "x"),
}
SPARE_COLOURS = ("#000000", "#56B4E9", "#882255", "#999933")
SPARE_DASHES = ((9, 2), (1, 3), (7, 1.5, 3, 1.5))
SPARE_MARKERS = "P<>ph"


def looks_of(algorithms: Sequence[str]) -> dict[str, Look]:
    """Users' own algorithms take the spare looks in their order."""
    spare = map(Look, cycle(SPARE_COLOURS), cycle(SPARE_DASHES), cycle(SPARE_MARKERS))
    return {name: BUILT_IN.get(name) or next(spare) for name in algorithms}


def label_of(algorithm: str, width: int = 30) -> str:
    return literal(proper_name(algorithm), width)


def key_of(looks: dict[str, Look], **changes: Any) -> list[tuple[Artist, str]]:
    return [(Line2D([], [], **look.line(**changes)), label_of(name)) for name, look in looks.items()]


def marked_every(count: int, place: int) -> slice:
    """About eight markers on a line, staggered between algorithms."""
    step = max(count // 8, 1)
    return slice(place * step // 3 % step, None, step)
