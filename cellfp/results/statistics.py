"""Figures over users and drops."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from cellfp.base.arrays import Reals
from cellfp.results.entry import Entry, Paired

STARVED_MBPS = 1e-3  # for each 10 MHz of bandwidth
# A percentile rests on one or two users, so that from fewer drops its interval can be far too narrow.
LEAST_DROPS_FOR_A_PERCENTILE = 5


def starved_mbps(bandwidth_hz: float) -> float:
    return STARVED_MBPS * (bandwidth_hz / 10e6)


def log_utility(rates_mbps: Reals, floor_mbps: float) -> float:
    """Sum of ln of Mbit/s. A starved user counts at the floor, or the sum would be minus infinity."""
    return float(np.log(np.maximum(rates_mbps, floor_mbps)).sum())


def merits(entry: Entry) -> list[float]:
    """By drop, the log-utility that judges an entry of the summary: with files, that of the throughput."""
    return list(entry.get("upt_log_utility_by_drop", entry["log_utility_by_drop"]))


def has_interval(figure: str, drops: int) -> bool:
    """Of a gain's figure, which is a mean or a percentile."""
    return drops >= (2 if figure.endswith("_mean") else LEAST_DROPS_FOR_A_PERCENTILE)


def half_width_95(values: Sequence[float]) -> float | None:
    """Of Student's interval for the mean; None from one value."""
    if len(values) < 2:
        return None
    return float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))


def paired(values: Sequence[float], references: Sequence[float]) -> Paired:
    """The mean difference over the drops that both have."""
    differences = [value - reference for value, reference in zip(values, references, strict=False)]
    return {"difference": float(np.mean(differences)), "ci95": half_width_95(differences)}
