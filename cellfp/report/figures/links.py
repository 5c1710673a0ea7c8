"""Volume and loss on each link."""

from collections.abc import Iterator

import matplotlib
import numpy as np

from cellfp.base.arrays import Reals
from cellfp.report.figures.drawing.plot_styles import key_of, label_of, marked_every, styles_of
from cellfp.report.figures.drawing.sheet import (
    Chart,
    Sheet,
    evenly,
    from_zero,
    panels,
    plain_ticks,
    whole_ticks,
)
from cellfp.report.findings.cost import silent_caption
from cellfp.report.source import Source, index_below
from cellfp.results.points import at, lost_share
from cellfp.results.words import BYTE_UNITS, counted, unit_for

MOST_STATIONS_IN_A_MATRIX = 61
MOST_RANKS = 2000


def charts(source: Source) -> Iterator[Chart]:
    point = source.shown
    station = index_below(point.sizes["stations"])
    readers = {"sender": station, "receiver": station, "bytes": int}
    readers |= dict.fromkeys(("delivered", "dropped", "sent", "duplicated"), int)
    every = source.columns("links", readers, drop=0)
    links = {algorithm: columns for algorithm, columns in every.items() if columns[2].any()}
    if not links:
        return
    scope = f"{counted(point.sizes['slots'], 'slot')} of drop 0{at(point.values)}."
    scope += silent_caption(every, links)
    volumes = {algorithm: columns[2] / point.sizes["slots"] for algorithm, columns in links.items()}
    unit, size = unit_for(max(own.max() for own in volumes.values()), BYTE_UNITS)
    sheet, form = _by_link(
        source, links, {a: v / size for a, v in volumes.items()}, f"Bytes per slot ({unit})"
    )
    caption = f"Bytes sent on each directed link in a slot, retransmissions included, as the mean of {scope}"
    yield Chart("volume-by-link", "Volume by link", f"{caption} {form}", sheet)
    if any(columns[4].any() for columns in links.values()):
        losses = {
            algorithm: 100 * np.array([lost_share(*fates) for fates in columns[3:].T.tolist()], float)
            for algorithm, columns in links.items()
        }
        sheet, form = _by_link(source, links, losses, "Packets lost (%)")
        caption = f"The share of each directed link's packets that was dropped, over {scope}"
        yield Chart("loss-by-link", "Loss by link", f"{caption} {form}", sheet)


def _by_link(
    source: Source, links: dict[str, Reals], values: dict[str, Reals], label: str
) -> tuple[Sheet, str]:
    """The figure, and a sentence on its form."""
    stations = source.shown.sizes["stations"]
    highest = max(float(np.nanmax(own)) for own in values.values())
    if stations > MOST_STATIONS_IN_A_MATRIX:
        return _ranked(source, values, label, highest), "Each algorithm's links are sorted by this value."
    sheet, every_axes = panels(len(links), 2.5 if len(links) < 3 else 2.1)
    # It stops short of white, which stands for no link.
    shades = matplotlib.colors.ListedColormap(matplotlib.colormaps["Blues"](np.linspace(0.12, 1, 256)))
    for axes, (algorithm, (senders, receivers, *_)) in zip(every_axes, links.items(), strict=True):
        matrix = np.full((stations, stations), np.nan)
        matrix[senders.astype(int), receivers.astype(int)] = values[algorithm]
        edges = np.arange(stations + 1) - 0.5
        mesh = axes.pcolormesh(edges, edges, matrix, cmap=shades, vmin=0, vmax=highest, label=algorithm)
        axes.set(title=label_of(algorithm), xlabel="Receiver", ylabel="Sender", aspect="equal")
        axes.invert_yaxis()
        axes.grid(False)
        whole_ticks(axes.xaxis, 8)
        whole_ticks(axes.yaxis, 8)
    sheet.colorbar(mesh, ax=every_axes, label=label)
    return sheet, "All panels have one scale, and white is no link."


def _ranked(source: Source, values: dict[str, Reals], label: str, highest: float) -> Sheet:
    sheet, (axes,) = panels(1, 2.4)
    styles = styles_of(source.algorithms, values)
    for place, (algorithm, own) in enumerate(values.items()):
        falling = np.sort(own[~np.isnan(own)])[::-1]
        ranks = evenly(len(falling), MOST_RANKS)
        style = styles[algorithm].line(markevery=marked_every(len(ranks), place))
        axes.plot(ranks + 1, falling[ranks], label=algorithm, **style)
    axes.set(xlabel="Links, from the highest", ylabel=label)
    whole_ticks(axes.xaxis, 5)
    plain_ticks(axes.xaxis)
    from_zero(axes, highest)
    sheet.key(key_of(styles))
    return sheet
