"""The user-perceived throughput of files, against the load."""

from collections.abc import Iterator

import numpy as np

from cellfp.report.figures.drawing.plot_styles import key_of, styles_of
from cellfp.report.figures.drawing.sheet import Chart, from_zero, panels
from cellfp.report.figures.drawing.swept_axis import swept_axis
from cellfp.report.findings.gains import THROUGHPUT, of_files
from cellfp.report.source import Source
from cellfp.results.entry import Entry
from cellfp.results.points import at, extent, series_through, with_files

LOAD = "traffic.load"


def charts(source: Source) -> Iterator[Chart]:
    series = series_through(with_files(source.points), LOAD, source.shown)
    if not series:
        return
    axis, styles = swept_axis(LOAD, [p.values[LOAD] for p in series.points]), styles_of(source.algorithms)
    order = np.argsort(axis.places)
    # (algorithms, loads, panels)
    figures = np.array([list(map(_figures, series.entries(name))) for name in styles], float)[:, order]
    labels = {
        measure.heading.capitalize(): "Throughput (Mbit/s)" for measure in of_files(series.points[0].sizes)
    }
    labels["Unfinished at the end"] = "Files (%)"
    sheet, every_axes = panels(len(labels), 2.4)
    for place, (axes, (title, label)) in enumerate(zip(every_axes, labels.items(), strict=True)):
        for (name, style), own in zip(styles.items(), figures, strict=True):
            axes.plot(axis.places[order], own[:, place], label=name, clip_on=False, **style.line())
        axis.apply(axes, 1.9)
        axes.set(title=title, xlabel=f"Load of a user ({axis.unit})", ylabel=label)
        from_zero(axes, np.nan_to_num(figures[..., place]).max())
    sheet.key(key_of(styles))
    pooled = f"The figure pools {extent(series.points)}{at(series.held)}."
    caption = f"{THROUGHPUT} {pooled}{axis.remark('horizontal axis')}"
    yield Chart("throughput-against-load", "User-perceived throughput against load", caption, sheet)


def _figures(entry: Entry) -> list[float | None]:
    unfinished = 100 * entry["unfinished_files"] / entry["files"] if entry["files"] else None
    return [*(measure.mbps(entry) for measure in of_files(entry)), unfinished]
