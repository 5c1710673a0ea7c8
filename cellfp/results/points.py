"""The summary's entries arranged by sweep point, and paired comparisons between them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from cellfp.results.entry import Entry, Paired
from cellfp.results.statistics import STARVED_MBPS, merits, paired
from cellfp.results.stored import played_slots
from cellfp.results.words import PROPER_NAMES, assignments, counted, interval, listed, printable
from cellfp.scenario.algorithms import BUILT_IN
from cellfp.scenario.overrides import dotted

ROUNDS, STALENESS = "scheduling.rounds", "scheduling.staleness"
SIZES = {
    "layout.users_per_cell": ("K", "users per cell"),
    "layout.cells": ("B", "cells"),
    "radio.station_antennas": ("M", "station antennas"),
    "radio.user_antennas": ("N", "user antennas"),
}
ROUNDING = 1e-6  # a smaller difference of log-utility is no evidence, however steady
LONGEST_NAME = 18  # of an algorithm in a heading


@dataclass(frozen=True, eq=False)
class Point:
    number: int
    values: dict[str, Any]  # the swept keys
    entries: dict[str, Entry]  # by algorithm

    @property
    def baseline(self) -> str | None:
        """The best scheduler without messages. Older summaries have their gains over `local`."""
        return self.sizes.get("baseline") or ("local" if "local" in self.entries else None)

    @property
    def reference(self) -> str | None:
        """The central search, if it ran."""
        return self.sizes.get("reference")

    def lead(self, algorithm: str) -> "Difference":
        """Over the baseline, or else over the first algorithm."""
        return gain(self.entries[algorithm], self.entries[self.baseline] if self.baseline else self.sizes)

    def setting(self, key: str, settings: Mapping[str, Any]) -> Any:
        """As the scenario, whose dotted keys those are, writes it at this point; or None."""
        return dict(dotted(self.values)).get(key, settings.get(key))

    @property
    def played_slots(self) -> int:
        return played_slots(self.sizes)

    @property
    def sizes(self) -> Entry:
        """An entry to read what all algorithms share."""
        return next(iter(self.entries.values()))


@dataclass(frozen=True)
class Series:
    """The points that differ in one key alone, in the order written."""

    key: str
    held: dict[str, Any]  # the other swept keys
    points: list[Point]

    def entries(self, algorithm: str) -> list[Entry]:
        return [point.entries[algorithm] for point in self.points]

    @property
    def has_same_users(self) -> bool:
        """If not, its log-utilities are sums of different lengths."""
        return len({point.sizes["users"] for point in self.points}) == 1


class Difference(NamedTuple):
    mean: float
    half_width: float | None  # of the 95% interval; None from one drop

    @property
    def is_clear(self) -> bool:
        return self.half_width is not None and abs(self.mean) > max(self.half_width, ROUNDING)

    @property
    def doubt(self) -> str:
        return " (not clear)" * (self.half_width is not None and not self.is_clear)

    @property
    def words(self) -> str:
        return interval(*self, sign="+") + self.doubt


def stated(pair: Paired) -> Difference:
    return Difference(pair["difference"], pair["ci95"])


def difference(values: Sequence[float], references: Sequence[float]) -> Difference:
    return stated(paired(values, references))


def gain(entry: Entry, reference: Entry) -> Difference:
    """In the log-utility that judges them, paired by drop."""
    return difference(merits(entry), merits(reference))


def merit(entry: Entry) -> float:
    return fmean(merits(entry))


def baseline_name(points: Sequence[Point]) -> str:
    """For a heading or an axis."""
    first, *others = _baselines(points)
    return "baseline" if others or len(first) > LONGEST_NAME else first


def baseline_words(points: Sequence[Point]) -> str:
    """For the end of a sentence."""
    names = _baselines(points)
    where = "at each point" if len(names) > 1 else "here"
    return f"{' or '.join(names)}, the best scheduler without messages {where}"


def _baselines(points: Sequence[Point]) -> list[str]:
    return list(dict.fromkeys(printable(point.baseline) for point in points if point.baseline))


def floors(entries: Sequence[Entry]) -> str:
    """The rates below which users count as starved. The first release had one for every bandwidth."""
    every = sorted({entry.get("starved_below_mbps", STARVED_MBPS) for entry in entries})
    return " to ".join(dict.fromkeys(f"{floor:g}" for floor in (every[0], every[-1]))) + " Mbit/s"


def lost_share(delivered: float, dropped: float, sent: float, duplicated: float) -> float | None:
    """Of the packets that were sent and have met their fate. The network's duplicates were sent by nobody."""
    settled = (delivered + dropped) * sent / (sent + duplicated) if sent else 0
    return min(dropped / settled, 1) if settled else None


