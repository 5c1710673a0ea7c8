"""The busiest hop of a topology, as warnings and the report name it."""

from collections.abc import Iterable

from cellfp.results.entry import Entry
from cellfp.results.words import printable, rounded


def busiest_first(entries: Iterable[Entry]) -> list[Entry]:
    """Those that send over a topology: by load, and among hops without a rate by traffic."""
    routed = (entry for entry in entries if entry.get("busiest_hop"))
    return sorted(routed, key=lambda e: (e["busiest_hop_load"], e["busiest_hop_mbps"]), reverse=True)


def hop_ends(entry: Entry) -> str:
    return " to ".join(map(printable, entry["busiest_hop"] or ()))


def hop_words(entry: Entry) -> str:
    """As in "from hub to 6 (21.3 Mbit/s, 71% of its rate)"."""
    load = f", {load_percent(share)} of its rate" if (share := entry["busiest_hop_load"]) else ""
    return f"from {hop_ends(entry)} ({rounded(entry['busiest_hop_mbps'] or 0)} Mbit/s{load})"


def load_percent(load: float) -> str:
    return f"{load:,.0%}" if load >= 0.01 else f"{100 * load:.1g}%"
