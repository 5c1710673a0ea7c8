"""What could mislead a reader of a run's figures."""

from cellfp.keys.units import SPEED
from cellfp.report.best_rounds import timed_series
from cellfp.report.gains import with_files
from cellfp.report.points import entries_of, floors, swept_keys
from cellfp.report.source import Source
from cellfp.report.words import counted, listed, printable, proper_name

OPENING_WORDS = ("a", "all", "only", "the", "this", "under", "with")


def caveats(source: Source) -> list[str]:
    """The run's own warnings, and those that follow from its scenario."""
    points, entries = source.points, entries_of(source.points)
    found = [_sentence(printable(warning)) for warning in source.result.summary["warnings"]]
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


def _sentence(warning: str) -> str:
    """A key or an algorithm at its start keeps its spelling."""
    first = warning.split(" ", 1)[0]
    return warning.capitalize()[0] + warning[1:] if first in OPENING_WORDS else warning
