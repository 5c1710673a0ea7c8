"""What one algorithm gains over another, in the figures that 3GPP compares."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.results.checkpoints import Outcome
from cellfp.results.statistics import half_width_95, has_interval

Statistic = Callable[[Reals], Any]
# For each figure: the outcome's samples, and what is taken of all drops' together.
FIGURES: dict[str, tuple[str, Statistic]] = {
    "rate_p5": ("rate_mbps", partial(np.percentile, q=5)),
    "rate_mean": ("rate_mbps", np.mean),
    "upt_user_p5": ("user_upt_mbps", partial(np.percentile, q=5)),
    "upt_user_p50": ("user_upt_mbps", np.median),
    "upt_p5": ("file_mbps", partial(np.percentile, q=5)),
    "upt_p50": ("file_mbps", np.median),
}


def gains(outcomes: Sequence[Outcome], baseline: Sequence[Outcome]) -> dict[str, Any]:
    found = {}
    for figure, (name, statistic) in FIGURES.items():
        if name in outcomes[0]:
            gain = relative_gain([o[name] for o in outcomes], [o[name] for o in baseline], statistic)
            found[figure] = gain if has_interval(figure, len(outcomes)) else gain and gain | {"ci95": None}
    return found


def relative_gain(
    samples: Sequence[Reals], references: Sequence[Reals], statistic: Statistic
) -> dict[str, float | None] | None:
    """The ratio of the pooled statistics, less 1. None where the reference is zero.

    A percentile of all drops is no mean over drops, so its interval is the jackknife's: each drop in turn is
    left out on both sides.
    """

    def without(left_out: int | None) -> float:
        own, theirs = (
            np.concatenate([values for drop, values in enumerate(side) if drop != left_out] or [np.empty(0)])
            for side in (samples, references)
        )
        reference = statistic(theirs) if len(theirs) else 0
        return float(statistic(own) / reference - 1) if reference > 0 else np.nan

    drops, share = len(samples), without(None)
    if np.isnan(share):
        return None
    spread = half_width_95([(drops - 1) * without(drop) for drop in range(drops)])
    return {"share": share, "ci95": None if spread is None or np.isnan(spread) else spread}
