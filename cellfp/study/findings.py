"""Warnings that only a finished run can give."""

from collections.abc import Iterator, Sequence
from typing import Any

LARGE_SHORTFALL = 0.02
FEW_FILES = 100
HIGH_BLER = 0.15
MANY_UNFINISHED = 0.05  # of the files: enough to decide their 5th percentile


def findings(entries: Sequence[dict[str, Any]]) -> Iterator[str]:
    """One of each kind for an algorithm, at the worst point of the sweep."""
    for algorithm in dict.fromkeys(entry["algorithm"] for entry in entries):
        own = [entry for entry in entries if entry["algorithm"] == algorithm]
        worst = max(own, key=lambda entry: entry["highest_link_load"])
        if worst["highest_link_load"] > 1:
            yield (
                f"{algorithm} needs more than a link's rate to decide in every slot{_at(worst)}: up to "
                f"{worst['highest_link_load']:.3g} times as much, and {worst['link_mbps']:.3g} Mbit/s on "
                "average. Use fewer rounds or messages.bits, or raise backhaul.rate or radio.slot_interval."
            )
        yield from _about_delivery(algorithm, own)
        worst = max(own, key=lambda entry: entry["tolerance_shortfall"] or 0)
        if (worst["tolerance_shortfall"] or 0) > LARGE_SHORTFALL:
            yield shortfall_warning(algorithm, worst["tolerance_shortfall"], _at(worst))


def _about_delivery(algorithm: str, entries: Sequence[dict[str, Any]]) -> Iterator[str]:
    def unfinished(entry: dict[str, Any]) -> float:
        return float(entry["unfinished_files"] / entry["files"]) if entry.get("files") else 0.0

    worst = max(entries, key=lambda entry: entry.get("first_bler") or 0)
    if (worst.get("first_bler") or 0) > HIGH_BLER:
        yield (
            f"{worst['first_bler']:.0%} of first attempts failed under {algorithm}{_at(worst)}, against a "
            "target of 10%. The outer loop needs more slots, or users are too weak for the lowest MCS."
        )
    worst = min(entries, key=lambda entry: entry.get("files", FEW_FILES))
    if worst.get("files", FEW_FILES) < FEW_FILES:
        yield (
            f"only {worst['files']} files arrived under {algorithm}{_at(worst)}, too few for a 5th "
            "percentile. Raise slots, drops or traffic.load, or lower traffic.file_bytes."
        )
    worst = max(entries, key=unfinished)
    if unfinished(worst) > MANY_UNFINISHED:
        yield (
            f"{unfinished(worst):.0%} of the files were unfinished under {algorithm}{_at(worst)}, so their "
            "throughput depends on the run's length. Raise slots, or lower traffic.load."
        )


def shortfall_warning(algorithm: str, shortfall: float, where: str = "") -> str:
    return (
        f"the tolerance stops {algorithm} on a plateau{where}: its f_o is {shortfall:.1%} below what the "
        "round limit reaches. Set the tolerance to 0 before you compare algorithms."
    )


def _at(entry: dict[str, Any]) -> str:
    values = ", ".join(f"{key} = {value}" for key, value in entry["sweep"].items())
    return f" (at {values})" if values else ""
