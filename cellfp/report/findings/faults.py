"""What each fault cost and whom, in sentences."""

from collections.abc import Sequence
from typing import Any

from cellfp.report.findings.gains import change
from cellfp.report.text_table import Column, Table, by_section, interval_cells
from cellfp.results.entry import Impact
from cellfp.results.points import Difference, Point, at, stated
from cellfp.results.words import (
    NOT_APPLICABLE,
    assignments,
    counted,
    listed,
    printable,
    proper_name,
    slot_span,
)

MOST_NAMED, MOST_SENTENCES = 3, 12
Episode = dict[str, Any]


def fault_sentences(points: Sequence[Point], shown: Point) -> list[str]:
    """Of the shown point, or else of the first with faults. The first sentence is for all of them."""
    faulty = list(filter(_impacts, points))
    if not faulty:
        return []
    point = shown if shown in faulty else faulty[0]
    impacts = {proper_name(name): own for name, own in _impacts(point).items()}
    count = len(next(iter(impacts.values()))["episodes"])
    rows = [(name, own["episodes"][place]) for place in range(count) for name, own in impacts.items()]
    costs = (f"{stated(own['log_utility']).words} under {name}" for name, own in impacts.items())
    faults = "the faults change" if count > 1 or len(rows[0][1]["faults"]) > 1 else "the fault changes"
    measure = "throughput's " * ("files" in point.sizes) + "log-utility"
    headline = (
        f"Against the same run without faults{at(point.values)}, {faults} the {measure} by {listed(costs)}"
    )
    if count > 1:
        worst = min(
            rows, key=lambda row: row[1]["network"]["mbps"] * (row[1]["last_slot"] + 1 - row[1]["first_slot"])
        )
        if worst[1]["network"]["mbps"] < 0:
            headline += f", and the most data is lost to the {_what(worst[1])} under {worst[0]}"
    each = [_sentence(*row) for row in rows[:MOST_SENTENCES]]
    each += ["The details have the other faults."] * (len(rows) > MOST_SENTENCES)
    return [f"{headline}.", *each, *_elsewhere([other for other in faulty if other is not point])]


def fault_tables(points: Sequence[Point]) -> list[Table]:
    """One table with every fault at every point, or none."""
    sections, rows = [], list[tuple[Impact, Episode]]()
    for point in points:
        impacts = _impacts(point)
        for episodes in zip(*(own["episodes"] for own in impacts.values()), strict=True):
            label = ": ".join(filter(None, [assignments(point.values), _what_and_when(episodes[0])]))
            sections.append((label, [point.entries[name] for name in impacts]))
            rows += zip(impacts.values(), episodes, strict=True)
    if not rows:
        return []
    columns = [
        Column("change of", "log-utility", interval_cells([stated(i["log_utility"]) for i, _ in rows], True)),
        Column("network's", "rate in %", interval_cells([_percent(e["network"]) for _, e in rows], True, 1)),
        Column("cells", "that lose", [f"{episode['loser_count']:,}" for _, episode in rows]),
        Column("recovery", "in slots", [_recovery_slots(episode["recovery"]) for _, episode in rows]),
    ]
    note = (
        "Changes are against the same run without faults. That of the log-utility is for all faults "
        "together, over all counted slots; the rate's is over the slots named."
    )
    return [by_section("What the faults cost", sections, columns, [note])]


def _impacts(point: Point) -> dict[str, Impact]:
    return {name: own for name, e in point.entries.items() if (own := e.get("impact")) and own["episodes"]}


def _elsewhere(points: Sequence[Point]) -> list[str]:
    """The change at the other points; of many, where it is least and most."""
    changes = {p: {name: stated(own["log_utility"]) for name, own in _impacts(p).items()} for p in points}
    ranked = sorted(changes, key=lambda point: sum(own.mean for own in changes[point].values()))
    is_many = len(points) > MOST_NAMED
    return [
        f"At {assignments(point.values)}, the log-utility changes by "
        f"{listed(f'{own.words} under {proper_name(name)}' for name, own in changes[point].items())}."
        for point in ([ranked[0], ranked[-1]] if is_many else points)
    ] + [f"Those are the extremes of {len(points):,} other points. The details have them all."] * is_many


