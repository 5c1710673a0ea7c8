"""What the packets consist of."""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from cellfp.report import tables
from cellfp.report.figures.drawing.plot_styles import label_of
from cellfp.report.figures.drawing.sheet import Chart, Key, panels, plain_ticks
from cellfp.report.findings.cost import cost_caption
from cellfp.report.source import Source
from cellfp.results.entry import Entry
from cellfp.results.points import at, entries_of, extent, per_slot
from cellfp.results.words import BYTE_UNITS, counted, mean_count, rounded, unit_for

# Greys, since colour stands for algorithms everywhere else.
FILLS = {
    "s": ("black", ""),
    "V": ("0.85", "/////"),
    "Y": ("0.62", ""),
    "d": ("white", "xxxxx"),
    "A": ("0.75", "|||"),
    "H": ("0.92", "....."),
    "header": ("0.33", ""),
    "retransmission": ("white", "\\\\\\"),
    "control": ("white", ""),
    "channel knowledge": ("white", "....."),
}


def charts(source: Source) -> Iterator[Chart]:
    point = source.shown
    entries = entries_of([point])
    if not any(entry["bytes_sent"] for entry in entries):
        return
    sheet, (left, right) = panels(2, 0.7 + 0.5 * len(entries), sharey=True)
    unit, size = unit_for(max(per_slot(entry, entry["bytes_sent"]) for entry in entries) / 10, BYTE_UNITS)
    control = [per_slot(entry, entry["control_bytes"]) / size for entry in entries]
    channels = [entry["channel_scalars_per_slot"] for entry in entries]
    drawn = _bars(left, _parts(entries, itemgetter("bytes_by_part"), size), "control", control)
    drawn += _bars(right, _parts(entries, itemgetter("scalars_by_part"), 1), "channel knowledge", channels)
    left.set_xlabel(f"Bytes per slot ({unit})")
    right.set_xlabel("Scalars per slot")
    left.set_yticks(np.arange(len(entries)) - 0.1, [label_of(entry["algorithm"], 20) for entry in entries])
    left.set_ylim(len(entries) - 0.4, -0.5)
    key: Key = [(Patch(**_fill(part)), tables.PART_NAMES.get(part, part)) for part in FILLS if part in drawn]
    sheet.key(key)
    links = max(entry["links"] for entry in entries)
    caption = (
        f"What all {counted(links, 'directed link')} together carry in a slot, as the mean of "
        f"{extent([point])}{at(point.values)}: schedules s, beamformers V, receivers Y, weights d, and where "
        f"they are sent prices A and channels H, at {point.sizes['bits']} bits a real. "
        "The thin bars are counted apart: control traffic with the coordinator, and the channels that peers "
        "would have to send at each sounding, where these are free."
    )
    yield Chart(
        "volume-by-kind", "Volume by kind", caption + cost_caption([point]), sheet, tables.volume(point)
    )


def _parts(
    entries: Sequence[Entry], parts: Callable[[Entry], dict[str, int]], unit: float
) -> dict[str, list[float]]:
    return {part: [per_slot(e, parts(e)[part]) / unit for e in entries] for part in parts(entries[0])}


def _bars(axes: Axes, parts: dict[str, list[float]], name: str, apart: list[float]) -> list[str]:
    """A stack of the parts for each algorithm, and a thin bar under it. Returns what is not all zero."""
    rows, ends = np.arange(len(apart)), np.zeros(len(apart))
    for part, widths in parts.items():
        if any(widths):
            axes.barh(rows - 0.1, widths, 0.46, ends, label=part, **_fill(part))
            ends += widths
    axes.barh(rows + 0.3, apart, 0.18, label=name, **_fill(name))
    for row, total, other in zip(rows, ends, apart, strict=True):
        beside: dict[str, Any] = {"xytext": (3, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(mean_count(total), (total, row - 0.1), fontsize=8, **beside)
        if other:
            axes.annotate(rounded(other), (other, row + 0.31), fontsize=7, color="0.3", **beside)
    axes.set_xlim(0, 1.22 * max(*ends, *apart) or 1)
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0, labelsize=9)
    axes.locator_params(axis="x", nbins=4)
    plain_ticks(axes.xaxis)
    return [part for part, widths in (*parts.items(), (name, apart)) if any(widths)]


def _fill(part: str) -> dict[str, Any]:
    colour, hatch = FILLS.get(part, ("white", "++"))
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "black"}
