"""Who is ahead in log-utility, and what a sweep changes. Each claim rests on a paired interval."""

from collections import Counter
from collections.abc import Sequence

from cellfp.report.findings.best_rounds import best_of
from cellfp.report.findings.payoff import payoff_sentences
from cellfp.results.points import (
    ROUNDING,
    SIZES,
    Difference,
    Point,
    Series,
    difference,
    gain,
    series_through,
    swept_keys,
    timed_series,
)
from cellfp.results.words import (
    assignments,
    interval,
    listed,
    percent,
    printable,
    proper_name,
    rounded,
    written,
)

MOST_IN_A_SENTENCE = 6


def verdicts(points: Sequence[Point], shown: Point) -> list[str]:
    if len(points) == 1:
        return [_ranking(points[0]), *volume_sentences(points)]
    if payoff := payoff_sentences(points):
        return [*payoff, *_tally(points), *volume_sentences(points)]
    if SIZES.keys() & swept_keys(points) and (volume := volume_sentences(points)):
        return [*volume, *_tally(points)]
    sentences = [
        *(_best_rounds(points) or _largest_effect(points, shown)),
        *_tally(points),
        *volume_sentences(points),
    ]
    # A lone algorithm over seeds or sizes has nothing to be compared with.
    return sentences or [f"At {assignments(shown.values)}: {_ranking(shown)}"]


def winner(point: Point) -> str | None:
    """The algorithm whose paired interval against every other lies above zero."""
    first, *others = _ranked(point)
    is_clear = all(gain(point.entries[first], point.entries[other]).is_clear for other in others)
    return first if is_clear else None


def _ranked(point: Point) -> list[str]:
    """The reference is no rival, unless it is alone."""
    rivals = [name for name in point.entries if name != point.reference] or list(point.entries)
    return sorted(rivals, key=lambda algorithm: -point.entries[algorithm]["log_utility"])


def _ranking(point: Point) -> str:
    first, *others = _ranked(point)
    best, drops = point.entries[first], point.sizes["drops"]
    if not others:
        spread = f" (95% interval, {drops:,} drops)" if drops > 1 else " in a single drop"
        return (
            f"The log-utility of {proper_name(first)} is "
            f"{interval(best['log_utility'], best['log_utility_ci95'])}{spread}, with a 10th-percentile "
            f"rate of {rounded(best['rate_p10_mbps'])} Mbit/s."
        )
    name, gains = (
        proper_name(first),
        {proper_name(other): gain(best, point.entries[other]) for other in others},
    )
    rival, margin = next((pair for pair in gains.items() if not pair[1].is_clear), next(iter(gains.items())))
    lead, basis = interval(*margin), f"(95% interval, paired over {drops:,} drops)"
    if margin.mean <= ROUNDING:
        return f"No algorithm is ahead: {name} and {rival} share a log-utility of {best['log_utility']:,.2f}."
    if drops == 1:
        return f"{name} leads {rival} by {lead} in log-utility, but one drop names no winner."
    if margin.is_clear:
        return f"{name} wins: its log-utility is {lead} above that of {rival}, the next best {basis}."
    return f"{name} leads in log-utility, but its {lead} over {rival} could be chance {basis}."


def _tally(points: Sequence[Point]) -> list[str]:
    if len(_ranked(points[0])) == 1:
        return []
    if all(point.sizes["drops"] == 1 for point in points):
        return ["One drop gives no interval, so it names no winner."]
    wins = Counter(filter(None, map(winner, points)))
    if not wins:
        return ["No algorithm is clearly ahead in log-utility at any point of the sweep."]
    opening = "The highest log-utility is clearly that of"
    if len(points) in wins.values():
        return [f"{opening} {proper_name(*wins)} at every point of the sweep."]
    shares = listed(f"{proper_name(name)} at {count:,}" for name, count in wins.most_common())
    rest = ". Elsewhere no algorithm is clearly ahead" * (wins.total() < len(points))
    return [f"{opening} {shares} of the {len(points):,} points{rest}."]


