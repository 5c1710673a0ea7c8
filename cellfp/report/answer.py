"""The sentences that open the report. They claim nothing that a paired interval does not support."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cellfp.keys.units import SPEED
from cellfp.report.best_rounds import best_of, timed_series
from cellfp.report.gains import file_sentences, gain_sentences, joint_sentences, with_files, with_full_buffers
from cellfp.report.no_backhaul import no_backhaul_sentences
from cellfp.report.payoff import payoff_sentences
from cellfp.report.points import (
    ROUNDING,
    SIZES,
    Difference,
    Point,
    Series,
    difference,
    entries_of,
    extent,
    floors,
    gain,
    series_through,
    swept_keys,
)
from cellfp.report.words import (
    assignments,
    counted,
    interval,
    listed,
    percent,
    printable,
    proper_name,
    rounded,
    written,
)

if TYPE_CHECKING:
    from cellfp.report.source import Source

MOST_IN_A_SENTENCE = 6


def outline(points: Sequence[Point]) -> str:
    sizes = [point.sizes for point in points]
    antennas = dict.fromkeys(f"{size['station_antennas']}x{size['user_antennas']}" for size in sizes)
    parts = [
        ", ".join(map(printable, points[0].entries)),
        f"{counted((s['stations'] for s in sizes), 'cell')}, {counted((s['users'] for s in sizes), 'user')}"
        + (f", {listed(antennas)} antennas" if len(antennas) < 3 else ""),
        extent(points),
    ]
    return "; ".join(parts + [counted(len(points), "sweep point")] * (len(points) > 1))


def answer(points: Sequence[Point], shown: Point) -> list[str]:
    opening = [
        *gain_sentences(points),
        *joint_sentences(points),
        *no_backhaul_sentences(points),
        *file_sentences(points),
    ]
    full = with_full_buffers(points)
    # Under files, the log-utility follows what the users were offered.
    return opening + (_by_log_utility(full, shown if shown in full else full[0]) if full else [])


def verdict(points: Sequence[Point]) -> list[str]:
    """The part of the answer that a terminal ends with: who is ahead, or what the backhaul adds."""
    full = with_full_buffers(points)
    if len(full) == 1 and len(full[0].entries) > 1 and full[0].sizes["drops"] > 1:
        return [_ranking(full[0])]
    return (payoff_sentences(full) if full else []) + no_backhaul_sentences(points)


def _by_log_utility(points: Sequence[Point], shown: Point) -> list[str]:
    if len(points) == 1:
        return [_ranking(points[0]), *_volume(points)]
    if payoff := payoff_sentences(points):
        return [*payoff, *_tally(points), *_volume(points)]
    if SIZES.keys() & swept_keys(points) and (volume := _volume(points)):
        return [*volume, *_tally(points)]
    sentences = [*(_best_rounds(points) or _largest_effect(points, shown)), *_tally(points), *_volume(points)]
    # A lone algorithm over seeds or sizes has nothing to be compared with.
    return sentences or [f"At {assignments(shown.values)}: {_ranking(shown)}"]


def cautions(source: "Source") -> list[str]:
    """The run's own warnings, and what else could mislead a reader of these figures."""
    points, entries = source.points, entries_of(source.points)
    found = [printable(warning) for warning in source.result.summary["warnings"]]
    if starving := dict.fromkeys(proper_name(e["algorithm"]) for e in entries if e["starved_users"]):
        found.append(
            f"Some users are starved under {listed(starving)}. The log-utility counts each at "
            f"{floors(entries)}, so it depends on that floor. The table has their number."
        )
    if with_files(points):
        found.append(
            "With files, a user's mean rate follows what it happened to be offered, and so do the "
            "log-utility and the starved users. Compare the user-perceived throughput."
        )
    fair = [point for point in points if source.has_fair_weights(point)]
    if len(fair) < len(points):
        found.append(
            "With fixed weights the algorithms maximise the weighted sum rate, so the log-utility does not "
            "measure how well they do their job. Compare their f_o."
        )
    if short := [p for p in fair if p.played_slots * source.setting("scheduling.averaging", p) < 1]:
        found.append(
            f"A drop of {counted((p.played_slots for p in short), 'slot')} is shorter than the memory of "
            "the users' average rates, so the weights are still settling. A longer run may rank differently."
        )
    is_still = not any(SPEED.parse(source.setting("radio.user_speed", point)) for point in points)
    if points[0].baseline and not is_still and any(e["channel_scalars_per_slot"] for e in entries):
        found.append(
            "The channels that peers measure arrive for free and at once, which favours coordination. "
            'Set messages.channels = "sent" to count them.'
        )
    if (
        "uncoordinated" in source.algorithms
        and "local" not in source.algorithms
        and any(e["bytes_sent"] for e in entries)
    ):
        found.append(
            "A lead over uncoordinated overstates what messages gain. Add local, which sends none either "
            "and is usually far stronger."
        )
    if is_still and (timed_series(points) or "backhaul.latency" in swept_keys(points)):
        found.append("radio.user_speed is 0, so the channel does not age, and delay by itself costs no rate.")
    return found


