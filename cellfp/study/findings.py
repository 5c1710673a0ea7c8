"""Warnings that only a finished run can give."""

from collections.abc import Iterator, Sequence
from typing import Any

LARGE_SHORTFALL = 0.02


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
        worst = max(own, key=lambda entry: entry["tolerance_shortfall"] or 0)
        if (worst["tolerance_shortfall"] or 0) > LARGE_SHORTFALL:
            yield shortfall_warning(algorithm, worst["tolerance_shortfall"], _at(worst))


def shortfall_warning(algorithm: str, shortfall: float, where: str = "") -> str:
    return (
        f"the tolerance stops {algorithm} on a plateau{where}: its f_o is {shortfall:.1%} below what the "
        "round limit reaches. Set the tolerance to 0 before you compare algorithms."
    )


def _at(entry: dict[str, Any]) -> str:
    values = ", ".join(f"{key} = {value}" for key, value in entry["sweep"].items())
    return f" (at {values})" if values else ""
