"""Up to which delay coordination pays, against the best scheduler without messages."""

from collections.abc import Sequence

from cellfp.keys.units import DURATION
from cellfp.report.no_backhaul import has_no_backhaul
from cellfp.report.points import Difference, Point, Series, baseline_words, gain, series_along
from cellfp.report.words import assignments, interval, listed, proper_name, written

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
        if senders(series) and not has_no_backhaul(series.points[0])
    ]


def senders(series: Series) -> list[str]:
    return [name for name in series.points[0].entries if any(e["bytes_sent"] for e in series.entries(name))]


def gains(series: Series, algorithm: str) -> list[Difference]:
    return [
        gain(point.entries[algorithm], point.entries[point.baseline or algorithm]) for point in series.points
    ]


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
    clauses, never = [], []
    for name in senders(series):
        own = gains(series, name)
        paying = next((at for at, lead in enumerate(own) if not (lead.is_clear and lead.mean > 0)), len(own))
        if not paying:
            never.append(proper_name(name))
            continue
        longest = written(series.points[paying - 1].values[DELAY]) + ", the longest tried," * (
            paying == len(own)
        )
        clauses.append(
            f"up to {longest} with {proper_name(name)} ({interval(*own[paying - 1], sign='+')} there)"
        )
    opening = f"At {assignments(series.held)}, coordination" if series.held else "Coordination"
    shortest = written(series.points[0].values[DELAY])
    if not clauses:
        return f"{opening} does not clearly pay at {shortest}, the shortest delay tried."
    rest = (
        f" With {listed(never).replace(' and ', ' or ')} it does not clearly pay even at {shortest}."
        if never
        else ""
    )
    return f"{opening} pays {listed(clauses)}.{rest}"
