"""What coordination gains at the cell edge and on average, or in the files' throughput, as text."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import NamedTuple

from cellfp.report.findings.cost import site_cost
from cellfp.report.findings.payoff import delay_series
from cellfp.results.entry import Entry, Gains
from cellfp.results.points import Difference, Point, at, entries_of, with_files, with_full_buffers
from cellfp.results.statistics import LEAST_DROPS_FOR_A_PERCENTILE, has_interval
from cellfp.results.words import assignments, listed, proper_name, rounded

MOST_SENTENCES = 4
THROUGHPUT = (
    "A file's throughput is its bits over the time from its arrival to its last bit. An unfinished file "
    "counts with what it had delivered by the end. A user's is the mean over its files."
)


class Measure(NamedTuple):
    key: str  # in `gain_over_baseline`
    heading: str
    words: str  # after a gain
    mbps: Callable[[Entry], float | None]


OF_USERS = (
    Measure("rate_p5", "5th pct", "at the cell edge", lambda entry: entry["rate_p5_mbps"]),
    Measure("rate_mean", "average", "on average", lambda entry: entry["sum_rate_mbps"] / entry["users"]),
)
OF_FIRST_RELEASE = Measure("", "10th pct", "", itemgetter("rate_p10_mbps")), OF_USERS[1]


def of_files(entry: Entry) -> tuple[Measure, Measure]:
    """Over users, as 3GPP has them. An older summary has them only over files."""
    name, each = ("upt_user", "user") if "upt_user_p5_mbps" in entry else ("upt", "file")
    return (
        Measure(
            f"{name}_p5", f"5th pct {each}", f"for the 5th-percentile {each}", itemgetter(f"{name}_p5_mbps")
        ),
        Measure(f"{name}_p50", f"median {each}", f"for the median {each}", itemgetter(f"{name}_p50_mbps")),
    )


def compared(points: Sequence[Point]) -> list[str]:
    """The algorithms that send, if the baseline runs beside them."""
    senders = (e for e in entries_of(points) if _gains(e) and e["bytes_sent"])
    return list(dict.fromkeys(entry["algorithm"] for entry in senders))


def gain_percent(entry: Entry, measure: Measure) -> Difference | None:
    if not (gain := _gains(entry).get(measure.key)):
        return None
    # An older summary has intervals from too few drops.
    spread = gain["ci95"] if has_interval(measure.key, entry["drops"]) else None
    return Difference(100 * gain["share"], None if spread is None else 100 * spread)


def interval_sentences(points: Sequence[Point], sentence: str) -> list[str]:
    """That sentence on the gains' intervals, if any has one; and why some have none."""
    drops = [point.sizes["drops"] for point in points]
    if max(drops) == 1:
        return ["One drop gives no interval."]
    least = LEAST_DROPS_FOR_A_PERCENTILE
    why = f"A percentile gets no interval from fewer than {least} drops, since it could be far too narrow."
    return [sentence] * bool(with_full_buffers(points) or max(drops) >= least) + [why] * (min(drops) < least)


def gain_sentences(points: Sequence[Point]) -> list[str]:
    """The largest gain of an algorithm that sends. A sweep of the delay has sentences of its own."""
    separate = [point for point in points if "gain_over_cells" not in point.sizes] or points
    pairs = [(point, point.entries[name]) for point in separate for name in compared([point])]
    if delay_series(points) or not pairs:
        return []
    point, entry = max(
        [pair for pair in pairs if not pair[1].get("baseline_starves")] or pairs,
        key=lambda p: p[0].lead(p[1]["algorithm"]).mean,
    )
    measure = " by log-utility" * ("files" not in entry)
    opening = f"At best{measure}, at {assignments(point.values)}, " if len(points) > 1 else ""
    cost = f", for {site_cost(entry)}" if "site_mbps" in entry else ""
    against = f"against {proper_name(point.baseline or '')}, the best scheduler without messages"
    return [f"{opening}{proper_name(entry['algorithm'])} {_amounts(entry)} {against}{cost}."]


def joint_baselines(points: Sequence[Point]) -> list[Entry]:
    """The best scheduler without messages under joint reception, with its gain over separate cells."""
    entries = (point.entries[point.baseline] for point in points if point.baseline)
    found = {
        e["digest"]: e | {"gain_over_baseline": e["gain_over_cells"]}
        for e in entries
        if e.get("gain_over_cells")
    }
    return list(found.values())


def joint_sentences(points: Sequence[Point]) -> list[str]:
    found = joint_baselines(points)
    return [
        f"Joint reception{at(entry['sweep']) + ',' if len(found) > 1 else ''} {_amounts(entry)} "
        "against separate cells, with no messages at all."
        for entry in found[:MOST_SENTENCES]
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


def _gains(entry: Entry) -> Gains:
    return entry.get("gain_over_baseline", entry.get("gain_over_local")) or {}


def _amounts(entry: Entry) -> str:
    measures = of_files(entry) if "files" in entry else OF_USERS
    gains = [(gain, measure.words) for measure in measures if (gain := gain_percent(entry, measure))]
    # Beside a figure with an interval, one without would read as exact.
    bare = " (no interval)" * (entry["drops"] > 1)
    amounts = [f"{change(gain)}{bare * (gain.half_width is None)} {words}" for gain, words in gains]
    return listed(amounts or ["has no defined gain"])


def change(percent: Difference) -> str:
    """As in "loses 3.1 ± 0.4%"."""
    spread = f" ± {percent.half_width:,.1f}" if percent.half_width else ""
    return f"{'loses' if percent.mean < 0 else 'gains'} {abs(percent.mean):,.1f}{spread}%{percent.doubt}"
