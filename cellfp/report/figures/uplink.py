"""The users' SINRs; and the spectral efficiency beside the companies', where the settings are theirs."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
from matplotlib.patches import Patch

from cellfp.report.figures.companies import DENSE_URBAN, DENSE_URBAN_CREDIT, ITU_MINIMUM, is_dense_urban
from cellfp.report.figures.drawing.plot_styles import key_of, label_of, styles_of
from cellfp.report.figures.drawing.sheet import Chart, panels
from cellfp.report.source import Source, optional
from cellfp.results.points import at, extent

FIGURES = {"spectral_efficiency": "A sector's mean", "spectral_efficiency_p5": "A user's 5th percentile"}


def sinr_charts(source: Source) -> Iterator[Chart]:
    if not source.has_column("users", "sinr_db"):
        return
    found = {
        name: row[np.isfinite(row)] for name, (row,) in source.columns("users", {"sinr_db": optional}).items()
    }
    styles = styles_of(source.algorithms, [name for name, own in found.items() if len(own)])
    if not styles:
        return
    (sheet, (axes,)), levels = panels(1, 2.4), np.linspace(0.5, 99.5, 199)
    for name, style in styles.items():
        sinr_db = np.percentile(found[name], levels, method="inverted_cdf")
        axes.plot(sinr_db, levels / 100, label=name, **style.line(marker=""))
    axes.set(xlabel="Uplink SINR (dB)", ylabel="Cumulative distribution", ylim=(0, 1))
    sheet.key(key_of(styles, marker=""))
    caption = (
        "Each user's SINR behind the receiver, as a mean in dB over the subbands and slots in which it was "
        f"scheduled, in {extent([source.shown])}{at(source.shown.values)}."
    )
    yield Chart("sinr", "The users' uplink SINR", caption, sheet)


def company_charts(source: Source) -> Iterator[Chart]:
    point = source.shown
    if "spectral_efficiency" not in point.sizes or not is_dense_urban(lambda key: source.setting(key, point)):
        return
    styles, (sheet, every_axes) = styles_of(source.algorithms), panels(2, 2.2, sharey=True)
    rows = [*(f"cellfp, {label_of(name)}" for name in styles), *DENSE_URBAN]
    for place, (axes, (figure, title)) in enumerate(zip(every_axes, FIGURES.items(), strict=True)):
        for row, (name, style) in enumerate(styles.items()):
            axes.plot(itemgetter(figure)(point.entries[name]), row, label=name, **style.line(markersize=7))
        for row, figures in enumerate(DENSE_URBAN.values(), len(styles)):
            axes.plot(figures[place], [row] * len(figures[place]), "o-", color="black", markersize=3)
        axes.axvspan(0, ITU_MINIMUM[place], color="0.9", linewidth=0)
        axes.set(title=title, xlabel="Spectral efficiency (bit/s/Hz)", xlim=(0, 1.05 * axes.get_xlim()[1]))
    every_axes[0].set_yticks(range(len(rows)), rows)
    every_axes[0].set_ylim(len(rows) - 0.5, -0.5)
    sheet.key([(Patch(color="0.9"), "below ITU's minimum")])
    caption = (
        f"cellfp in {extent([point])}{at(point.values)}. {DENSE_URBAN_CREDIT} They served one user at a time "
        "with two layers and 256QAM, where cellfp serves several with one layer each."
    )
    yield Chart("companies", "Dense urban, beside 3GPP's companies", caption, sheet)
