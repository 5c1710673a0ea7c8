"""What coordination gains at the cell edge and on average, or in the files' throughput, as text."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from cellfp.report.cost import cost_sentences, site_cost
from cellfp.report.joint_reception import joint_baselines
from cellfp.report.payoff import delay_series
from cellfp.report.points import Difference, Entry, Point, baseline_words, entries_of
from cellfp.report.words import assignments, listed, proper_name, rounded
from cellfp.results.statistics import LEAST_DROPS_FOR_A_PERCENTILE, has_interval

MOST_SENTENCES = 8


class Measure(NamedTuple):
    key: str  # in `gain_over_baseline`
    heading: str
    words: str  # after a gain
    mbps: Callable[[Entry], float | None]


OF_USERS = (
    Measure("rate_p5", "cell edge", "at the cell edge", lambda entry: entry["rate_p5_mbps"]),
    Measure("rate_mean", "average", "on average", lambda entry: entry["sum_rate_mbps"] / entry["users"]),
)


def of_files(entry: Entry) -> tuple[Measure, Measure]:
    """Over users, as 3GPP has them. An older summary has them only over files."""
    name, each = ("upt_user", "user") if "upt_user_p5_mbps" in entry else ("upt", "file")
    return (
        Measure(
            f"{name}_p5", f"5th pct {each}", f"for the 5th-percentile {each}", itemgetter(f"{name}_p5_mbps")
        ),
        Measure(f"{name}_p50", f"median {each}", f"for the median {each}", itemgetter(f"{name}_p50_mbps")),
    )


def with_files(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if "files" in point.sizes]


def with_full_buffers(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if "files" not in point.sizes]


def compared(points: Sequence[Point]) -> list[str]:
    """The algorithms that send, if the baseline runs beside them."""
    senders = (e for e in entries_of(points) if _gains(e) and e["bytes_sent"])
    return list(dict.fromkeys(entry["algorithm"] for entry in senders))


def gain_percent(entry: Entry, measure: Measure) -> Difference | None:
    if not (gain := _gains(entry).get(measure.key)):
        return None
    # An older summary has intervals from too few drops.
    is_sound = gain["ci95"] is not None and has_interval(measure.key, entry["drops"])
    return Difference(100 * gain["share"], 100 * gain["ci95"] if is_sound else None)


def interval_sentences(points: Sequence[Point], sentence: str) -> list[str]:
    """That sentence on the gains' intervals, if any has one; and why some have none."""
    drops = [point.sizes["drops"] for point in points]
    if max(drops) == 1:
        return ["One drop gives no interval."]
    least = LEAST_DROPS_FOR_A_PERCENTILE
    why = f"A percentile gets no interval from fewer than {least} drops, since it could be far too narrow."
    return [sentence] * bool(with_full_buffers(points) or max(drops) >= least) + [why] * (min(drops) < least)


def gain_sentences(points: Sequence[Point]) -> list[str]:
    """A sweep of the delay has sentences of its own."""
    names = compared(points)
    if delay_series(points) or not 0 < len(points) * len(names) <= MOST_SENTENCES:
        return []
    basis = [f"Gains are over {baseline_words(points)}."]
    if with_full_buffers(points):
        basis.append("The cell edge is the 5th percentile of the users' rates.")
    if with_files(points):
        basis.append("With files, they are gains in the user-perceived throughput.")
    basis += interval_sentences(points, "± is a 95% interval, paired by drop.")
    basis += cost_sentences(entries_of(points))
    return [*(_sentence(point, name) for point in points for name in names), " ".join(basis)]


def joint_sentences(points: Sequence[Point]) -> list[str]:
    return [
        f"At {assignments(entry['sweep'])}, joint reception gains {_amounts(entry)}, relative to separate "
        "cells. Both run their best scheduler without messages, so this needs no backhaul."
        for entry in joint_baselines(points)[:MOST_SENTENCES]
    ]


def file_sentences(points: Sequence[Point]) -> list[str]:
    """At the first and the last point with files."""
    found, sentences = with_files(points), []
    for point in dict.fromkeys(found[:1] + found[-1:]):
        measures = of_files(point.sizes)
        figures = [
            f"{listed(rounded(m.mbps(entry) or 0) for m in measures)} Mbit/s for {proper_name(name)}"
            for name, entry in point.entries.items()
            if entry["files"]
        ]
        opening = f"At {assignments(point.values)}, " if point.values else ""
        claim = (
            f"the user-perceived throughput {listed(m.words for m in measures)} is {'; '.join(figures)}."
            if figures
            else "no file arrived."
        )
        sentences.append(opening + claim if opening else claim[0].upper() + claim[1:])
    return sentences


def _sentence(point: Point, name: str) -> str:
    entry = point.entries[name]
    opening = f"At {assignments(point.values)}, " if point.values else "Here "
    gains = _amounts(entry)
    cost = f", for {site_cost(entry)}" if "site_mbps" in entry else ""
    return (
        f"{opening}{proper_name(name)} gains {gains}, relative to {proper_name(point.baseline or '')}{cost}."
    )


def _gains(entry: Entry) -> dict[str, Any]:
    return entry.get("gain_over_baseline", entry.get("gain_over_local")) or {}


def _amounts(entry: Entry) -> str:
    measures = of_files(entry) if "files" in entry else OF_USERS
    return listed(f"{_amount(entry, measure)} {measure.words}" for measure in measures)


def _amount(entry: Entry, measure: Measure) -> str:
    gain = gain_percent(entry, measure)
    if gain is None:
        return "an undefined share"
    if gain.half_width is None:
        return f"{gain.mean:+z,.1f}%" + " (no interval)" * bool(entry["drops"] > 1)
    return f"{gain.mean:+z,.1f} ± {gain.half_width:,.1f}%" + " (not clear)" * (not gain.is_clear)
