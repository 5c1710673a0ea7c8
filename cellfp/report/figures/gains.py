"""The gain over the best scheduler without messages: against its cost, the delay, or any swept key."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cellfp.report.figures.drawing.plot_styles import PlotStyle, key_of, styles_of
from cellfp.report.figures.drawing.sheet import Chart, evenly, literal, logarithmic_x, panels
from cellfp.report.figures.drawing.swept_axis import swept_axis
from cellfp.report.findings.cost import cost_caption, cost_sentences
from cellfp.report.findings.gains import (
    OF_USERS,
    compared,
    gain_percent,
    interval_sentences,
    joint_baselines,
)
from cellfp.report.findings.payoff import DELAY, delay_series, of_a_hop
from cellfp.report.source import Source
from cellfp.results.points import (
    Point,
    at,
    baseline_name,
    baseline_words,
    entries_of,
    extent,
    series_through,
    swept_keys,
    with_full_buffers,
)
from cellfp.results.words import assignments, listed, printable

MOST_PANELS = 6
BARS = "Bars are 95% intervals paired by drop."
TITLES = ("Cell edge (5th percentile)", "Average")
JOINT: dict[str, Any] = {"color": "#D55E00", "linestyle": "--"}


def charts(source: Source) -> Iterator[Chart]:
    for painter in (_against_cost, _against_delay, _at_the_edge_and_on_average):
        yield from painter(source)


def _against_cost(source: Source) -> Iterator[Chart]:
    points = source.points
    styles = styles_of(source.algorithms, {e["algorithm"] for e in entries_of(points) if e.get("site_mbps")})
    if not ("messages.budget" in swept_keys(points) and points[0].baseline and styles):
        return
    (sheet, (axes,)), levels = panels(1, 2.8), ""
    axes.axhline(0, color="0.3", linewidth=0.8)
    for name, style in styles.items():
        rows = {(point.entries[name]["site_mbps"], *point.lead(name)) for point in points}
        costs, means, _ = columns = np.array(sorted(rows, key=lambda row: row[0]), float).T
        for level in means[costs == 0]:
            axes.axhline(level, color=style.colour, linewidth=0.7, linestyle=":")
            levels = " A dotted line is the gain with nothing sent between sites."
        style.plot(axes, *columns[:, costs > 0], label=name)
    references = _draw_reference(axes, points)
    logarithmic_x(axes, "Mbit/s that a site sends")
    axes.set_ylabel(literal(f"Log-utility over {baseline_name(points)}"))
    sheet.key(key_of(styles) + key_of(references, marker=""))
    keys = listed(map(printable, swept_keys(points)))
    caption = f"{_of_leads(points)} A line runs through the values of {keys}.{levels}{_of_reference(points)}"
    caption = " ".join([caption, *cost_sentences(entries_of(points))])
    yield Chart("gain-against-cost", "The gain of coordination against its cost", caption, sheet)


def _against_delay(source: Source) -> Iterator[Chart]:
    if not (found := delay_series(source.points)):
        return
    shown = [found[place] for place in evenly(len(found), MOST_PANELS)]
    sheet, every_axes = panels(len(shown), 2.7, sharey=True)
    points = [point for series in shown for point in series.points]
    rivals = {name for p in points for name in p.entries if name not in (p.baseline, p.reference)}
    styles = styles_of(source.algorithms, rivals)
    axis = swept_axis(DELAY, [point.values[DELAY] for point in shown[0].points])
    for axes, series in zip(every_axes, shown, strict=True):
        axes.axhline(0, color="0.3", linewidth=0.8)
        for place, (name, style) in enumerate(styles.items()):
            leads = np.array([point.lead(name) for point in series.points], float)
            style.plot(axes, axis.beside(place, len(styles)), *leads.T, label=name)
        references = _draw_reference(axes, series.points)
        axis.apply(axes, 2.4)
        axes.set_xlabel(f"One-way delay{' of a hop' * of_a_hop(series)} ({axis.unit})")
        if series.held:
            axes.set_title(literal(assignments(series.held), 40))
    every_axes[0].set_ylabel(literal(f"Log-utility over {baseline_name(points)}"))
    sheet.key(key_of(styles) + key_of(references, marker=""))
    caption = (
        f"{_of_leads(points)} Above zero, coordination pays.{_of_reference(points)}{cost_caption(points)}"
    )
    if len(shown) < len(found):
        caption += f" The panels are {len(shown)} of the {len(found):,} settings of the other keys."
    caption += axis.remark("horizontal axis")
    yield Chart("gain-against-delay", "The gain of coordination against delay", caption, sheet)


def _draw_reference(axes: Axes, points: Sequence[Point]) -> dict[str, PlotStyle]:
    """Neither delay nor cost touches it, so it is level. Returns its style, if it ran."""
    styles = styles_of(list(filter(None, [points[0].reference])))
    for name, style in styles.items():
        for level in sorted({point.lead(name).mean for point in points}):
            axes.axhline(level, **style.line(marker="", label=name))
    return styles


def _of_reference(points: Sequence[Point]) -> str:
    name = points[0].reference
    return f" The level of {name} is the best found by a search that sees all, at no cost." if name else ""


def _of_leads(points: Sequence[Point]) -> str:
    return (
        f"Each algorithm's log-utility less that of {baseline_words(points)}, as the mean of "
        f"{extent(points)}. {BARS if points[0].sizes['drops'] > 1 else 'One drop gives no interval.'}"
    )


def _at_the_edge_and_on_average(source: Source) -> Iterator[Chart]:
    points = with_full_buffers(source.points)
    names = compared(points)
    found = list(filter(None, (series_through(points, key, source.shown) for key in swept_keys(points))))
    if not (names and found):
        return
    series = max(found, key=lambda series: (series.key.startswith("backhaul"), len(series.points)))
    axis = swept_axis(series.key, [point.values[series.key] for point in series.points])
    order = np.argsort(axis.places)
    styles = styles_of(source.algorithms, names)
    joining = {} if axis.is_numeric else {"linestyle": "none"}
    joint = joint_baselines(points)
    joint = joint if len(joint) == 1 and series.held.get("radio.reception") != "site" else []
    sheet, every_axes = panels(2, 2.5)
    label = f"User rate over {baseline_name(series.points)} (%)"
    for axes, measure, title in zip(every_axes, OF_USERS, TITLES, strict=True):
        axes.axhline(0, color="0.3", linewidth=0.8)
        for gain in filter(None, (gain_percent(entry, measure) for entry in joint)):
            axes.axhline(gain.mean, **JOINT)
            spread = gain.half_width or 0
            axes.axhspan(
                gain.mean - spread, gain.mean + spread, color=JOINT["color"], alpha=0.15, linewidth=0
            )
        for place, (name, style) in enumerate(styles.items()):
            gains = [gain_percent(entry, measure) or (None, None) for entry in series.entries(name)]
            (means, spreads), x = np.array(gains, float)[order].T, axis.beside(place, len(styles))[order]
            style.plot(axes, x, means, spreads, label=name, markersize=6, **joining)
        axis.apply(axes, 3)
        axes.set(title=title, xlabel=literal(axis.label, 50), ylabel=literal(label))
    sheet.key(
        key_of(styles, **joining) + [(Line2D([], [], **JOINT), "joint reception, no messages")] * len(joint)
    )
    caption = (
        f"The gain over {baseline_words(series.points)}, against {printable(series.key)}. The users of "
        f"{extent(series.points)} are pooled{at(series.held)}. "
        + " ".join(interval_sentences(series.points, BARS))
        + axis.remark("horizontal axis")
    )
    caption += cost_caption(series.points)
    yield Chart("gain-over-local", "The gain at the cell edge and on average", caption, sheet)
