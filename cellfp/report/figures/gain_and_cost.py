"""A gain above its cost on the backhaul: against the staleness, and against the topology."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from cellfp.report.figures.drawing.plot_styles import key_of, styles_of
from cellfp.report.figures.drawing.sheet import (
    CHARACTERS_PER_IN,
    COLUMN_IN,
    PAGE_IN,
    Chart,
    Sheet,
    evenly,
    from_zero,
    literal,
    new_sheet,
)
from cellfp.report.figures.drawing.swept_axis import SweptAxis
from cellfp.report.findings.payoff import senders
from cellfp.report.findings.staleness import in_rounds, pacing, staleness_series, times_the_bytes
from cellfp.report.findings.topology import advantage, topology_name, topology_series
from cellfp.report.source import Source
from cellfp.results.hops import busiest_first, hop_ends
from cellfp.results.points import (
    STALENESS,
    Difference,
    Point,
    Series,
    at,
    baseline_name,
    baseline_words,
    entries_of,
    extent,
    gain,
)
from cellfp.results.words import assignments, written

MOST_ACROSS = 4
Measure = Callable[[Series, Point, str], Difference]  # of an algorithm


def staleness_charts(source: Source) -> Iterator[Chart]:
    def change(series: Series, point: Point, name: str) -> Difference:
        return gain(point.entries[name], series.points[0].entries[name])

    def cost(series: Series, point: Point, name: str) -> Difference:
        return Difference(times_the_bytes(point.entries[name], series.points[0].entries[name]), None)

    if not (found := staleness_series(source.points)):
        return
    first, names = pacing(found[0].points[0]), [written(p.values[STALENESS]) for p in found[0].points]
    grid = _Grid(source, found, names, in_rounds)
    grid.draw(0, change, f"Log-utility over\n{first}", level=0)
    grid.draw(1, cost, f"Bytes, as a multiple of\nthose with {first}", level=1)
    caption = (
        f"Top: each algorithm's log-utility less its own with {first}. Bottom: the bytes that it sends, "
        f"against those. {grid.basis()}"
    )
    yield Chart("staleness", "What a staleness gains and costs", caption, grid.finish("Staleness (rounds)"))


def topology_charts(source: Source) -> Iterator[Chart]:
    if not (every := topology_series(source.points, source.shown)):
        return
    found = [series for series in every if series.key == every[0].key]
    points = [point for series in found for point in series.points]
    has_rates = all(entry["busiest_hop_load"] for entry in busiest_first(entries_of(points)))

    def traffic(series: Series, point: Point, name: str) -> Difference:
        entry = point.entries[name]
        if not entry["busiest_hop"]:
            return Difference(np.nan, None)
        value = 100 * (entry["busiest_hop_load"] or 0) if has_rates else entry["busiest_hop_mbps"]
        return Difference(value or 0, None)

    names = [topology_name(found[0], point) for point in found[0].points]
    grid = _Grid(source, found, names, senders)
    over = baseline_name(points) if points[0].baseline else names[0]
    grid.draw(0, advantage, literal(f"Log-utility over {over}", 26), level=0)
    unit = "% of its rate" if has_rates else "Mbit/s"
    grid.draw(1, traffic, f"Busiest hop\n({unit})", level=100 if has_rates else 0)
    for axes, series in zip(grid.rows[1], grid.series, strict=True):
        for place, point in enumerate(series.points, 1):
            for entry in busiest_first(point.entries.values())[:1]:
                spot = place, traffic(series, point, entry["algorithm"]).mean
                label = literal(hop_ends(entry), 16)
                axes.annotate(label, spot, (0, 5), textcoords="offset points", ha="center", fontsize=8)
    rival = f"that of {baseline_words(points)}" if points[0].baseline else f"its own on {names[0]}"
    caption = (
        f"Top: each algorithm's log-utility less {rival}. Bottom: what the busiest hop is offered in its "
        f"busiest drop, with its two ends.{' A mesh has no shared hops.' * ('mesh' in names)} {grid.basis()}"
    )
    yield Chart("topology", "The gain on each topology, and its bottleneck", caption, grid.finish("Topology"))


class _Grid:
    """Two rows of panels, with a column for each series."""

    def __init__(
        self, source: Source, found: Sequence[Series], names: list[str], drawn: Callable[[Series], list[str]]
    ) -> None:
        self.series, self._in_all = [found[place] for place in evenly(len(found), MOST_ACROSS)], len(found)
        self._axis = SweptAxis(found[0].key, np.arange(1.0, len(names) + 1), "names", names=names)
        self._styles = styles_of(source.algorithms, {name for own in self.series for name in drawn(own)})
        count = len(self.series)
        self._sheet = new_sheet(COLUMN_IN if count == 1 else PAGE_IN, 4.0)
        self._width_in = (self._sheet.get_figwidth() - 0.7) / count
        self.rows: list[list[Axes]] = self._sheet.subplots(
            2, count, sharex="col", sharey="row", squeeze=False
        ).tolist()

    def draw(self, row: int, measure: Measure, label: str, level: float) -> None:
        for axes, series in zip(self.rows[row], self.series, strict=True):
            axes.axhline(level, color="0.3", linewidth=0.8)
            for place, (name, style) in enumerate(self._styles.items()):
                values = np.array([measure(series, point, name) for point in series.points], float)
                x = self._axis.beside(place, len(self._styles))
                style.plot(axes, x, *values.T, label=name, linestyle="none", markersize=6)
            self._axis.apply(axes, self._width_in)
        self.rows[row][0].set_ylabel(label)

    def finish(self, label: str) -> Sheet:
        highest = max(max(axes.dataLim.y1, axes.get_ylim()[1]) for axes in self.rows[1])
        from_zero(self.rows[1][0], 1.1 * highest)
        for top, bottom, series in zip(*self.rows, self.series, strict=True):
            bottom.set_xlabel(label)
            if len(self.series) > 1:
                top.set_title(literal(assignments(series.held), int(self._width_in * CHARACTERS_PER_IN)))
        self._sheet.align_ylabels()
        self._sheet.key(key_of(self._styles, linestyle="none", markersize=6))
        return self._sheet

    def basis(self) -> str:
        points = [point for series in self.series for point in series.points]
        sentences = [
            f"It rests on {extent(points)}{at(self.series[0].held) * (len(self.series) == 1)}.",
            "Bars are 95% intervals paired by drop."
            if points[0].sizes["drops"] > 1
            else "One drop gives no interval.",
            f"The columns are {len(self.series)} of the {self._in_all:,} settings of the other keys."
            * (len(self.series) < self._in_all),
        ]
        return " ".join(filter(None, sentences)) + self._axis.remark("horizontal axis")
