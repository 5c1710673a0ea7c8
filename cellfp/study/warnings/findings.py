"""Warnings that only a finished run can give."""

import math
from collections.abc import Iterator, Sequence

from cellfp.results.entry import Entry
from cellfp.results.hops import busiest_first, hop_words
from cellfp.results.words import assignments, listed, rounded
from cellfp.study.summary.halves import FIGURES, disagreements

LARGE_SHORTFALL = 0.02
FEW_FILES = 100
HIGH_BLER = 0.15
FAR_WIDER = 3  # a subband, than the coherence bandwidth
MANY_UNFINISHED = 0.05  # of the files: enough to decide their 5th percentile


def findings(entries: Sequence[Entry]) -> Iterator[str]:
    """One of each kind for an algorithm, at the worst point of the sweep."""
    yield from about_baseline(entries)
    for algorithm in dict.fromkeys(entry["algorithm"] for entry in entries):
        own = [entry for entry in entries if entry["algorithm"] == algorithm]
        yield from _about_cost(algorithm, own)
        yield from _about_delivery(algorithm, own)
        worst = max(own, key=lambda entry: entry["tolerance_shortfall"] or 0)
        if (shortfall := worst["tolerance_shortfall"] or 0) > LARGE_SHORTFALL:
            yield shortfall_warning(algorithm, shortfall, _at(worst))
    yield from _about_budget(entries)
    yield from _about_halves(entries)
    yield from _about_flatness(entries)


def about_baseline(entries: Sequence[Entry]) -> Iterator[str]:
    """One for the whole study. The answer opens with it."""
    found = {e["point"]: (e, starving) for e in entries if (starving := e.get("baseline_starves"))}
    if found:
        entry, worst = max(found.values(), key=lambda pair: pair[1]["share"])
        others = f" It starves many at {len(found)} points of the sweep." * (len(found) > 1)
        yield (
            f"the baseline, {entry['baseline']}, starves {worst['share']:.0%} of the users{_at(entry)}: they "
            f"get under {rounded(worst['below_mbps'])} Mbit/s, so a gain over it means little.{others} "
            f"Check {listed(worst['likely_keys'])}."
        )


def _about_budget(entries: Sequence[Entry]) -> Iterator[str]:
    """One for the whole study, with each algorithm where it is furthest above."""
    over = [e for e in entries if round(e["busiest_site_mbps"] / (e["budget_mbps"] or math.inf), 2) > 1]
    over.sort(key=lambda entry: entry["busiest_site_mbps"] / (entry["budget_mbps"] or math.inf))
    if worst := {entry["algorithm"]: entry for entry in over}:
        amounts = (
            f"{rounded(e['busiest_site_mbps'])} Mbit/s under {name} where {e['budget_mbps']:,g} is allowed"
            for name, e in worst.items()
        )
        yield (
            f"messages.budget is exceeded: the busiest site sends {listed(amounts)}. Not every algorithm "
            "keeps to it, so compare them by what they send."
        )


def _about_cost(algorithm: str, entries: Sequence[Entry]) -> Iterator[str]:
    for worst in busiest_first(entries)[:1]:
        if (worst["busiest_hop_load"] or 0) > 1:
            mend = (
                "Use fewer rounds or messages.bits, a higher rate or a longer slot"
                if worst["rounds"]
                else "Its queue grows, so the results depend on the run's length. Set messages.budget"
            )
            yield (
                f"under {algorithm}{_at(worst)}, the hop {hop_words(worst)} is offered more than it can "
                f"carry. {mend}."
            )
    worst = max(entries, key=lambda entry: entry["highest_site_load"])
    if worst["highest_site_load"] > 1:
        yield (
            f"under {algorithm}{_at(worst)}, a site sends up to {worst['highest_site_load']:.3g} times what "
            f"its line could carry. The busiest sends {worst['busiest_site_mbps']:,.1f} Mbit/s without IP "
            f"headers, and the average one {worst['site_packets_per_s']:,.0f} packets a second. Send less, "
            "with messages.bits or backhaul.neighbours."
        )
    worst = max(entries, key=lambda entry: entry["highest_link_load"])
    if worst["highest_link_load"] > max(worst["highest_site_load"], 1):
        yield (
            f"{algorithm} needs more than a link's rate to decide in every slot{_at(worst)}: up to "
            f"{worst['highest_link_load']:.3g} times as much. A site sends {worst['site_mbps']:,.1f} Mbit/s "
            "to the others. Use fewer rounds or messages.bits, a higher backhaul.rate or a longer slot."
        )


def _about_halves(entries: Sequence[Entry]) -> Iterator[str]:
    """One for the whole study."""
    if found := list(disagreements(entries)):
        entry, figure = min(found, key=lambda pair: pair[0]["gain_by_half"][pair[1]]["p_value"])
        gains, reference = entry["gain_by_half"][figure], entry["baseline"] or entries[0]["algorithm"]
        first, second = (
            f"{abs(gains[half]):.1%} {'below' if gains[half] < 0 else 'above'}"
            for half in ("first", "second")
        )
        yield (
            f"the halves of the counted slots disagree by more than chance{_at(entry)}: in "
            f"{FIGURES[figure]}, {entry['algorithm']} is {first} {reference} in the "
            f"first, and {second} in the second. The run has not settled: raise warmup, to "
            f"{entry['warmup'] + entry['slots']:,} or more."
        )


def _about_flatness(entries: Sequence[Entry]) -> Iterator[str]:
    """One for the whole study."""
    wide = [e for e in entries if e["bytes_sent"] and (e["subband_over_coherence"] or 0) > FAR_WIDER]
    if wide:
        worst = max(wide, key=lambda entry: entry["subband_over_coherence"] or 0)
        yield (
            f"a subband is taken as flat, but is about {worst['subband_over_coherence']:,.0f} times as wide "
            f"as the channel's coherence bandwidth{_at(worst)}. That flatters coordination, whose nulls "
            "would not hold across it. Raise radio.subbands, and see how the gain moves."
        )


def _about_delivery(algorithm: str, entries: Sequence[Entry]) -> Iterator[str]:
    def unfinished(entry: Entry) -> float:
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


def _at(entry: Entry) -> str:
    return f" (at {assignments(entry['sweep'])})" if entry["sweep"] else ""
