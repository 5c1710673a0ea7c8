"""What coordination gains at the cell edge and on average, or in the files' throughput, as text."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cellfp.report.payoff import BASELINE, delay_series
from cellfp.report.points import Difference, Entry, Point, entries_of
from cellfp.report.words import assignments, listed, proper_name, rounded

MOST_SENTENCES = 8


class Measure(NamedTuple):
    key: str  # in `gain_over_local`
    heading: str
    words: str  # after a gain
    mbps: Callable[[Entry], float | None]


OF_USERS = (
    Measure("rate_p5", "cell edge", "at the cell edge", lambda entry: entry["rate_p5_mbps"]),
    Measure("rate_mean", "average", "on average", lambda entry: entry["sum_rate_mbps"] / entry["users"]),
)
OF_FILES = (
    Measure("upt_p5", "5th pct", "at the 5th percentile", lambda entry: entry.get("upt_p5_mbps")),
    Measure("upt_p50", "median", "at the median", lambda entry: entry.get("upt_p50_mbps")),
)


def with_files(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if "files" in point.sizes]


def with_full_buffers(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if "files" not in point.sizes]


def compared(points: Sequence[Point]) -> list[str]:
    """The algorithms that send, if the baseline runs beside them."""
    senders = (e for e in entries_of(points) if e.get("gain_over_local") and e["bytes_sent"])
    return list(dict.fromkeys(entry["algorithm"] for entry in senders))


def gain_percent(entry: Entry, measure: Measure) -> Difference | None:
    if gain := (entry.get("gain_over_local") or {}).get(measure.key):
        return Difference(100 * gain["share"], None if gain["ci95"] is None else 100 * gain["ci95"])
    return None


def gain_sentences(points: Sequence[Point]) -> list[str]:
    """A sweep of the delay has sentences of its own."""
    names = compared(points)
    if delay_series(points) or not 0 < len(points) * len(names) <= MOST_SENTENCES:
        return []
    basis = [f"Gains are over {BASELINE}, which sends nothing."]
    if with_full_buffers(points):
        basis.append("The cell edge is the 5th percentile of the users' rates.")
    if with_files(points):
        basis.append("With files, they are gains in the user-perceived throughput.")
    is_single = all(point.sizes["drops"] == 1 for point in points)
    basis.append("One drop gives no interval." if is_single else "± is a 95% interval, paired by drop.")
    is_whole = not any(entry["channel_scalars_per_slot"] for entry in entries_of(points))
    basis.append(
        "All traffic is counted." if is_whole else "The channels that peers measure are not counted."
    )
    return [*(_sentence(point, name) for point in points for name in names), " ".join(basis)]


def file_sentences(points: Sequence[Point]) -> list[str]:
    """At the first and the last point with files."""
    found, sentences = with_files(points), []
    for point in dict.fromkeys(found[:1] + found[-1:]):
        figures = [
            f"{rounded(entry['upt_p5_mbps'])} and {rounded(entry['upt_p50_mbps'])} Mbit/s for "
            + proper_name(name)
            for name, entry in point.entries.items()
            if entry["files"]
        ]
        opening = f"At {assignments(point.values)}, " if point.values else ""
        claim = (
            f"the user-perceived throughput's 5th percentile and median are {'; '.join(figures)}."
            if figures
            else "no file arrived."
        )
        sentences.append(opening + claim if opening else claim[0].upper() + claim[1:])
    return sentences


def _sentence(point: Point, name: str) -> str:
    entry, measures = point.entries[name], OF_FILES if "files" in point.sizes else OF_USERS
    opening = f"At {assignments(point.values)}, " if point.values else "Here "
    gains = listed(f"{_amount(entry, measure)} {measure.words}" for measure in measures)
    return f"{opening}{proper_name(name)} gains {gains}, for {rounded(entry['link_mbps'])} Mbit/s a link."


def _amount(entry: Entry, measure: Measure) -> str:
    gain = gain_percent(entry, measure)
    if gain is None:
        return "an undefined share"
    if gain.half_width is None:
        return f"{gain.mean:+z,.1f}%" + " (not clear)" * bool(entry["drops"] > 1)
    return f"{gain.mean:+z,.1f} ± {gain.half_width:,.1f}%" + " (not clear)" * (not gain.is_clear)