def with_files(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if "files" in point.sizes]


def with_full_buffers(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if "files" not in point.sizes]


def timed_series(points: Sequence[Point]) -> list[Series]:
    """Along the rounds, one for each delay. Empty unless rounds are swept and take time."""
    found = series_along(points, ROUNDS)
    takes_time = any(entry["decision_time_s"] for series in found for entry in entries_of(series.points))
    return found if takes_time else []


def per_slot(entry: Entry, total: float) -> float:
    return float(total / (entry["slots"] * entry["drops"]))


def shown_names(summary: dict[str, Any]) -> dict[str, str]:
    """A user's `display_name`, unless it could be taken for another algorithm's."""
    chosen = {entry["algorithm"]: entry.get("display_name", "").strip() for entry in summary["results"]}
    taken = Counter(
        name.lower() for name in (*chosen.values(), *{*chosen, *BUILT_IN, *PROPER_NAMES.values()})
    )
    return {
        name: f"{own} ({name})" if own and taken[own.lower()] > 1 else own or name
        for name, own in chosen.items()
    }


def points_of(summary: dict[str, Any]) -> list[Point]:
    """Algorithms go by the names that are shown."""
    points, names = dict[int, Point](), shown_names(summary)
    for stored in summary["results"]:
        entry = stored | {key: names[stored[key]] for key in ("algorithm", "baseline") if stored.get(key)}
        point = points.setdefault(entry["point"], Point(entry["point"], entry["sweep"], {}))
        point.entries[entry["algorithm"]] = entry
    return list(points.values())


def entries_of(points: Sequence[Point]) -> list[Entry]:
    return [entry for point in points for entry in point.entries.values()]


def swept_keys(points: Sequence[Point]) -> list[str]:
    return list(dict.fromkeys(key for point in points for key in point.values))


def series_along(points: Sequence[Point], key: str) -> list[Series]:
    """One for each combination of the other keys; none if the key has a single value."""
    found: dict[str, Series] = {}
    for point in points:
        if key in point.values:
            held = {name: value for name, value in point.values.items() if name != key}
            found.setdefault(repr(held), Series(key, held, [])).points.append(point)
    return [series for series in found.values() if len(series.points) > 1]


def series_through(points: Sequence[Point], key: str, point: Point) -> Series | None:
    """The one that holds the point. A one-at-a-time sweep has only one to offer."""
    candidates = series_along(points, key)
    return next((series for series in candidates if point in series.points), next(iter(candidates), None))


def extent(points: Sequence[Point]) -> str:
    """As in "4 drops of 150 slots"."""
    drops = counted((point.sizes["drops"] for point in points), "drop")
    slots = counted((point.sizes["slots"] for point in points), "slot")
    warmups = [point.sizes.get("warmup", 0) for point in points]
    return f"{drops} of {slots}" + f" after {counted(warmups, 'warm-up slot')}" * any(warmups)


def outline(points: Sequence[Point]) -> str:
    sizes = [point.sizes for point in points]
    antennas = dict.fromkeys(f"{size['station_antennas']}x{size['user_antennas']}" for size in sizes)
    cells = counted((size.get("cells", size["stations"]) for size in sizes), "cell")
    parts = [
        ", ".join(map(printable, points[0].entries)),
        f"{cells}, {counted((s['users'] for s in sizes), 'user')}"
        + (f", {listed(antennas)} antennas" if len(antennas) < 3 else ""),
        extent(points),
    ]
    return "; ".join(parts + [counted(len(points), "sweep point")] * (len(points) > 1))


def at(values: dict[str, Any]) -> str:
    """The end of a sentence that names a point, if there is a sweep."""
    return f", at {assignments(values)}" if values else ""
