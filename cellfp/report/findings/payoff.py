"""Up to which delay coordination pays, against the best scheduler without messages."""

from collections.abc import Sequence
from itertools import compress

from cellfp.keys.units import DURATION
from cellfp.report.findings.no_backhaul import has_no_backhaul
from cellfp.results.points import Point, Series, baseline_words, entries_of, merit, series_along
from cellfp.results.words import assignments, interval, listed, proper_name, written

DELAY = "backhaul.latency"
MOST_SENTENCES = 4


def delay_series(points: Sequence[Point]) -> list[Series]:
    """By rising delay. Empty unless that is swept, and the baseline runs beside an algorithm that sends."""
    if not points[0].baseline:
        return []
    return [
        Series(
            DELAY, series.held, sorted(series.points, key=lambda point: DURATION.parse(point.values[DELAY]))
        )
        for series in series_along(points, DELAY)
        if _feels_the_delay(series) and not has_no_backhaul(series.points[0])
    ]


def senders(series: Series) -> list[str]:
    return [name for name in series.points[0].entries if any(e["bytes_sent"] for e in series.entries(name))]


def of_a_hop(series: Series) -> bool:
    """With a topology, the swept delay is that of each hop."""
    return any(entry.get("busiest_hop") for entry in entries_of(series.points))


def _feels_the_delay(series: Series) -> bool:
    """`delays`, or a list of hops, can take the place of the swept latency. The runs are then the same."""
    return any(
        len({(e["digest"], e["decision_time_s"], merit(e)) for e in series.entries(name)}) > 1
        for name in senders(series)
    )


def payoff_sentences(points: Sequence[Point]) -> list[str]:
    found = delay_series(points)
    if not 0 < len(found) <= MOST_SENTENCES or any(point.sizes["drops"] == 1 for point in points):
        return []
    basis = (
        f"Coordination pays while its log-utility is clearly above that of {baseline_words(points)} "
        "(95% intervals, paired by drop; one-way delays)."
    )
    return [*map(_sentence, found), basis]


def _sentence(series: Series) -> str:
    """How far each algorithm pays without a break, and how those stand that do not at the shortest delay."""
    delays = [written(point.values[DELAY]) + " a hop" * of_a_hop(series) for point in series.points]
    clauses, behind, gaps = [], dict[str, list[str]](), []
    for algorithm in senders(series):
        name, own = proper_name(algorithm), [point.lead(algorithm) for point in series.points]
        pays = [lead.is_clear and lead.mean > 0 for lead in own]
        if first := [*pays, False].index(False):
            longest = delays[first - 1] + ", the longest tried," * all(pays)
            clauses.append(f"up to {longest} with {name} ({own[first - 1].words} there)")
        else:
            verdict = "is clearly worse" if own[0].is_clear else "makes no clear difference"
            behind.setdefault(verdict, []).append(f"{name} ({interval(*own[0], sign='+')})")
        if later := list(compress(delays[first:], pays[first:])):
            gaps.append(f"Yet it pays with {name} at {listed(later)}.")
    claims = [f"coordination pays {listed(clauses)}."] if clauses else []
    if behind:
        verdicts = "; it ".join(f"{verdict} with {listed(names)}" for verdict, names in behind.items())
        baseline = proper_name(series.points[0].baseline or "")
        subject = "It" if clauses else "coordination"
        claims.append(f"{subject} {verdicts}, against {baseline} at {delays[0]}, the shortest delay tried.")
    text = " ".join(claims + gaps)
    return f"At {assignments(series.held)}, {text}" if series.held else text[0].upper() + text[1:]
