"""The gain over the best scheduler without messages, against what a site sends."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from cellfp.report.cost import cost_sentences
from cellfp.report.plot_styles import key_of, styles_of
from cellfp.report.sheet import Chart, literal, panels, plain_ticks
from cellfp.report.source import Source
from cellfp.results.points import baseline_name, baseline_words, difference, entries_of, extent, swept_keys
from cellfp.results.statistics import merits
from cellfp.results.words import listed, printable


def charts(source: Source) -> Iterator[Chart]:
    points = source.points
    names = list(dict.fromkeys(e["algorithm"] for e in entries_of(points) if e.get("site_mbps")))
    if not ("messages.budget" in swept_keys(points) and points[0].baseline and names):
        return
    styles = {name: style for name, style in styles_of(source.algorithms).items() if name in names}
    sheet, (axes,) = panels(1, 2.8)
    axes.axhline(0, color="0.3", linewidth=0.8)
    has_level = False
    for name, style in styles.items():
        pairs = [(p.entries[name], p.entries[p.baseline or name]) for p in points]
        rows = {(own["site_mbps"], *difference(merits(own), merits(base))) for own, base in pairs}
        costs, means, spreads = np.array(sorted(rows, key=lambda row: row[0]), float).T
        for level in means[costs == 0]:
            axes.axhline(level, color=style.colour, linewidth=0.7, linestyle=":")
            has_level = True
        costs, means, spreads = (column[costs > 0] for column in (costs, means, spreads))
        axes.plot(costs, means, label=name, **style.line())
        axes.errorbar(costs, means, np.nan_to_num(spreads), fmt="none", color=style.colour, elinewidth=0.7)
    axes.set(xscale="log", xlabel="Mbit/s that a site sends")
    axes.set_ylabel(literal(f"Log-utility over {baseline_name(points)}"))
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    plain_ticks(axes.xaxis)
    sheet.key(key_of(styles))
    sentences = [
        f"Each algorithm's log-utility less that of {baseline_words(points)}, as the mean of "
        f"{extent(points)}. A line runs through the values of {listed(map(printable, swept_keys(points)))}.",
        *["A dotted line is the gain with nothing sent between sites."] * has_level,
        *["Bars are 95% intervals paired by drop."] * (points[0].sizes["drops"] > 1),
        *cost_sentences(entries_of(points)),
    ]
    yield Chart("gain-against-cost", "The gain of coordination against its cost", " ".join(sentences), sheet)
