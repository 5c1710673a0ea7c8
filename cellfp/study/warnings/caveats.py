"""What could mislead a reader of a run's figures."""

from collections.abc import Mapping
from typing import Any

from cellfp.keys.units import SPEED
from cellfp.results.points import entries_of, floors, points_of, swept_keys, timed_series, with_files
from cellfp.results.words import counted, listed, printable, proper_name

OPENING_WORDS = ("a", "all", "only", "the", "this", "under", "with")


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
    if is_still and (timed_series(points) or "backhaul.latency" in swept_keys(points)):
        found.append("radio.user_speed is 0, so the channel does not age, and delay by itself costs no rate.")
    return found


def as_sentence(warning: str) -> str:
    """A key or an algorithm at its start keeps its spelling."""
    first, warning = warning.split(" ", 1)[0], printable(warning)
    return warning.capitalize()[0] + warning[1:] if first in OPENING_WORDS else warning
