"""The gain over the best scheduler without messages, at the cell edge and on average, along a swept key."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from cellfp.report.cost import cost_caption
from cellfp.report.gains import (
    OF_USERS,
    compared,
    gain_percent,
    interval_sentences,
    joint_baselines,
)
from cellfp.report.plot_styles import key_of, styles_of
from cellfp.report.sheet import Chart, literal, panels
from cellfp.report.source import Source
from cellfp.report.swept_axis import swept_axis
from cellfp.results.points import (
    at,
    baseline_name,
    baseline_words,
    extent,
    series_through,
    swept_keys,
    with_full_buffers,
)
from cellfp.results.words import printable

TITLES = ("Cell edge (5th percentile)", "Average")
JOINT: dict[str, Any] = {"color": "#D55E00", "linestyle": "--"}


def charts(source: Source) -> Iterator[Chart]:
    points = with_full_buffers(source.points)
    names = compared(points)
    found = list(filter(None, (series_through(points, key, source.shown) for key in swept_keys(points))))
    if not (names and found):
        return
    series = max(found, key=lambda series: (series.key.startswith("backhaul"), len(series.points)))
    axis = swept_axis(series.key, [point.values[series.key] for point in series.points])
    order = np.argsort(axis.places)
    styles = {name: style for name, style in styles_of(source.algorithms).items() if name in names}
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
            axes.plot(x, means, label=name, **style.line(markersize=6, **joining))
            if not np.isnan(spreads).all():
                axes.errorbar(x, means, spreads, fmt="none", color=style.colour, elinewidth=0.7, capsize=2)
        axis.apply(axes, 3)
        axes.set(title=title, xlabel=literal(axis.label, 50), ylabel=literal(label))
    sheet.key(
        key_of(styles, **joining) + [(Line2D([], [], **JOINT), "joint reception, no messages")] * len(joint)
    )
    caption = (
        f"The gain over {baseline_words(series.points)}, against {printable(series.key)}. The users of "
        f"{extent(series.points)} are pooled{at(series.held)}. "
        + " ".join(interval_sentences(series.points, "Bars are 95% intervals paired by drop."))
        + axis.remark("horizontal axis")
    )
    yield Chart(
        "gain-over-local",
        "The gain at the cell edge and on average",
        caption + cost_caption(series.points),
        sheet,
    )
