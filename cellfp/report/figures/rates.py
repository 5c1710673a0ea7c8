"""The distribution of the users' rates, as in Figs. 2 and 4 of the paper."""

from collections.abc import Iterator

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.report.figures.drawing.plot_styles import key_of, styles_of
from cellfp.report.figures.drawing.sheet import Chart, evenly, panels
from cellfp.report.source import Source, finite
from cellfp.results.points import at, extent
from cellfp.results.words import counted, rounded

MOST_STEPS = 4000
TAIL = 0.3


def charts(source: Source) -> Iterator[Chart]:
    point, styles = source.shown, styles_of(source.algorithms)
    sheet, (whole, tail) = panels(2, 2.4)
    highest = bulk_end = tail_end = 0.0
    for place, (algorithm, (rates,)) in enumerate(source.columns("users", {"rate_mbps": finite}).items()):
        steps, shares = _steps(rates)
        for axes, top in ((whole, 1.0), (tail, TAIL)):
            heights = top * (np.arange(6) + (place + 1) / (len(styles) + 1)) / 6
            marks = np.unique(np.searchsorted(shares, heights)).tolist()
            style = styles[algorithm].line(drawstyle="steps-post", markevery=marks)
            axes.plot(steps, shares, label=algorithm, **style)
        highest = max(highest, steps[-1])
        bulk_end = max(bulk_end, 1.5 * steps[np.searchsorted(shares, 0.9)])
        tail_end = max(tail_end, steps[np.searchsorted(shares, TAIL)])
    # A few very fast users would squeeze everyone else against the axis.
    is_cut = 0 < 1.5 * bulk_end < highest
    for axes, title, right, top in (
        (whole, "All users", bulk_end if is_cut else highest, 1.02),
        (tail, f"The slowest {TAIL:.0%}", tail_end or highest, TAIL),
    ):
        right = right or 1.0
        axes.set(title=title, xlabel="User rate (Mbit/s)", ylabel="Cumulative distribution")
        axes.set(xlim=(-0.015 * right, 1.03 * right), ylim=(0, top))
    # 3GPP puts the cell edge at the 5th percentile, and the paper at the 10th.
    edge = 10 if source.setting("radio.model", point) in (None, "paper") else 5
    tail.axhline(edge / 100, color="0.45", linewidth=0.6, zorder=1)
    sheet.key(key_of(styles))
    caption = (
        "The share of users whose rate, averaged over the slots, is at most the value shown. It pools "
        f"{counted(point.sizes['users'], 'user')} a drop over {extent([point])}{at(point.values)}. "
        f"The right panel enlarges the low end, and its rule marks the {edge}th percentile."
    )
    if is_cut:
        caption += f" The fastest users lie beyond the left panel, at up to {rounded(highest)} Mbit/s."
    yield Chart("rate-cdf", "Distribution of the users' rates", caption, sheet)


def _steps(rates: Reals) -> tuple[Reals, Reals]:
    """The corners of the empirical distribution, from its foot. Of very many, an even choice."""
    ranks = evenly(len(rates), MOST_STEPS)
    return np.sort(rates)[np.append(0, ranks)], np.append(0, (ranks + 1) / len(rates))
