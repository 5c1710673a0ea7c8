"""Whether a gain is the same in both halves of the counted slots, as it is once a run has settled."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtr

from cellfp.base.arrays import Reals
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.tally import first_half
from cellfp.results.checkpoints import Outcome
from cellfp.results.entry import Entry
from cellfp.results.statistics import starved_mbps

FIGURES = {
    "rate_mean": "the users' mean rate",
    "rate_geometric_mean": "the users' geometric mean rate",  # which ranks as the log-utility does
    "upt_mean": "the files' mean throughput",
}
FALSE_ALARMS = 0.05  # the share of settled studies that may get the warning
# A change matters if it is this much of the larger gain, and this much of the rate.
LEAST_OF_GAIN, LEAST_OF_RATE = 0.25, 0.005


def gain_by_half(plan: Plan, outcomes: Sequence[Outcome], references: Sequence[Outcome]) -> dict[str, Any]:
    """Empty from one drop, which cannot tell a change from chance; and with faults, which are changes."""
    own, theirs = ([_logarithms(plan, outcome) for outcome in side] for side in (outcomes, references))
    found = {}
    for figure in FIGURES:
        gains = np.array(
            [a[figure] - b[figure] for a, b in zip(own, theirs, strict=True) if figure in {*a} & {*b}]
        )
        if len(gains) > 1 and not plan.backhaul.faults:
            first, second = np.expm1(gains.mean(axis=0)).tolist()
            found[figure] = {"first": first, "second": second, "p_value": _p_value(gains[:, 1] - gains[:, 0])}
    return found


def disagreements(entries: Sequence[Entry]) -> Iterator[tuple[Entry, str]]:
    """Each as its entry and figure. The more are looked at, the clearer one must be, by Bonferroni's rule."""
    tests = [(entry, name, gains) for entry in entries for name, gains in entry["gain_by_half"].items()]
    for entry, figure, gains in tests:
        least = max(LEAST_OF_GAIN * max(abs(gains["first"]), abs(gains["second"])), LEAST_OF_RATE)
        if gains["p_value"] < FALSE_ALARMS / len(tests) and abs(gains["second"] - gains["first"]) > least:
            yield entry, figure


def _logarithms(plan: Plan, outcome: Outcome) -> dict[str, Reals]:
    """Of each figure, in each half."""
    floor_mbps = starved_mbps(plan.drop.radio.bandwidth)
    if plan.traffic.has_files:
        halves = np.split(outcome["file_mbps"], [outcome["first_half_files"]])
        if not all(map(len, halves)):
            return {}
        return {"upt_mean": np.log([max(half.mean(), floor_mbps) for half in halves])}
    if (first := outcome.get("first_half_mbps")) is None:  # one slot has no halves, nor has an older outcome
        return {}
    share = len(first_half(plan.counted)) / len(plan.counted)
    rates = np.maximum([first, (outcome["rate_mbps"] - share * first) / (1 - share)], floor_mbps)
    return {"rate_mean": np.log(rates.mean(axis=1)), "rate_geometric_mean": np.log(rates).mean(axis=1)}


def _p_value(changes: Reals) -> float:
    """Of Student's test, two-sided, that their mean is zero."""
    error = changes.std(ddof=1) / np.sqrt(len(changes))
    return float(2 * stdtr(len(changes) - 1, -abs(changes.mean()) / error) if error else not changes.any())
