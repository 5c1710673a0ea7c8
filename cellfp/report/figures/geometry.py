"""The distributions by which 3GPP compares networks, beside the companies' where the settings are theirs."""

from collections.abc import Iterator

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cellfp.network.radio.geometry import GEOMETRY_COLUMNS
from cellfp.report.figures.companies import CREDIT, PERCENTILES, companies_db
from cellfp.report.figures.drawing.sheet import Chart, Key, panels
from cellfp.report.source import Source, optional
from cellfp.results.points import at
from cellfp.results.words import counted

LABELS = ("Coupling gain", "Geometry SINR", "Geometry SIR")
OWN, THEIRS, BAND = "#0072B2", "black", "0.82"
MEAN = {"color": THEIRS, "marker": "o", "markersize": 3, "markerfacecolor": "none", "linestyle": "none"}


def charts(source: Source) -> Iterator[Chart]:
    if not source.has_column("users", GEOMETRY_COLUMNS[0]):
        return
    columns = source.columns("users", dict.fromkeys(GEOMETRY_COLUMNS, optional))[source.algorithms[0]]
    # A lone cell has no interference, and so no SIR to draw.
    finite = {place: own for place, row in enumerate(columns) if len(own := row[np.isfinite(row)])}
    if not finite:
        return
    point, levels, gaps = source.shown, np.linspace(0.5, 99.5, 199), []
    companies = companies_db(lambda key: source.setting(key, point))
    sheet, all_axes = panels(len(finite), 2.4, sharey=True)
    for axes, (place, values) in zip(all_axes, finite.items(), strict=True):
        axes.plot(np.percentile(values, levels, method="inverted_cdf"), levels / 100, color=OWN)
        axes.set(xlabel=f"{LABELS[place]} (dB)", ylim=(0, 1))
        if companies is not None:
            mean, least, most = companies[place]
            axes.fill_betweenx(PERCENTILES / 100, least, most, color=BAND, linewidth=0)
            axes.plot(mean, PERCENTILES / 100, **MEAN)  # type: ignore[arg-type]
            gaps.append(np.abs(np.percentile(values, PERCENTILES) - mean).max())
            axes.set_title(f"Within {gaps[-1]:.2f} dB of their mean")
    all_axes[0].set_ylabel("Cumulative distribution")
    caption = (
        f"The mean gain from each of {counted(len(finite[0]), 'user')} to its station, over all drops"
        f"{at(point.values)}, and its SINR and SIR on a downlink where all stations send at the power limit."
    )
    if companies is None:
        yield Chart("geometry", "Coupling gain and geometry", caption, sheet)
        return
    key: Key = [
        (Line2D([], [], color=OWN), "cellfp"),
        (Line2D([], [], **MEAN), "mean of the companies"),  # type: ignore[arg-type]
        (Patch(color=BAND), "their range"),
    ]
    sheet.key(key)
    caption += f" {CREDIT} Each heading gives the largest gap from the 5th to the 95th percentile."
    yield Chart("calibration", "Calibration against 3GPP's companies", caption, sheet)
