"""Throughput, the age of what stations know, and their traffic, slot by slot beside the faults."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.patches import Patch

from cellfp.base.arrays import Reals
from cellfp.report.figures.drawing.plot_styles import key_of, label_of, marked_every, styles_of
from cellfp.report.figures.drawing.sheet import (
    PAGE_IN,
    Chart,
    Sheet,
    from_zero,
    literal,
    new_sheet,
    plain_ticks,
    whole_ticks,
)
from cellfp.report.findings.faults import fault_name
from cellfp.report.source import Source, finite, index_below, optional
from cellfp.results.columns import AGE_COLUMN
from cellfp.results.points import Point, at
from cellfp.results.words import counted, listed, slot_span

MOST_BINS, MOST_MARKED = 300, 12
LEAST_IMPACT_BIN = 5  # slots; a station's rate in a single one is mostly chance
# For each column of `slots`: its axis, and the factor to that unit.
SERIES = {
    "sum_rate_mbps": ("Sum rate (Mbit/s)", 1.0),
    AGE_COLUMN: ("Age of news (ms)", 1e3),
    "bytes_sent": ("Traffic (kB a slot)", 1e-3),
}
HATCHES = {
    "crash": "//",
    "pause": "\\\\",
    "straggler": "..",
    "partition": "xx",
    "degrade": "||",
    "misreport": "++",
    "coordinator-down": "--",
}


class Episode(NamedTuple):
    first: int
    last: int  # the last slot in which it holds, if only for some rounds
    kind: str
    station: str  # empty for a fault of links

    def __str__(self) -> str:
        return f"{fault_name(self.kind, self.station)} in {slot_span(self.first, self.last)}"


def charts(source: Source) -> Iterator[Chart]:
    rows = source.rows("events", {"event": str}, source.points)
    faulty = {number for number, _, _, event in rows if event.endswith(" begins")}
    if not faulty:
        return
    point = source.shown if source.shown.number in faulty else source.points[min(faulty)]
    by_drop = _episodes(source, point)
    # A mean over drops would smear faults that fall in other slots in each.
    is_regular = all(by_drop[drop] == by_drop[0] for drop in range(point.sizes["drops"]))
    drop = None if is_regular else min(drop for drop, found in by_drop.items() if found)
    episodes, width = sorted(by_drop[drop or 0]), math.ceil(point.played_slots / MOST_BINS)
    basis = _basis(point, episodes, drop)
    if point.sizes.get("impact"):
        yield _impact(source, point, episodes, drop, width, basis)
    has_ages = source.has_column("slots", AGE_COLUMN)
    columns = [column for column in SERIES if has_ages or column != AGE_COLUMN]
    sums = {
        name: np.zeros((math.ceil(point.played_slots / width), 2 + len(columns))) for name in point.entries
    }
    readers = {"slot": index_below(point.played_slots)} | {
        c: optional if c == AGE_COLUMN else finite for c in columns
    }
    for _, name, _, slot, *values in source.rows("slots", readers, [point], drop):
        sums[name][slot // width] += 1, slot, *values
    sheet, every_axes = _panels(len(columns), 1.3, point)
    styles = styles_of(source.algorithms)
    for row, (axes, column) in enumerate(zip(every_axes, columns, strict=True), 2):
        _shade(axes, episodes)
        for place, (name, style) in enumerate(styles.items()):
            means = sums[name] / sums[name][:, :1]
            line = style.line(linewidth=1, clip_on=False, markevery=marked_every(len(means), place))
            axes.plot(means[:, 1], SERIES[column][1] * means[:, row], label=name, **line)
        axes.set_ylabel(SERIES[column][0])
        plain_ticks(axes.yaxis)
        from_zero(axes, max(axes.dataLim.y1, 0))
    kinds = sorted({episode.kind for episode in episodes})
    sheet.key([*key_of(styles), *((Patch(**_shading(kind)), literal(kind)) for kind in kinds)])
    caption = (
        "The network's sum rate; "
        + "the age of the newest packet that a station has from a peer, as a mean over the links; " * has_ages
        + f"and the bytes on all links. {basis} "
        + "Fair weights trade sum rate for fairness, so a fault can raise it."
    )
    yield Chart("faults", "Rates, news and traffic through the faults", caption, sheet)


def _impact(
    source: Source, point: Point, episodes: list[Episode], drop: int | None, width: int, basis: str
) -> Chart:
    width = max(width, min(LEAST_IMPACT_BIN, point.played_slots // 20))
    bins, first = math.ceil(point.played_slots / width) + 1, episodes[0].first
    sums: dict[str, dict[str, Reals]] = {
        name: defaultdict(lambda: np.zeros((bins, 2))) for name in point.entries
    }
    readers: dict[str, Any] = {"slot": index_below(point.played_slots), "station": str}
    readers |= dict.fromkeys(("rate_mbps", "rate_without_faults_mbps"), finite)
    shift = -first % width  # so that a bin begins with the first fault
    for _, name, _, slot, station, *rates in source.rows("impact", readers, [point], drop):
        sums[name][station or "rest"][(slot + shift) // width] += rates
    sheet, every_axes = _panels(len(sums), 1.7, point)
    for axes, (name, by_station) in zip(every_axes, sums.items(), strict=True):
        rates, controls = np.array(list(by_station.values())).transpose(2, 0, 1)
        changes = 100 * (rates - controls) / np.where(controls, controls, np.inf)
        extent = -shift - 0.5, bins * width - shift - 0.5, len(changes) - 0.5, -0.5
        image = axes.imshow(
            changes, "RdBu", SymLogNorm(20, vmin=-100, vmax=100), aspect="auto", extent=extent
        )
        step = math.ceil(len(changes) / 8)
        axes.set_yticks(range(0, len(changes), step), list(by_station)[::step])
        axes.set(ylabel="Station", xlim=(-0.5, point.played_slots - 0.5))
        axes.set_title(label_of(name, 80), loc="left", pad=13)
        axes.grid(False)
        if len(episodes) > MOST_MARKED:
            spans = [(begin - 0.5, last + 1 - begin) for begin, last, *_ in episodes]
            axes.broken_barh(
                spans, (1, 0.04), transform=axes.get_xaxis_transform(), color="0.3", clip_on=False
            )
        for begin, last, kind, _ in episodes if len(episodes) <= MOST_MARKED else ():
            axes.axvspan(begin - 0.5, last + 0.5, fill=False, linewidth=0.9, linestyle="--")
            axes.text(
                (begin + last) / 2, 1.02, kind, transform=axes.get_xaxis_transform(), ha="center", size=8
            )
    bar = sheet.colorbar(image, ax=every_axes, label="Change of the station's rate (%)", aspect=35, pad=0.02)
    bar.set_ticks([-100, -50, -20, -10, 0, 10, 20, 50, 100])
    plain_ticks(bar.ax.yaxis)
    caption = (
        f"Each station's rate against the same run without faults, in bins of {counted(width, 'slot')}. "
        "Red is a loss. Once a fault has struck, the two runs schedule differently, which speckles the rest. "
        + basis
    )
    return Chart("impact", "What the faults cost each station", caption, sheet)


def _panels(count: int, height_in: float, point: Point) -> tuple[Sheet, list[Axes]]:
    sheet = new_sheet(PAGE_IN, 0.5 + height_in * count)
    column = list(sheet.subplots(count, sharex=True, squeeze=False)[:, 0])
    for axes in column if point.sizes.get("warmup") else ():
        axes.axvline(point.sizes["warmup"] - 0.5, color="0.3", linewidth=0.8)
    column[-1].set(xlabel="Slot", xlim=(-0.5, point.played_slots - 0.5))
    whole_ticks(column[-1].xaxis, 10)
    return sheet, column


def _episodes(source: Source, point: Point) -> dict[int, set[Episode]]:
    """By drop, for all algorithms together."""
    found: dict[int, set[Episode]] = defaultdict(set)
    begun: dict[tuple[int, str, str, str, str], int] = {}
    readers = {"slot": int, "round": int, "event": str, "fault": str, "station": str}
    for _, algorithm, drop, slot, round, event, fault, station in source.rows("events", readers, [point]):
        kind, _, change = event.rpartition(" ")
        key = drop, kind, station, fault, algorithm
        if change == "begins":
            begun[key] = slot
        elif change == "ends" and key in begun:
            found[drop].add(Episode(begun.pop(key), slot if round else slot - 1, kind, station))
    for (drop, kind, station, *_), first in begun.items():
        found[drop].add(Episode(first, point.played_slots - 1, kind, station))
    return found


def _shade(axes: Axes, episodes: list[Episode]) -> None:
    spans: dict[str, list[tuple[float, float]]] = defaultdict(list)  # start and length, without overlaps
    for first, last, kind, _ in episodes:
        start, end = first - 0.5, last + 0.5
        if spans[kind] and sum(spans[kind][-1]) >= start:
            start, length = spans[kind].pop()
            end = max(end, start + length)
        spans[kind].append((start, end - start))
    for kind, own in spans.items():
        axes.broken_barh(own, (0, 1), transform=axes.get_xaxis_transform(), label=kind, **_shading(kind))


def _shading(kind: str) -> dict[str, Any]:
    return {
        "facecolor": (0, 0, 0, 0.06),
        "edgecolor": "0.75",
        "hatch": HATCHES.get(kind, "++"),
        "zorder": 0.7,
    }


def _basis(point: Point, episodes: list[Episode], drop: int | None) -> str:
    drops = f"the mean of {counted(point.sizes['drops'], 'drop')}"
    if drop is not None:
        drops = f"drop {drop} alone, since faults differ between drops"
    sentences = [
        f"It shows {drops}{at(point.values)}.",
        f"The faults: {listed(map(str, episodes))}."
        if len(episodes) <= 4
        else "events.csv lists the faults.",
        "The warm-up ends at the vertical line." * bool(point.sizes.get("warmup")),
    ]
    return " ".join(filter(None, sentences))
