"""Log-utility against each swept key, with paired intervals."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cellfp.report.figures.drawing.plot_styles import key_of, marked_every, styles_of
from cellfp.report.figures.drawing.sheet import (
    CHARACTERS_PER_IN,
    PAGE_IN,
    Chart,
    Key,
    Sheet,
    evenly,
    literal,
    new_sheet,
)
from cellfp.report.figures.drawing.swept_axis import swept_axis
from cellfp.report.findings.best_rounds import best_of
from cellfp.report.source import Source
from cellfp.results.entry import Entry
from cellfp.results.points import (
    ROUNDS,
    Difference,
    Series,
    difference,
    entries_of,
    extent,
    series_along,
    swept_keys,
    timed_series,
    with_files,
)
from cellfp.results.statistics import merits
from cellfp.results.words import assignments, printable, proper_name, written

MOST_ACROSS = 5
MOST_SERIES = 10
MOST_BARS = 12  # beyond it, intervals are a band
CLEAR_BEST: dict[str, Any] = {"marker": "*", "markersize": 11, "markeredgewidth": 0.7, "linestyle": "none"}
DOUBTFUL_BEST = CLEAR_BEST | {"markerfacecolor": "white"}


def best_rounds_charts(source: Source) -> Iterator[Chart]:
    yield from _charts_of(source, timed_series(source.points), marks_best=True)


def charts(source: Source) -> Iterator[Chart]:
    by_key = {key: series_along(source.points, key) for key in swept_keys(source.points)}
    if timed_series(source.points):
        del by_key[ROUNDS]
    # In a grid, the key with the most values is likely the experiment's subject.
    for every in sorted(by_key.values(), key=len):
        yield from _charts_of(source, every, marks_best=False)


def _charts_of(source: Source, every: list[Series], marks_best: bool) -> Iterator[Chart]:
    places = evenly(len(every), MOST_SERIES)
    for part in np.array_split(places, math.ceil(len(places) / MOST_ACROSS)) if every else []:
        yield _Sweep(source, [every[place] for place in part], marks_best).chart(len(every))


class _Sweep:
    """One figure. Each series has a panel of means, one of changes and one of gaps between algorithms."""

    def __init__(self, source: Source, series: list[Series], marks_best: bool) -> None:
        self._series, self._marks_best = series, marks_best
        self._key, self._looks = series[0].key, styles_of(source.algorithms)
        self._first_algorithm = source.algorithms[0]
        self._points = [point for own in series for point in own.points]
        self._is_per_user = len({point.sizes["users"] for point in self._points}) > 1
        self._values = [point.values[self._key] for point in series[0].points]
        self._axis = swept_axis(self._key, self._values)
        self._is_dense = self._axis.is_numeric and len(self._values) > MOST_BARS

    def chart(self, series_in_all: int) -> Chart:
        labels = self._labels()
        sheet, grid, width_in = self._blank(len(labels))
        for series, own in zip(self._series, grid, strict=True):
            for algorithm in self._looks:
                self._draw(own, series, algorithm)
            for axes in own:
                self._axis.apply(axes, width_in)
            for axes in own[1:]:
                axes.axhline(0, color="0.45", linewidth=0.6, zorder=1)
            if len(self._series) > 1:
                own[0].set_title(_panel_title(series, int(width_in * CHARACTERS_PER_IN)), fontsize=8)
        for axes, label in zip(grid[0], labels, strict=True):
            axes.set_ylabel(label)
        sheet.supxlabel(literal(self._axis.label, 90))
        sheet.align_ylabels()
        sheet.key(key_of(self._looks, **self._joining()) + self._key_of_best())
        name = "sweep-" + re.sub("[^a-z0-9]+", "-", self._key.lower())[:80].strip("-")
        title = f"Sweep of {printable(self._key)}"
        if self._marks_best:
            name, title = "best-rounds", "The best number of rounds"
        return Chart(name, title, self._caption(series_in_all), sheet)

    def _blank(self, measures: int) -> tuple[Sheet, list[list[Axes]], float]:
        """The axes by series and measure, and the width of each."""
        count = len(self._series)
        if count == 1:
            sheet = new_sheet(PAGE_IN, 2.3)
            return sheet, [list(sheet.subplots(1, measures))], PAGE_IN / measures - 0.7
        sheet = new_sheet(PAGE_IN, 0.6 + 1.55 * measures)
        grid = sheet.subplots(measures, count, sharex="col", sharey="row")
        return sheet, grid.T.tolist(), (PAGE_IN - 0.7) / count - 0.1

    def _labels(self) -> list[str]:
        start = _briefly(self._key, self._values[0])
        start = "the best" if self._marks_best else start if len(start) <= 22 else "the first value"
        first = proper_name(self._first_algorithm)
        scale = " per user" * self._is_per_user
        labels = [f"Log-utility{scale}", f"Change{scale}\nfrom {literal(start)}"]
        if len(self._looks) > 1:
            labels.append(
                f"Difference{scale}\nfrom {literal(first) if len(first) <= 22 else 'the first algorithm'}"
            )
        return labels

    def _draw(self, axes: list[Axes], series: Series, algorithm: str) -> None:
        entries, style, everyone = series.entries(algorithm), self._looks[algorithm], list(self._looks)
        best = best_of(series, algorithm) if self._marks_best else None
        start = self._by_drop(best.entry if best else entries[0])
        means = [Difference(float(np.mean(self._by_drop(entry))), None) for entry in entries]
        self._plot(axes[0], means, algorithm, everyone)
        self._plot(
            axes[1], [difference(self._by_drop(entry), start) for entry in entries], algorithm, everyone
        )
        if algorithm != self._first_algorithm:
            pairs = zip(entries, series.entries(self._first_algorithm), strict=True)
            self._plot(
                axes[2], [difference(*map(self._by_drop, pair)) for pair in pairs], algorithm, everyone[1:]
            )
        if best and not best.is_flat:
            star = CLEAR_BEST if best.is_clear else DOUBTFUL_BEST
            axes[0].plot(best.rounds, np.mean(start), color=style.colour, label=f"best {algorithm}", **star)

    def _plot(self, axes: Axes, values: Sequence[Difference], algorithm: str, among: list[str]) -> None:
        place = among.index(algorithm)
        style, order = self._looks[algorithm], np.argsort(self._axis.places)
        means, spreads = np.array(values, float)[order].T
        has_bars = not self._is_dense and not np.isnan(spreads).all()
        is_moved = has_bars or not self._axis.is_numeric
        x = (self._axis.beside(place, len(among)) if is_moved else self._axis.places)[order]
        marks = marked_every(len(x), place) if self._is_dense else None
        bars = spreads if has_bars else np.full(1, np.nan)
        style.plot(axes, x, means, bars, label=algorithm, markevery=marks, **self._joining())
        if self._is_dense:
            axes.fill_between(x, means - spreads, means + spreads, color=style.colour, alpha=0.2, linewidth=0)

    def _by_drop(self, entry: Entry) -> list[float]:
        divisor = entry["users"] if self._is_per_user else 1
        return [utility / divisor for utility in merits(entry)]

    def _joining(self) -> dict[str, Any]:
        """Nothing lies between two names, so no line joins them."""
        return {} if self._axis.is_numeric else {"linestyle": "none"}

    def _key_of_best(self) -> Key:
        marks = {"best, clearly": CLEAR_BEST, "best, not clearly": DOUBTFUL_BEST} if self._marks_best else {}
        return [(Line2D([], [], color="black", **mark), label) for label, mark in marks.items()]

    def _caption(self, series_in_all: int) -> str:
        key, series = printable(self._key), self._series
        places = ("Left", "Middle", "Right") if len(series) == 1 else ("Top", "Middle", "Bottom")
        has_gaps = len(self._looks) > 1
        start = "its best number of rounds" if self._marks_best else f"{key} = {written(self._values[0])}"
        entries = entries_of(self._points)
        spread = "Bands" if self._is_dense else "Bars"
        sentences = [
            f"{places[0]}: log-utility against {key}, as the mean of {extent(self._points)}"
            + (f", at {assignments(series[0].held)}." if len(series) == 1 and series[0].held else "."),
            f"{places[1 if has_gaps else 2]}: each algorithm's change from {start}.",
            f"{places[2]}: its difference from {proper_name(self._first_algorithm)} at the same point."
            * has_gaps,
            f"{spread} are 95% intervals of differences paired by drop"
            + (", set slightly apart sideways." if has_gaps and not self._is_dense else ".")
            if any(entry["drops"] > 1 for entry in entries)
            else "One drop gives no interval.",
            "A star marks the highest mean. It is filled if that is clearly above its neighbours."
            * self._marks_best,
            "With files, it is the log-utility of the users' throughput." * bool(with_files(self._points)),
            "A change covers only the drops that both points have." * (self._key == "drops"),
            "The number of users varies, so the log-utility is divided by it." * self._is_per_user,
            f"The columns are {len(series)} of the {series_in_all:,} settings of the other keys."
            * (len(series) < series_in_all),
            "Some points have starved users, counted at the floor."
            * any(e["starved_users"] for e in entries),
        ]
        return " ".join(filter(None, sentences)) + self._axis.remark("horizontal axis")


def _panel_title(series: Series, width: int) -> str:
    has_room = max(map(len, series.held)) + len(" = 100 ms") <= width
    lines = [
        assignments({key: value}) if has_room else _briefly(key, value) for key, value in series.held.items()
    ]
    return "\n".join(literal(line, width) for line in lines)


def _briefly(key: str, value: Any) -> str:
    """Without the section's name, unless it tells one fault from another."""
    section, _, name = key.partition(".")
    return assignments({name if name and section != "faults" else key: value})