def winner(point: Point) -> str | None:
    """The algorithm whose paired interval against every other lies above zero."""
    first, *others = _ranked(point)
    is_clear = all(gain(point.entries[first], point.entries[other]).is_clear for other in others)
    return first if is_clear else None


def _ranked(point: Point) -> list[str]:
    return sorted(point.entries, key=lambda algorithm: -point.entries[algorithm]["log_utility"])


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
    if drops == 1:
        values = (
            f"{interval(point.entries[name]['log_utility'], None)} for {proper_name(name)}"
            for name in (first, *others)
        )
        return f"The log-utility is {listed(values)}. One drop gives no interval, so it names no winner."
    gains = {proper_name(other): gain(best, point.entries[other]) for other in others}
    basis = f"95% intervals, paired over {drops:,} drops"
    if winner(point):
        return (
            f"The highest log-utility is that of {proper_name(first)}: "
            f"{interval(best['log_utility'], None)}, which is {_margins(gains)} ({basis})."
        )
    close = {name: margin for name, margin in gains.items() if not margin.is_clear}
    if all(margin.mean <= ROUNDING for margin in close.values()):
        return (
            f"No algorithm is ahead: {listed([proper_name(first), *close])} share a log-utility of "
            f"{interval(best['log_utility'], None)}."
        )
    clear = {name: margin for name, margin in gains.items() if margin.is_clear}
    return (
        f"No algorithm is clearly ahead in log-utility: {proper_name(first)} is {_margins(close)}, "
        f"which these drops cannot tell from zero ({basis})."
        + (f" Its lead is clear at {_margins(clear)}." if clear else "")
    )


def _margins(gains: dict[str, Difference]) -> str:
    return listed(f"{interval(*margin)} above {name}" for name, margin in gains.items())


def _tally(points: Sequence[Point]) -> list[str]:
    if len(points[0].entries) == 1:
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
        which = f"Of these {len(every)}, {doubtful}" if len(every) > 1 else "That"
        sentence += (
            f" {which} {'is' if doubtful == 1 else 'are'} at the end of the range tried, "
            "or not clearly better than a neighbour: see the table of the best rounds."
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


def _volume(points: Sequence[Point]) -> list[str]:
    shares = []
    for name in points[0].entries:
        ratios = [r for point in points if (r := point.entries[name]["bytes_vs_wmmse"]) is not None]
        if name != "wmmse" and any(ratios):
            span = " to ".join(dict.fromkeys(percent(ratio) for ratio in (min(ratios), max(ratios))))
            shares.append((proper_name(name), span))
    if not shares:
        return []
    (name, span), *others = shares
    return [listed([f"On the backhaul, {name} sends {span} of WMMSE's bytes", *map(" ".join, others)]) + "."]
