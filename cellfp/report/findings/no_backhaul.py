"""How much of a gain needs no backhaul at all, where a sweep has the preset "none"."""

from collections.abc import Sequence

from cellfp.results.points import Difference, Point, gain, merit
from cellfp.results.words import assignments, interval, proper_name
from cellfp.scenario.overrides import dotted

PRESET = "backhaul.preset"
MOST_SENTENCES, MOST_POINTS_IN_ONE = 4, 5


def has_no_backhaul(point: Point) -> bool:
    return bool(dict(dotted(point.values)).get(PRESET) == "none")


def no_backhaul_sentences(points: Sequence[Point]) -> list[str]:
    found = [
        (name, alone, linked)
        for alone in filter(has_no_backhaul, points)
        if alone.baseline and (linked := [point for point in points if _adds_links(point, alone)])
        for name in alone.entries
        if any(point.entries[name]["site_mbps"] for point in linked)
    ]
    return [_sentence(*each) for each in found[:MOST_SENTENCES]]


def _adds_links(point: Point, alone: Point) -> bool:
    """And changes nothing but the backhaul."""
    own, theirs = dict(dotted(point.values)), dict(dotted(alone.values))
    is_alike = all(own.get(key) == value for key, value in theirs.items() if key != PRESET)
    return (
        is_alike
        and not has_no_backhaul(point)
        and all(key.startswith("backhaul") for key in own.keys() - theirs)
    )


def _sentence(name: str, alone: Point, linked: list[Point]) -> str:
    assert alone.baseline
    own, base, free = alone.entries[name], alone.entries[alone.baseline], alone.lead(name)
    best = sorted(linked, key=lambda point: -merit(point.entries[name]))[:MOST_POINTS_IN_ONE]
    clauses = []
    for point in (point for point in linked if point in best):
        theirs = point.entries[name]
        values = {key: value for key, value in point.values.items() if alone.values.get(key) != value}
        share = _share(free, gain(theirs, base))
        clauses.append(f"{gain(theirs, own).words} at {assignments(values)}{share}")
    held = {key: value for key, value in alone.values.items() if linked[0].values.get(key) == value}
    measure = "the throughput's log-utility" if "files" in alone.sizes else "log-utility"
    return (
        f"With no backhaul at all{f' (at {assignments(held)})' * bool(held)}, {proper_name(name)} is "
        f"{interval(abs(free.mean), free.half_width)}{free.doubt} {'below' if free.mean < 0 else 'above'} "
        f"{proper_name(alone.baseline)} in {measure}. Links between sites change that by "
        f"{'; '.join(clauses)}."
    )


def _share(free: Difference, whole: Difference) -> str:
    """A ratio of unclear gains would mean nothing."""
    if not (free.is_clear and whole.is_clear and whole.mean > 0):
        return ""
    share = free.mean / whole.mean
    if share < 0.005:
        return ", where the whole gain needs them"
    return f", where {'all' if share >= 1 else f'about {share:.0%}'} of the gain needs no backhaul"
