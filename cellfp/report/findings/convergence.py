"""How fast f_q settles, and why the paper's FP can be behind a scheduler that sends nothing."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby, pairwise
from statistics import median_high
from typing import NamedTuple

from cellfp.keys.units import SPEED
from cellfp.report.source import Readers, Source, optional
from cellfp.results.points import Point, at, gain
from cellfp.results.words import TIME_UNITS, proper_name, with_unit

SMALL_CHANGE = 0.01  # of f_q, in a round
SETTLED = f"changes by under {SMALL_CHANGE:.0%} a round"
OF_THE_PAPER = ("fp", "wmmse")
# Keys that can set FP back by themselves, with the values at which they do not.
HARMLESS: dict[str, object] = {
    "faults": [],
    "scheduling.staleness": "barrier",
    "codebook.kind": "none",
    "scheduling.shortlist": 0,
    "messages.threshold": "0%",
    "radio.estimation_error": "0%",
    "radio.grant_delay": "0 ms",
    "radio.sounding_interval": None,
}


class Settling(NamedTuple):
    """Each is the median over the counted slots."""

    rounds: int
    last_large: int  # the last round that changed f_q by more than a little, or else the first
    last_change: float  # in the last round, as a share

    @property
    def words(self) -> str:
        if self.last_large < self.rounds:
            return f"{SETTLED} after round {self.last_large:,} of {self.rounds:,}"
        return f"still changes by {self.last_change:.1%} in round {self.rounds:,}, the last"


def settling(source: Source) -> dict[str, Settling]:
    """At the shown point. A slot counts if two of its rounds have an f_q, and most slots must."""
    point, found = source.shown, defaultdict(list)
    if not any(point.entries[name]["rounds"] for name in OF_THE_PAPER if name in point.entries):
        return {}
    readers: Readers = {"slot": int, "round": int, "f_q": optional}
    for (name, _, slot), rows in groupby(source.rows("rounds", readers, [point]), lambda row: row[1:4]):
        if name in OF_THE_PAPER and slot >= point.sizes.get("warmup", 0):
            known = [(row[4], row[5]) for row in rows if row[5] > 0]
            changes = [(number, abs(new / old - 1)) for (_, old), (number, new) in pairwise(known)]
            if changes:
                large = [number for number, change in changes if change >= SMALL_CHANGE]
                found[name].append((changes[-1][0], max(large, default=known[0][0]), changes[-1][1]))
    slots = point.sizes["slots"] * point.sizes["drops"]
    return {
        name: Settling(*map(median_high, zip(*own, strict=True)))
        for name, own in found.items()
        if 2 * len(own) >= slots
    }


def settling_sentences(found: Mapping[str, Settling], point: Point) -> list[str]:
    clauses = [f"{proper_name(name)}'s f_q {own.words}" for name, own in found.items()]
    if all(SETTLED in clause for clause in clauses):
        clauses[1:] = [clause.replace(f"f_q {SETTLED}", "does so") for clause in clauses[1:]]
    return [f"In the median slot{at(point.values)}, {'; '.join(clauses)}."] if clauses else []


def fp_behind_sentences(source: Source) -> list[str]:
    """Only for one point of the paper's kind. With anything else in play, the cause may lie there."""
    point = source.shown
    fp, local, priced = (point.entries.get(name) for name in ("fp", "local", "priced"))
    if not (fp and local and fp["rounds"]) or len(source.points) > 1 or (lead := gain(fp, local)).mean >= 0:
        return []
    is_hindered = (
        fp["messages_dropped"]
        or fp["stale_view_share"]
        or fp["links"] < fp["stations"] * (fp["stations"] - 1)
    )
    is_other_model = "files" in fp or "blocks" in fp or not source.has_fair_weights(point)
    has_other_cause = any(source.setting(key, point) not in (None, value) for key, value in HARMLESS.items())
    if is_hindered or is_other_model or has_other_cause:
        return []
    cause = "it starts each slot afresh and climbs slowly, while local learns from slot to slot"
    if fp["decision_time_s"] > local["decision_time_s"] and SPEED.parse(
        source.setting("radio.user_speed", point)
    ):
        wait = with_unit(fp["decision_time_s"], TIME_UNITS)
        cause = f"the channels change during the {wait} that its rounds take, and it starts each slot afresh"
    sentence = f"FP {'is behind' if lead.is_clear else 'does not beat'} local: {cause}."
    if priced is None:
        return [f"{sentence} Try priced, which uses the same messages."]
    better = gain(priced, fp)
    return [sentence + " With the same messages, priced does better." * (better.is_clear and better.mean > 0)]
