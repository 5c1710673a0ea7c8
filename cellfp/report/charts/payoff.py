"""The gain over the best scheduler without messages, against the backhaul's delay."""

from collections.abc import Iterator

import numpy as np

from cellfp.report.cost import cost_caption
from cellfp.report.payoff import DELAY, delay_series, gains
from cellfp.report.plot_styles import key_of, styles_of
from cellfp.report.sheet import Chart, literal, panels
from cellfp.report.source import Source
from cellfp.report.swept_axis import swept_axis
from cellfp.results.points import baseline_name, baseline_words, extent
from cellfp.results.words import assignments

MOST_PANELS = 6


def charts(source: Source) -> Iterator[Chart]:
    found = delay_series(source.points)
    if not found:
        return
    shown = [
        found[place]
        for place in np.linspace(0, len(found) - 1, min(len(found), MOST_PANELS)).round().astype(int)
    ]
    sheet, every_axes = panels(len(shown), 2.7, sharey=True)
    points = [point for series in shown for point in series.points]
    rivals = {name for point in points for name in point.entries if name != point.baseline}
    styles = {name: style for name, style in styles_of(source.algorithms).items() if name in rivals}
    axis = swept_axis(DELAY, [point.values[DELAY] for point in shown[0].points])
    for axes, series in zip(every_axes, shown, strict=True):
        axes.axhline(0, color="0.3", linewidth=0.8)
        for place, (name, style) in enumerate(styles.items()):
            (means, spreads), x = np.array(gains(series, name), float).T, axis.beside(place, len(styles))
            axes.plot(x, means, label=name, **style.line())
            if not np.isnan(spreads).all():
                axes.errorbar(x, means, spreads, fmt="none", color=style.colour, elinewidth=0.7, capsize=1.3)
        axis.apply(axes, 2.4)
        axes.set_xlabel(f"One-way delay ({axis.unit})")
        if series.held:
            axes.set_title(literal(assignments(series.held), 40))
    every_axes[0].set_ylabel(literal(f"Log-utility over {baseline_name(points)}"))
    sheet.key(key_of(styles))
    caption = (
        f"Each algorithm's log-utility less that of {baseline_words(points)}, as the mean of "
        f"{extent(points)}. Above the line, coordination pays. "
        + (
            "Bars are 95% intervals paired by drop."
            if points[0].sizes["drops"] > 1
            else "One drop gives no interval."
        )
        + cost_caption(points)
        + f" The panels are {len(shown)} of the {len(found):,} settings of the other keys."
        * (len(shown) < len(found))
        + axis.remark("horizontal axis")
    )
    yield Chart("gain-against-delay", "The gain of coordination against delay", caption, sheet)
