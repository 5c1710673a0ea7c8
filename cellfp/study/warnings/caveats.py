"""What could mislead a reader of a run's figures."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cellfp.keys.units import DURATION, SPEED
from cellfp.results.points import (
    STALENESS,
    Point,
    entries_of,
    floors,
    points_of,
    swept_keys,
    timed_series,
    with_files,
)
from cellfp.results.words import counted, listed, printable, proper_name

OPENING_WORDS = ("a", "all", "only", "the", "this", "under", "with")
DELAYING = {
    "backhaul.latency",
    "backhaul.delays",
    "backhaul.topology",
    "backhaul.hops",
    "coordinator.latency",
    STALENESS,
}


def caveats(summary: dict[str, Any], settings: Mapping[str, Any]) -> list[str]:
    """The run's own warnings, and those that follow from its scenario, whose dotted keys are `settings`."""
    entries = entries_of(points := points_of(summary))
    found = [as_sentence(warning) for warning in summary["warnings"]]
    if starving := dict.fromkeys(proper_name(e["algorithm"]) for e in entries if e["starved_users"]):
        found.append(
            f"Some users are starved under {listed(starving)}. The log-utility counts each at "
            f"{floors(entries)}, so it depends on that floor."
        )
    if with_files(points):
        found.append(
            "With files, a user's mean rate follows what it happened to be offered, and so do the "
            "log-utility and the starved users. Compare the user-perceived throughput."
        )
    fair = [point for point in points if point.setting("scheduling.weights", settings) != "fixed"]
    if len(fair) < len(points):
        found.append(
            "With fixed weights the algorithms maximise the weighted sum rate, so the log-utility does not "
            "measure how well they do their job. Compare their f_o."
        )
    if short := [p for p in fair if p.played_slots * p.setting("scheduling.averaging", settings) < 1]:
        found.append(
            f"A drop of {counted((p.played_slots for p in short), 'slot')} is shorter than the memory of "
            "the users' average rates, so the weights are still settling. A longer run may rank differently."
        )
    is_still = not any(SPEED.parse(point.setting("radio.user_speed", settings)) for point in points)
    if points[0].baseline and not is_still and any(e["channel_scalars_per_slot"] for e in entries):
        found.append(
            "The channels that peers measure arrive for free and at once, which favours coordination. "
            'Set messages.channels = "sent" to count them.'
        )
    if (
        "uncoordinated" in points[0].entries
        and "local" not in points[0].entries
        and any(e["bytes_sent"] for e in entries)
    ):
        found.append(
            "A lead over uncoordinated overstates what messages gain. Add local, which sends none either "
            "and is usually far stronger."
        )
    if is_still and (timed_series(points) or DELAYING & {*swept_keys(points)}):
        found.append("radio.user_speed is 0, so the channel does not age, and delay by itself costs no rate.")
    return found + list(
        _about_pacing([p for p in points if any(e["rounds"] for e in p.entries.values())], settings)
    )


def _about_pacing(points: Sequence[Point], settings: Mapping[str, Any]) -> Iterator[str]:
    """Of the points with rounds."""
    barred = [point for point in points if point.setting(STALENESS, settings) in (None, "barrier")]
    if len(barred) < len(points):
        yield (
            "Without a barrier, the rounds in tables and figures are those of the slowest station. The "
            "others may play more, and all their bytes count."
        )
        if any(STALENESS in p.values and not _seconds(p, "backhaul.deadline", settings) for p in barred):
            yield (
                "The barrier here waits for every station and packet. With a short backhaul.deadline, it "
                "may gain as much as a staleness does."
            )
    if any("backhaul.latency" in p.values and _seconds(p, "coordinator.latency", settings) for p in barred):
        yield "Beside the swept backhaul.latency, each phase of a round waits twice coordinator.latency."


def _seconds(point: Point, key: str, settings: Mapping[str, Any]) -> float:
    return DURATION.parse(point.setting(key, settings) or 0)


def as_sentence(warning: str) -> str:
    """A key or an algorithm at its start keeps its spelling."""
    first, warning = warning.split(" ", 1)[0], printable(warning)
    return warning.capitalize()[0] + warning[1:] if first in OPENING_WORDS else warning