def _best_rounds(points: Sequence[Point]) -> list[str]:
    found = timed_series(points)
    if not 0 < len(found) <= MOST_IN_A_SENTENCE:
        return []
    bests = {name: [best_of(series, name) for series in found] for name in points[0].entries}
    bests = {name: own for name, own in bests.items() if not any(best.is_flat for best in own)}
    if not bests:
        return []
    counts = {name: listed(f"{best.rounds:,}" for best in own) for name, own in bests.items()}
    clauses = [
        f"{count} round{'s' * (count != '1')} for {proper_name(name)}" for name, count in counts.items()
    ]
    opening = "The"
    if len(held := found[0].held) == 1:
        (key,) = held
        opening = f"At {printable(key)} = {listed(written(series.held[key]) for series in found)}, the"
    elif held:
        opening = f"At {'; '.join(assignments(series.held) for series in found)}, the"
    every = [best for own in bests.values() for best in own]
    sentence = f"{opening} mean log-utility is highest with {', and with '.join(clauses)}."
    if doubtful := sum(bool(best.remark) for best in every):
        which = f"Of these {len(every)}, {doubtful}" if doubtful < len(every) else "These"
        sentence += (
            f" {which if len(every) > 1 else 'That'} {'is' if doubtful == 1 else 'are'} at the end of "
            "the range tried, or not clearly better than a neighbour: see the table of the best rounds."
        )
    return [sentence]


def _largest_effect(points: Sequence[Point], shown: Point) -> list[str]:
    """From the first value of a key to the one that moves the log-utility most."""
    through = (
        series_through(points, key, shown) for key in swept_keys(points) if key not in ("seed", "drops")
    )
    steps = [(s, end) for s in through if s and s.has_same_users for end in s.points[1:]]
    if not steps:
        return []

    def changes(series: Series, end: Point) -> dict[str, Difference]:
        return {name: gain(entry, series.points[0].entries[name]) for name, entry in end.entries.items()}

    series, end = max(steps, key=lambda step: sum(abs(change.mean) for change in changes(*step).values()))
    own = changes(series, end)
    amounts = listed(f"{interval(*change, sign='+')} for {proper_name(name)}" for name, change in own.items())
    unclear = [proper_name(name) for name, change in own.items() if not change.is_clear]
    if any(change.half_width is None for change in own.values()):
        basis = "in a single drop"
    else:
        basis = "paired 95% intervals" + (f"; no clear change for {listed(unclear)}" if unclear else "")
    first, last = (written(point.values[series.key]) for point in (series.points[0], end))
    held = f" (at {assignments(series.held)})" if series.held else ""
    return [
        f"From {printable(series.key)} = {first} to {last}{held}, the log-utility changes by {amounts} "
        f"({basis}).{_contrast(series.points[0], end)}"
    ]


def _contrast(start: Point, end: Point) -> str:
    """Whether one of two algorithms takes a change better. Their separate intervals cannot tell."""
    if len(start.entries) != 2 or min(start.sizes["drops"], end.sizes["drops"]) == 1:
        return ""

    def gaps(point: Point) -> list[float]:
        first, second = (entry["log_utility_by_drop"] for entry in point.entries.values())
        return [one - other for one, other in zip(first, second, strict=True)]

    change = difference(gaps(end), gaps(start))
    if not change.is_clear:
        return " The two changes do not clearly differ."
    favoured = proper_name(list(start.entries)[change.mean < 0])
    margin = interval(abs(change.mean), change.half_width)
    return f" The two changes differ by {margin}, in favour of {favoured}."


def volume_sentences(points: Sequence[Point]) -> list[str]:
    shares = []
    for name in points[0].entries:
        ratios = [r for point in points if (r := point.entries[name]["bytes_vs_wmmse"]) is not None]
        if name != "wmmse" and any(ratios):
            span = " to ".join(dict.fromkeys(percent(ratio) for ratio in (min(ratios), max(ratios))))
            shares.append((proper_name(name), span))
    if not shares:
        return []
    (name, span), *others = shares
    rest = f"; {listed(map(' sends '.join, others))}" if others else ""
    return [f"On the backhaul, {name} sends {span} of WMMSE's bytes{rest}."]
