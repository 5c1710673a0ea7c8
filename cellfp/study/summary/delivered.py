"""A summary's figures of NR's blocks and of the users' files."""

from itertools import product
from typing import Any

import numpy as np

from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.tally import first_half
from cellfp.network.radio.traffic import Arrivals
from cellfp.results.checkpoints import Outcome
from cellfp.results.statistics import log_utility, starved_mbps

BITS = ("bits_offered", "bits_delivered", "bits_dropped", "bits_queued")
PERCENTILES = (5, 50)
THROUGHPUTS = {"upt_user": "user_upt_mbps", "upt": "file_mbps"}  # the figures' names, and their samples


def with_user_throughputs(plan: Plan, outcome: Outcome) -> Outcome:
    """Adds the mean file throughput of each user who had a file, and the log-utility of those."""
    if not plan.traffic.has_files:
        return outcome
    users = len(outcome["rate_mbps"])
    arrivals = Arrivals(plan.drop, plan.traffic, users)
    _, owners, files = np.unique(arrivals.owners(plan.counted), return_inverse=True, return_counts=True)
    means = np.bincount(owners, outcome["file_mbps"]) / files
    # A user without a file counts as an average one, so that loads can be compared.
    utility = log_utility(means, starved_mbps(plan.drop.radio.bandwidth)) * users / max(len(means), 1)
    early = len(arrivals.owners(first_half(plan.counted)))
    return outcome | {"user_upt_mbps": means, "upt_log_utility": utility, "first_half_files": early}


def merit(plan: Plan, outcome: Outcome) -> float:
    """The log-utility that judges a run. With files, that of the rates only mirrors the load."""
    if plan.traffic.has_files:
        return float(outcome["upt_log_utility"])
    return log_utility(outcome["rate_mbps"], starved_mbps(plan.drop.radio.bandwidth))


def delivered(outcomes: list[Outcome]) -> dict[str, Any]:
    """Only those that apply."""

    def total(name: str) -> int:
        return sum(outcome[name] for outcome in outcomes)

    figures: dict[str, Any] = {}
    if "blocks" in outcomes[0]:
        blocks = total("blocks")
        figures |= {
            "blocks": blocks,
            "retransmissions": total("retransmissions"),
            "first_bler": total("first_failures") / blocks if blocks else None,
            "residual_bler": total("dropped_blocks") / blocks if blocks else None,
        }
    if "file_mbps" in outcomes[0]:
        figures["files"] = sum(len(outcome["file_mbps"]) for outcome in outcomes)
        figures |= {name: total(name) for name in ("unfinished_files", *BITS)}
        figures["upt_log_utility_by_drop"] = [outcome["upt_log_utility"] for outcome in outcomes]
        for (name, samples), level in product(THROUGHPUTS.items(), PERCENTILES):
            by_drop = [outcome[samples] for outcome in outcomes]
            every = np.concatenate(by_drop)
            pooled, *own = (float(np.percentile(of, level)) if len(of) else None for of in (every, *by_drop))
            figures |= {f"{name}_p{level}_mbps": pooled, f"{name}_p{level}_mbps_by_drop": own}
    return figures
