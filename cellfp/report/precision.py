"""What the report says of `precision`: whether it or `drops` ended the study."""

from collections.abc import Mapping
from typing import Any


def stopping_sentences(summary: Mapping[str, Any]) -> list[str]:
    if not (precision := summary.get("precision")):
        return []
    drops, target = summary["results"][0]["drops"], precision["target"]
    widest = f"the widest 95% interval that it covers is ±{precision['widest_ci95']:.3g}"
    if any("upt_log_utility_by_drop" in entry for entry in summary["results"]):
        widest += ". With files, it judges by the log-utility of the users' throughput"
    if precision["reached"]:
        return [f"The precision of ±{target:g} was reached after {drops:,} drops: {widest}."]
    return [f"The precision of ±{target:g} was not reached within the limit of {drops:,} drops: {widest}."]
