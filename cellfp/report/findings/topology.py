"""What is left of coordination's gain where packets pass hop by hop, and which hop is the busiest."""

from collections.abc import Sequence
from pathlib import PurePath

from cellfp.report.findings.payoff import senders
from cellfp.results.hops import busiest_first, hop_words
from cellfp.results.points import Difference, Point, Series, at, entries_of, gain, series_along
from cellfp.results.statistics import merits
from cellfp.results.words import assignments, listed, printable, proper_name
from cellfp.study.summary.gains import share_of_lead

TOPOLOGY, HOPS = "backhaul.topology", "backhaul.hops"
MOST_SENTENCES = 4


def topology_series(points: Sequence[Point], shown: Point) -> list[Series]:
    """That of the shown point first, and in each the mesh first."""
    found = [
        Series(key, series.held, sorted(series.points, key=lambda point: point.values[key] != "mesh"))
        for key in (TOPOLOGY, HOPS)
        for series in series_along(points, key)
        if any(entry.get("busiest_hop") for entry in entries_of(series.points))
    ]
    return sorted(found, key=lambda series: shown not in series.points)


def topology_name(series: Series, point: Point) -> str:
    """A file goes by its name alone, where that tells it from the others."""
    names = [PurePath(str(other.values[series.key])).name for other in series.points]
    is_enough = len(set(names)) == len(names)
    return printable(names[series.points.index(point)] if is_enough else str(point.values[series.key]))


def advantage(series: Series, point: Point, algorithm: str) -> Difference:
    """Over the baseline, or else over the same algorithm on the first topology."""
    if point.baseline:
        return point.lead(algorithm)
    return gain(point.entries[algorithm], series.points[0].entries[algorithm])


def topology_sentences(points: Sequence[Point], shown: Point) -> list[str]:
    """The best algorithm on the first topology comes first."""
    return [
        _sentence(series, name)
        for series in topology_series(points, shown)
        for name in sorted(senders(series), key=lambda name: -series.points[0].lead(name).mean)
    ][:MOST_SENTENCES]


def busiest_hop_sentences(points: Sequence[Point]) -> list[str]:
    """Of the whole study."""
    return [
        f"The busiest hop, under {proper_name(entry['algorithm'])}{at(entry['sweep'])}, "
        f"is that {hop_words(entry)}."
        for entry in busiest_first(entries_of(points))[:1]
    ]


def _sentence(series: Series, name: str) -> str:
    def on(point: Point) -> str:
        return f"on {'the ' * (series.key == TOPOLOGY)}{topology_name(series, point)}"

    first, *others = series.points
    measure = "throughput's " * ("files" in first.sizes) + "log-utility"
    amounts = [f"{advantage(series, p, name).words} {on(p)}{_share(first, p, name)}" for p in others]
    if first.baseline:
        baselines = " or ".join(dict.fromkeys(proper_name(p.baseline or "") for p in series.points))
        amounts.insert(0, f"{first.lead(name).words} {on(first)}")
        claim = f"the {measure} of {proper_name(name)} over {baselines} is {listed(amounts)}"
    else:
        claim = f"against that {on(first)}, the {measure} of {proper_name(name)} changes by {listed(amounts)}"
    hops = [f"{hop_words(e)} {on(p)}" for p in series.points if (e := p.entries[name]).get("busiest_hop")]
    claim += f"; the busiest hop runs {listed(hops)}." if hops else "."
    return f"At {assignments(series.held)}, {claim}" if series.held else claim[0].upper() + claim[1:]


def _share(first: Point, point: Point, name: str) -> str:
    """Of the lead on the first topology. A ratio of unclear gains would mean nothing."""
    if not (first.baseline and point.baseline and (lead := point.lead(name)).is_clear and lead.mean > 0):
        return ""

    def leads(of: Point) -> list[float]:
        own, base = merits(of.entries[name]), merits(of.entries[of.baseline or ""])
        return [a - b for a, b in zip(own, base, strict=True)]

    share = share_of_lead(leads(point), leads(first), [0.0])
    if not share or share["ci95"] is None:
        return ""
    return f" ({100 * share['share']:,.0f} ± {share['ci95']:.0%} of that)"