def _sentence(name: str, episode: Episode) -> str:
    clauses = [f"the network {change(_percent(episode['network']))}"]
    clauses += filter(None, (_cells(episode, "loser") or "no cell clearly loses", _cells(episode, "gainer")))
    what = _what_and_when(episode)
    return f"{what[0].upper()}{what[1:]}, {name}: {'; '.join(clauses)}.{_recovery(episode)}"


def _what_and_when(episode: Episode) -> str:
    within = "within " * all(fault.get("mean_slots") for fault in episode["faults"])
    return f"{_what(episode)} ({within}{slot_span(episode['first_slot'], episode['last_slot'])})"


def _what(episode: Episode) -> str:
    names = list(dict.fromkeys(map(_named, episode["faults"])))
    what = listed(names) if len(names) <= MOST_NAMED else counted(len(episode["faults"]), "fault")
    return what + " together" * (len(episode["faults"]) > 1)


def _named(fault: dict[str, Any]) -> str:
    """An older summary has no hop, scale or mean length."""
    name = fault_name(fault["kind"], fault["station"])
    if fault["kind"] == "degrade":
        where = f"the hop between {listed(map(printable, hop))}" if (hop := fault.get("hop")) else "links"
        name = f"{listed(fault['keys'])} on {where}"
    if scale_db := fault.get("scale_db"):
        name += f" by {scale_db:+g} dB"
    if mean := fault.get("mean_slots"):
        name += f" for {mean:,g} slot{'s' * (mean != 1)} on average"
    return "random " * bool(fault["is_random"]) + name


def fault_name(kind: str, station: int | str | None) -> str:
    name = "outage of the coordinator" if kind == "coordinator-down" else kind
    return name if station in (None, "") else f"{name} of station {station}"


def _cells(episode: Episode, side: str) -> str:
    """The most changed one with its interval, and then the others' numbers."""
    if not (changes := episode[f"{side}s"]):
        return ""
    (most, *others), count = changes[:MOST_NAMED], episode[f"{side}_count"]
    first = f"cell {most['station']} {change(_percent(most))}"
    return (
        first + f", the most of {count:,} (then {listed(str(own['station']) for own in others)})"
        if others
        else first
    )


def _recovery(episode: Episode) -> str:
    if not (recovery := episode["recovery"]):
        return ""
    watched = counted(recovery["slots_watched"], "slot")
    if not recovery["drops"]:
        return f" No recovery within {watched}."
    slots, late = _recovery_slots(recovery | {"drops_without": 0}), recovery["drops_without"]
    time = "is immediate" if slots == "0" else f"takes {slots} slot{'s' * (slots != '1')}"
    if late:
        return f" Recovery {time} in {counted(recovery['drops'], 'drop')}, and over {watched} in {late:,}."
    return f" Recovery {time}{', depending on the drop' * (' to ' in slots)}."


def _recovery_slots(recovery: dict[str, Any] | None) -> str:
    """The range over the drops, since an interval of so skewed a time reaches below zero."""
    if not recovery:
        return NOT_APPLICABLE
    late = [f"over {recovery['slots_watched']:,}"] * bool(recovery["drops_without"])
    if not recovery["drops"]:
        return late[0]
    if "most_slots" in recovery:
        ends = [f"{recovery[end]:,}" for end in ("fewest_slots", "most_slots")]
    else:  # an older summary has only the mean
        ends = [f"about {recovery['slots']:,.1f}" if recovery["slots"] else "0"]
    return " to ".join(dict.fromkeys([ends[0], (late or ends)[-1]]))


def _percent(own: dict[str, Any]) -> Difference:
    return Difference(100 * own["share"], None if own["ci95"] is None else 100 * own["ci95"])
