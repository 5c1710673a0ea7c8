"""The cost of coordination in words: what a site sends to other sites. Older summaries do not have it."""

from collections.abc import Container, Iterable, Sequence

from cellfp.results.entry import Entry
from cellfp.results.points import Point, entries_of
from cellfp.results.words import listed, proper_name, rounded

SITE_COST = "A site's cost is what the average one sends to other sites, without IP headers."


def site_cost(entry: Entry) -> str:
    """As in "140 Mbit/s a site, in 108,000 packets a second"."""
    packets = f", in {entry['site_packets_per_s']:,.0f} packets a second" if entry["site_mbps"] else ""
    return f"{rounded(entry['site_mbps'])} Mbit/s a site{packets}"


def silent_caption(algorithms: Iterable[str], senders: Container[str]) -> str:
    silent = [proper_name(name) for name in algorithms if name not in senders]
    return f" Nothing is sent by {listed(silent)}." if silent else ""


def cost_caption(points: Sequence[Point]) -> str:
    """The end of a caption, with each algorithm's highest cost at these points."""
    entries = sorted(entries_of(points), key=lambda entry: entry.get("site_mbps", 0))
    highest = {entry["algorithm"]: entry for entry in entries if entry.get("site_mbps")}
    most = "up to " * (len(points) > 1)
    costs = [f"{proper_name(name)} takes {most}{site_cost(entry)}" for name, entry in highest.items()]
    sentences = [f"Between sites, {'; '.join(costs)}."] * bool(costs) + cost_sentences(entries)
    return "".join(f" {sentence}" for sentence in sentences)


def cost_sentences(entries: list[Entry]) -> list[str]:
    """What the cost leaves out."""
    is_free = any(entry["channel_scalars_per_slot"] for entry in entries)
    has_cost = any(entry.get("site_mbps") for entry in entries)
    return [SITE_COST] * has_cost + ["The channels that peers measure are not counted."] * is_free
