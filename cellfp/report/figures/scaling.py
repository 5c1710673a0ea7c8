"""Volume against the network's sizes, beside the closed forms behind section VI-B of the paper."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from cellfp.base.arrays import Reals
from cellfp.report.figures.drawing.plot_styles import BUILT_IN, key_of, styles_of
from cellfp.report.figures.drawing.sheet import Chart, Key, from_zero, panels, plain_ticks
from cellfp.report.figures.drawing.swept_axis import SweptAxis
from cellfp.report.findings.cost import silent_caption
from cellfp.report.source import Source
from cellfp.results.entry import Entry
from cellfp.results.points import SIZES, Series, at, extent, series_through
from cellfp.results.words import BYTE_UNITS, listed, mean_count, proper_name, unit_for

STREAMS = {"fp": "MK", "wmmse": "K"}  # a packet lists as many users as the least of these sizes


def charts(source: Source) -> Iterator[Chart]:
    for key in SIZES:
        series = series_through(source.points, key, source.shown)
        senders = [
            algorithm
            for algorithm in source.algorithms
            if series and any(entry["rounds"] and entry["bytes_sent"] for entry in series.entries(algorithm))
        ]
        if series and senders:
            yield _chart(source, series, senders)


def _chart(source: Source, series: Series, senders: list[str]) -> Chart:
    letter, meaning = SIZES[series.key]
    sheet, (left, right) = panels(2, 2.4)
    styles = styles_of(source.algorithms, senders)
    x = np.array([_sizes(point.sizes)[letter] for point in series.points])
    neighbours, bits = source.setting("backhaul.neighbours", series.points[0]), series.points[0].sizes["bits"]
    if neighbours is None and (near := source.setting("radio.near_cells", series.points[0])):
        neighbours = near - 1
    if source.setting("backhaul.preset", series.points[0]) == "none":
        neighbours = max(e["links"] / e["stations"] for e in series.points[0].entries.values())
    fixed = _sizes(series.points[0].sizes)
    curve = np.union1d(np.linspace(x.min(), x.max(), 60), x)
    subbands = source.setting("radio.subbands", series.points[0]) or 1
    forms = {
        name: subbands * _closed_form(name, fixed | {letter: curve}, neighbours) + 0 * curve
        for name in STREAMS
    }
    measured = {name: np.array(list(map(_per_round, series.entries(name)))).T for name in senders}
    most_scalars = max(form.max() for form in forms.values())
    highest = np.nanmax(
        [[most_scalars, most_scalars * bits / 8], *np.hstack(list(measured.values())).T], axis=0
    )
    unit, size = unit_for(highest[1], BYTE_UNITS)
    for row, (axes, per_scalar, divisor) in enumerate([(left, 1, 1.0), (right, bits / 8, size)]):
        for name, form in forms.items():
            axes.plot(curve, form * per_scalar / divisor, label=f"closed form of {name}", **_form_style(name))
        for name, style in styles.items():
            axes.plot(
                x, measured[name][row] / divisor, label=name, **style.line(linestyle="none", markersize=5)
            )
        SweptAxis(series.key, x, "linear").apply(axes, 2.8)
        axes.set_xlabel(f"{meaning.capitalize()}, {letter}")
        from_zero(axes, highest[row] / divisor)
        plain_ticks(axes.yaxis)
    left.set_ylabel("Scalars per round")
    right.set_ylabel(f"Bytes per round ({unit})")
    key: Key = [
        (Line2D([], [], **_form_style(name)), f"{proper_name(name)}, closed form") for name in STREAMS
    ]
    sheet.key(key_of(styles, linestyle="none", markersize=5) + key)
    others = listed(f"{name} = {mean_count(value)}" for name, value in fixed.items() if name != letter)
    links = "B(B - 1)" if neighbours is None else f"B min(B - 1, {neighbours:g})"
    links += f" x {subbands} subbands'" * (subbands > 1)
    caption = (
        f"What all links together carry in a round, with {others}. Markers are counted on the packets of "
        f"{extent(series.points)}{at(series.held)}. Lines are the closed forms: 1 + 2N + 2M scalars on a "
        f"link for each of FP's min(M, K) streams and WMMSE's K, times {links} links, and on the right times "
        f"{bits // 8} bytes. FP's form assumes that all streams are in use. Counted scalars leave out "
        "retransmissions. Counted bytes are all that is sent, over the rounds played, so they include "
        "headers, retransmissions and each slot's opening packet."
    )
    caption += silent_caption(source.algorithms, senders)
    return Chart(f"volume-against-{letter.lower()}", f"Volume against {meaning}", caption, sheet)


def _sizes(entry: Entry) -> dict[str, Any]:
    return {
        "K": entry["users"] / entry["stations"],
        "B": entry["stations"],
        "M": entry["station_antennas"],
        "N": entry["user_antennas"],
    }


def _closed_form(algorithm: str, sizes: dict[str, Any], neighbours: float | None) -> Reals:
    """Scalars on all links in a round."""
    peers = np.minimum(sizes["B"] - 1, np.inf if neighbours is None else neighbours)
    streams = reduce(np.minimum, (sizes[letter] for letter in STREAMS[algorithm]))
    return np.asarray(streams * (1 + 2 * sizes["N"] + 2 * sizes["M"]) * sizes["B"] * peers)


def _per_round(entry: Entry) -> tuple[float, float]:
    """Scalars and bytes."""
    if not entry["rounds"]:
        return np.nan, np.nan
    return (entry["scalars_per_link_round"] or 0) * entry["links"], entry["bytes_sent"] / entry["rounds"]


def _form_style(algorithm: str) -> dict[str, Any]:
    return BUILT_IN[algorithm].line(marker="", linewidth=0.9)
