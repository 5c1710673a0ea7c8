"""Log-utility against what it costs: bytes and rounds."""

from collections.abc import Iterator

import numpy as np

from cellfp.report.figures.drawing.plot_styles import key_of, marked_every, styles_of
from cellfp.report.figures.drawing.sheet import Chart, logarithmic_x, panels
from cellfp.report.figures.drawing.swept_axis import SweptAxis, scale_for
from cellfp.report.findings.cost import cost_caption
from cellfp.report.source import Source
from cellfp.results.points import ROUNDS, at, entries_of, extent, merit, per_slot, series_through
from cellfp.results.words import listed, proper_name


def charts(source: Source) -> Iterator[Chart]:
    series = series_through(source.points, ROUNDS, source.shown)
    if not series or not any(entry["bytes_sent"] for entry in entries_of(series.points)):
        return
    sheet, (by_bytes, by_rounds) = panels(2, 2.6, sharey=True)
    styles, silent = styles_of(source.algorithms), []
    for place, (algorithm, style) in enumerate(styles.items()):
        entries = sorted(series.entries(algorithm), key=lambda entry: entry["sweep"][ROUNDS])
        utilities = np.array(list(map(merit, entries)))
        kilobytes = np.array([per_slot(entry, entry["bytes_sent"]) / 1000 for entry in entries])
        line = style.line(label=algorithm, markevery=marked_every(len(entries), place))
        if any(played := [entry["rounds_per_slot"] for entry in entries]):
            by_rounds.plot(played, utilities, **line)
        else:
            by_rounds.axhline(utilities.max(), **style.line(label=algorithm, marker=""))
        if kilobytes.any():
            by_bytes.plot(np.where(kilobytes, kilobytes, np.nan), utilities, **line)
        else:
            by_bytes.axhline(utilities.max(), **style.line(label=algorithm, marker=""))
            silent.append(proper_name(algorithm))
    logarithmic_x(by_bytes, "Bytes per slot (kB)")
    by_bytes.set_ylabel("Log-utility")
    limits = [float(point.values[ROUNDS]) for point in series.points]
    rounds = SweptAxis(ROUNDS, np.array(limits), scale_for(limits))
    stops_early = any(0 < e["rounds_per_slot"] != e["sweep"][ROUNDS] for e in entries_of(series.points))
    if not stops_early:
        rounds.apply(by_rounds, 3)
    by_rounds.set_xlabel(f"Rounds{source.whose_rounds(series.points[0]) or ' played'} per slot")
    sheet.key(key_of(styles))
    caption = (
        "Log-utility against the bytes that all links carry in a slot, on a logarithmic axis, and against "
        f"the rounds played. Each line runs through the values of {ROUNDS}, with the means of "
        f"{extent(series.points)}{at(series.held)}. Control traffic is not counted. "
        f"The sweep of {ROUNDS} has the intervals."
    )
    caption += " Some slots ended before their limit." if stops_early else rounds.remark("axis of rounds")
    if silent:
        caption += f" Nothing is sent by {listed(silent)}: a level line gives the best reached."
    yield Chart("cost", "Log-utility against bytes and rounds", caption + cost_caption(series.points), sheet)
