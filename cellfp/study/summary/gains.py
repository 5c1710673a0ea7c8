"""What one algorithm gains over another, in the figures that 3GPP compares."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from cellfp.base.arrays import Reals
from cellfp.base.draws import generator
from cellfp.results.checkpoints import Outcome
from cellfp.results.entry import Gain, Gains
from cellfp.results.points import ROUNDING
from cellfp.results.statistics import LEAST_DROPS_FOR_A_PERCENTILE, half_width_95

RESAMPLES = 200  # which leave an interval's width uncertain by 5%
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


def gains(outcomes: Sequence[Outcome], baseline: Sequence[Outcome]) -> Gains:
    found = {}
    for figure, (name, statistic) in FIGURES.items():
        if name in outcomes[0]:
            own, theirs = ([outcome[name] for outcome in side] for side in (outcomes, baseline))
            found[figure] = relative_gain(own, theirs, statistic)
    return found


def share_of_lead(
    values: Sequence[float], references: Sequence[float], baselines: Sequence[float]
) -> Gain | None:
    """The mean lead over the baselines, as a share of the references'. None unless those are ahead.

    The interval is that of a ratio of paired means, to first order. It is left out while the references' own
    lead could be chance, since the ratio could then be anything.
    """
    leads, wholes = np.subtract(values, baselines), np.subtract(references, baselines)
    if not (whole := float(wholes.mean())) > ROUNDING:
        return None
    share, doubt = float(leads.mean()) / whole, half_width_95(wholes.tolist())
    is_clear = doubt is not None and doubt < whole
    return {
        "share": share,
        "ci95": half_width_95(((leads - share * wholes) / whole).tolist()) if is_clear else None,
    }


def relative_gain(samples: Sequence[Reals], references: Sequence[Reals], statistic: Statistic) -> Gain | None:
    """The ratio of the pooled statistics, less 1. None where the reference is zero.

    Its interval comes from other choices of drops, the same on both sides. For a mean, each drop in turn is
    left out (the jackknife). A percentile jumps too much for that, so drops are drawn again (the bootstrap).
    """

    def among(chosen: Iterable[int]) -> float:
        pairs = [(samples[drop], references[drop]) for drop in chosen] or [(np.empty(0), np.empty(0))]
        own, theirs = map(np.concatenate, zip(*pairs, strict=True))
        reference = statistic(theirs) if len(own) and len(theirs) else 0
        return float(statistic(own) / reference - 1) if reference > 0 else np.nan

    drops = len(samples)
    if np.isnan(share := among(range(drops))):
        return None
    spread = None
    if statistic is np.mean:
        spread = half_width_95([(drops - 1) * among(np.delete(range(drops), drop)) for drop in range(drops)])
    elif drops >= LEAST_DROPS_FOR_A_PERCENTILE:
        resamples = generator(0, "bootstrap").integers(drops, size=(RESAMPLES, drops))
        deviation = np.std([among(chosen) for chosen in resamples], ddof=1)
        spread = float(stdtrit(drops - 1, 0.975) * deviation * np.sqrt(drops / (drops - 1)))
    return {"share": share, "ci95": None if spread is None or np.isnan(spread) else spread}
