"""The user-perceived throughput of files, against the load."""

from collections.abc import Iterator

import numpy as np

from cellfp.report.gains import with_files
from cellfp.report.plot_styles import key_of, styles_of
from cellfp.report.points import Entry, at, extent, series_through
from cellfp.report.sheet import Chart, from_zero, panels
from cellfp.report.source import Source
from cellfp.report.swept_axis import swept_axis

LOAD = "traffic.load"
PANELS = {
    "5th percentile": "Throughput of a file (Mbit/s)",
    "Median": "Throughput of a file (Mbit/s)",
    "Unfinished at the end": "Files (%)",
}


def charts(source: Source) -> Iterator[Chart]:
    series = series_through(with_files(source.points), LOAD, source.shown)
    if not series:
        return
    axis, styles = swept_axis(LOAD, [p.values[LOAD] for p in series.points]), styles_of(source.algorithms)
    order = np.argsort(axis.places)
    # (algorithms, loads, panels)
    figures = np.array([list(map(_figures, series.entries(name))) for name in styles], float)[:, order]
    sheet, every_axes = panels(len(PANELS), 2.4)
    for place, (axes, (title, label)) in enumerate(zip(every_axes, PANELS.items(), strict=True)):
        for (name, style), own in zip(styles.items(), figures, strict=True):
            axes.plot(axis.places[order], own[:, place], label=name, clip_on=False, **style.line())
        axis.apply(axes, 1.9)
        axes.set(title=title, xlabel=f"Load of a user ({axis.unit})", ylabel=label)
        from_zero(axes, np.nan_to_num(figures[..., place]).max())
    sheet.key(key_of(styles))
    caption = (
        "A file's bits over the time from its arrival to its last bit, among all files of "
        f"{extent(series.points)}{at(series.held)}. An unfinished file counts with what it had delivered by "
        f"the end.{axis.remark('horizontal axis')}"
    )
    yield Chart("throughput-against-load", "User-perceived throughput against load", caption, sheet)


def _figures(entry: Entry) -> list[float | None]:
    unfinished = 100 * entry["unfinished_files"] / entry["files"] if entry["files"] else None
    return [entry["upt_p5_mbps"], entry["upt_p50_mbps"], unfinished]
