"""Throughput slot by slot, beside the faults."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from cellfp.base.arrays import Flags, Reals
from cellfp.report.plot_styles import key_of, marked_every, styles_of
from cellfp.report.points import Point
from cellfp.report.sheet import PAGE_IN, Chart, Sheet, from_zero, literal, new_sheet, plain_ticks, whole_ticks
from cellfp.report.source import Source, finite, index_below
from cellfp.report.tables import Column, Table, by_point
from cellfp.report.words import NOT_APPLICABLE, assignments, counted, listed, rounded

Case = tuple[int, str]  # a point's number and an algorithm
MOST_PANELS = 4
MOST_BINS = 300
HATCHES = {"crash": "//", "pause": "\\\\", "straggler": "..", "partition": "xx", "degrade": "||"}


class Episode(NamedTuple):
    first: int
    last: int  # the last slot in which it holds, if only for some rounds
    kind: str
    station: str  # empty for a fault of links

    def __str__(self) -> str:
        slots = (
            f"slot {self.first:,}" if self.first == self.last else f"slots {self.first:,} to {self.last:,}"
        )
        return f"{self.kind}{f' of station {self.station}' if self.station else ''} in {slots}"


def charts(source: Source) -> Iterator[Chart]:
    rows = source.rows("events", {"event": str}, source.points)
    faulty = {number for number, _, _, event in rows if event.endswith(" begins")}
    if not faulty:
        return
    points = _chosen(source, faulty)
    by_drop = _episodes(source, points)
    # A mean over drops would smear faults that fall in other slots in each.
    is_regular = all(
        by_drop[p.number, d] == by_drop[p.number, 0] for p in points for d in range(p.sizes["drops"])
    )
    drop = None if is_regular else min(drop for (_, drop), found in by_drop.items() if found)
    points = [point for point in points if (drop or 0) < point.sizes["drops"]]
    episodes = {point.number: sorted(by_drop[point.number, drop or 0]) for point in points}
    every = sorted({episode for own in episodes.values() for episode in own})
    is_shaded = np.zeros(max(point.played_slots for point in points), bool)
    for episode in every:
        is_shaded[episode.first : episode.last + 1] = True
    width = math.ceil(len(is_shaded) / MOST_BINS)
    curves, shaded = _throughputs(source, points, drop, width, is_shaded)
    sheet = _drawn(source, points, episodes, curves)
    caption = _caption(source, points, every, drop, width)
    yield Chart("faults", "Faults and throughput", caption, sheet, _table(points, shaded))


def _drawn(
    source: Source, points: list[Point], episodes: dict[int, list[Episode]], curves: dict[Case, Reals]
) -> Sheet:
    styles = styles_of(source.algorithms)
    sheet = new_sheet(PAGE_IN, 0.5 + 1.6 * len(points))
    column = sheet.subplots(len(points), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, point in zip(column, points, strict=True):
        _shade(axes, episodes[point.number])
        if warmup := point.sizes.get("warmup"):
            axes.axvline(warmup - 0.5, color="0.3", linewidth=0.8)
        for place, (algorithm, style) in enumerate(styles.items()):
            slots, rates = curves[point.number, algorithm]
            line = style.line(linewidth=1, clip_on=False, markevery=marked_every(len(slots), place))
            axes.plot(slots, rates, label=algorithm, **line)
        if title := assignments(point.values) + " (no fault)" * (not episodes[point.number]):
            axes.set_title(literal(title, 95), loc="left")
        axes.set_ylabel("Sum rate (Mbit/s)")
    column[-1].set(xlabel="Slot", xlim=(-0.5, max(point.played_slots for point in points) - 0.5))
    whole_ticks(column[-1].xaxis, 10)
    plain_ticks(column[-1].yaxis)
    from_zero(column[-1], max(rates.max() for _, rates in curves.values()))
    kinds = sorted({episode.kind for own in episodes.values() for episode in own})
    sheet.key([*key_of(styles), *((Patch(**_shading(kind)), literal(kind)) for kind in kinds)])
    return sheet


def _chosen(source: Source, faulty: set[int]) -> list[Point]:
    """A point with faults, and those that differ least from it."""
    with_faults = [point for point in source.points if point.number in faulty]
    centre = source.shown if source.shown in with_faults else with_faults[0]

    def distance(point: Point) -> tuple[int, bool]:
        differing = [key for key, value in point.values.items() if centre.values.get(key) != value]
        return len(differing), not all(key.startswith("faults") for key in differing)

    return sorted(sorted(source.points, key=distance)[:MOST_PANELS], key=lambda point: point.number)


def _episodes(source: Source, points: list[Point]) -> dict[tuple[int, int], set[Episode]]:
    """By point and drop, for all algorithms together."""
    found: dict[tuple[int, int], set[Episode]] = defaultdict(set)
    begun: dict[tuple[int, int, str, str, str, str], int] = {}
    readers = {"slot": int, "round": int, "event": str, "fault": str, "station": str}
    for number, algorithm, drop, slot, round, event, fault, station in source.rows("events", readers, points):
        kind, _, change = event.rpartition(" ")
        key = number, drop, kind, station, fault, algorithm
        if change == "begins":
            begun[key] = slot
        elif change == "ends" and key in begun:
            found[number, drop].add(Episode(begun.pop(key), slot if round else slot - 1, kind, station))
    last_slots = {point.number: point.played_slots - 1 for point in points}
    for (number, drop, kind, station, *_), first in begun.items():
        found[number, drop].add(Episode(first, last_slots[number], kind, station))
    return found


def _throughputs(
    source: Source, points: list[Point], drop: int | None, width: int, is_shaded: Flags
) -> tuple[dict[Case, Reals], dict[Case, Reals]]:
    """Each bin's middle slot and mean sum rate; and the sum and count of the shaded slots' sum rates."""
    bins: dict[Case, Reals] = defaultdict(lambda: np.zeros((math.ceil(len(is_shaded) / width), 3)))
    shaded: dict[Case, Reals] = defaultdict(lambda: np.zeros(2))
    readers = {"slot": index_below(len(is_shaded)), "sum_rate_mbps": finite}
    for number, algorithm, _, slot, rate in source.rows("slots", readers, points, drop):
        bins[number, algorithm][slot // width] += slot, rate, 1
        if is_shaded[slot]:
            shaded[number, algorithm] += rate, 1
    filled = {case: own[own[:, 2] > 0].T for case, own in bins.items()}
    return {case: own[:2] / own[2] for case, own in filled.items()}, shaded


def _table(points: list[Point], shaded: dict[Case, Reals]) -> Table:
    sums = [shaded[point.number, algorithm] for point in points for algorithm in point.entries]
    cells = [rounded(total / count) if count else NOT_APPLICABLE for total, count in sums]
    note = "The mean over the slots that are shaded in any panel, also at a point without a fault."
    return by_point(
        "Throughput in the slots of the faults", points, [Column("sum rate", "Mbit/s", cells)], [note]
    )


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


def _caption(
    source: Source, points: list[Point], episodes: list[Episode], drop: int | None, width: int
) -> str:
    drops = counted((point.sizes["drops"] for point in points), "drop")
    sentences = [
        f"The network's sum rate in each slot, as the mean of {drops}."
        if drop is None
        else f"The network's sum rate in each slot of drop {drop} alone, since faults differ between drops.",
        f"Each value is the mean of {width:,} slots in a row." * (width > 1),
        "The warm-up ends at the vertical line." * any(point.sizes.get("warmup") for point in points),
        "A slot is shaded if a fault holds in any of its rounds"
        + (f": {listed(map(str, episodes))}." if len(episodes) <= 4 else "; events.csv lists them."),
        f"The panels are {len(points)} of the {len(source.points):,} points."
        * (len(points) < len(source.points)),
        "Proportional-fair weights trade sum rate for fairness, so the higher line need not be the better "
        "algorithm." * (source.has_fair_weights(points[0]) and len(source.algorithms) > 1),
    ]
    return " ".join(filter(None, sentences))
