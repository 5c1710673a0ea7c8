"""What each fault cost and whom, in sentences."""

from collections.abc import Sequence
from typing import Any

from cellfp.report.gains import change
from cellfp.report.points import Difference, Point, at
from cellfp.report.words import counted, interval, listed, proper_name

MOST_NAMED, MOST_SENTENCES = 3, 12
Episode = dict[str, Any]


def fault_sentences(points: Sequence[Point], shown: Point) -> list[str]:
    """Of the shown point, or else of the first with faults. The first sentence is for all of them."""
    point = next((p for p in (shown, *points) if p.sizes.get("impact", {}).get("episodes")), None)
    if point is None:
        return []
    impacts = {
        proper_name(name): entry["impact"] for name, entry in point.entries.items() if "impact" in entry
    }
    count = len(point.sizes["impact"]["episodes"])
    rows = [(name, own["episodes"][place]) for place in range(count) for name, own in impacts.items()]
    costs = (f"{_amount(own['log_utility'])} under {name}" for name, own in impacts.items())
    faults = "the faults change" if count > 1 or len(rows[0][1]["faults"]) > 1 else "the fault changes"
    headline = (
        f"Against the same run without faults{at(point.values)}, {faults} the log-utility by {listed(costs)}"
    )
    if count > 1:
        worst = min(
            rows, key=lambda row: row[1]["network"]["mbps"] * (row[1]["last_slot"] + 1 - row[1]["first_slot"])
        )
        if worst[1]["network"]["mbps"] < 0:
            headline += f", and the most data is lost to the {_what(worst[1])} under {worst[0]}"
    each = [_sentence(*row) for row in rows[:MOST_SENTENCES]]
    return [f"{headline}.", *each, *["summary.json has the other faults."] * (len(rows) > MOST_SENTENCES)]


def _sentence(name: str, episode: Episode) -> str:
    first, last = episode["first_slot"], episode["last_slot"]
    when = f"slot {first:,}" if first == last else f"slots {first:,} to {last:,}"
    clauses = [f"the network {change(_percent(episode['network']))}"]
    clauses += filter(None, (_cells(episode, "loser") or "no cell clearly loses", _cells(episode, "gainer")))
    what = _what(episode)
    return f"{what[0].upper()}{what[1:]} ({when}), {name}: {'; '.join(clauses)}.{_recovery(episode)}"


def _what(episode: Episode) -> str:
    def named(fault: dict[str, Any]) -> str:
        kind = fault["kind"] if fault["kind"] != "degrade" else f"{listed(fault['keys'])} on links"
        return str(
            "random " * fault["is_random"]
            + kind
            + ("" if fault["station"] is None else f" of station {fault['station']}")
        )

    names = list(dict.fromkeys(map(named, episode["faults"])))
    what = listed(names) if len(names) <= MOST_NAMED else counted(len(episode["faults"]), "fault")
    return what + " together" * (len(episode["faults"]) > 1)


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
    spread = f" ± {recovery['ci95']:,.1f}" if recovery["ci95"] else ""
    time = f"takes {recovery['slots']:,.1f}{spread} slots" if recovery["slots"] else "is immediate"
    late = recovery["drops_without"]
    return f" Recovery {time}{f', but over {watched} in ' + counted(late, 'drop') if late else ''}."


def _percent(own: dict[str, Any]) -> Difference:
    return Difference(100 * own["share"], None if own["ci95"] is None else 100 * own["ci95"])


def _amount(pair: dict[str, Any]) -> str:
    return interval(pair["difference"], pair["ci95"], sign="+")
