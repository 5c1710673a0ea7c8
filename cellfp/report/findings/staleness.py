"""What rounds without a barrier gain, and what they cost in bytes, where a sweep varies the staleness."""

import math
from collections.abc import Sequence

from cellfp.report.findings.payoff import senders
from cellfp.results.entry import Entry
from cellfp.results.points import STALENESS, Point, Series, at, gain, series_along
from cellfp.results.words import TIME_UNITS, listed, proper_name, rounded, with_unit

MOST_IN_A_SENTENCE = 3
NAMED = {"barrier": -1, "unbounded": math.inf}
SAME_TIME = 0.1  # a smaller share is not worth a sentence


def staleness_series(points: Sequence[Point]) -> list[Series]:
    """From the barrier to the loosest bound. Empty unless that is swept, and an algorithm plays rounds."""

    def looseness(point: Point) -> float:
        return float(NAMED.get(point.values[STALENESS], point.values[STALENESS]))

    found = series_along(points, STALENESS)
    return [Series(STALENESS, s.held, sorted(s.points, key=looseness)) for s in found if in_rounds(s)]


def in_rounds(series: Series) -> list[str]:
    return [name for name in senders(series) if any(entry["rounds"] for entry in series.entries(name))]


def pacing(point: Point) -> str:
    value = point.values[STALENESS]
    return {"barrier": "the barrier", "unbounded": "an unbounded staleness"}.get(
        value, f"a staleness of {value}"
    )


def times_the_bytes(entry: Entry, reference: Entry) -> float:
    return entry["bytes_sent"] / reference["bytes_sent"] if reference["bytes_sent"] else math.nan


def staleness_sentences(points: Sequence[Point], shown: Point) -> list[str]:
    """Of the loosest bound and then of the tightest, so that neither is chosen for its result."""
    if not (found := staleness_series(points)):
        return []
    if len(found) > MOST_IN_A_SENTENCE:
        found = [series for series in found if shown in series.points] or found[:1]
    ends = dict.fromkeys([len(found[0].points) - 1, 1])
    return [*(_sentence(found, place) for place in ends), *filter(None, map(_time_sentence, found))]


def _sentence(found: list[Series], place: int) -> str:
    clauses = []
    for series in found:
        names, first, own = in_rounds(series), series.points[0].entries, series.points[place].entries
        changes = listed(f"{gain(own[name], first[name]).words} for {proper_name(name)}" for name in names)
        ratios = [times_the_bytes(own[name], first[name]) for name in names]
        factors = [rounded(ratio) for ratio in ratios if not math.isnan(ratio)]
        cost = f", for {listed(factors)} times the bytes" if len(factors) == len(names) else ""
        clauses.append(f"by {changes}{cost}{at(series.held)}")
    first_point, point = found[0].points[0], found[0].points[place]
    measure = "throughput's " * ("files" in point.sizes) + "log-utility"
    return f"Against {pacing(first_point)}, {pacing(point)} changes the {measure} {'; and '.join(clauses)}."


def _time_sentence(series: Series) -> str:
    """Without a time budget, the same rounds take less time."""
    first, last, clauses = series.points[0], series.points[-1], []
    for name in in_rounds(series):
        before, after = (point.entries[name]["decision_time_s"] for point in (first, last))
        if not math.isclose(before, after, rel_tol=SAME_TIME):
            times = f"{with_unit(after, TIME_UNITS)} in place of {with_unit(before, TIME_UNITS)}"
            clauses.append(f"{proper_name(name)} decides in {times}")
    return f"With {pacing(last)}{at(series.held)}, {listed(clauses)}." if clauses else ""
