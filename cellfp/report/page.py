"""report.html, and the figures beside it."""

import base64
from pathlib import Path
from typing import Any

from cellfp.report import tables
from cellfp.report.answer import answer
from cellfp.report.figures.drawing.sheet import Chart
from cellfp.report.figures.gallery import draw_charts
from cellfp.report.markup import render
from cellfp.report.source import Source
from cellfp.results import files
from cellfp.results.stored import StoredRun

FIGURES = "figures"


def write_report(result: StoredRun, point: int | None = None, slot: int | None = None) -> Path:
    source = Source(result, point, slot)
    sections: dict[str, list[dict[str, Any]]] = {}
    for section, chart in draw_charts(source):
        sections.setdefault(section, []).append(_saved(chart, result.folder / FIGURES))
    page = render(
        "report.html",
        answer=answer(source),
        sections=sections,
        scenario=source.scenario_text,
        digests=tables.digests(source.points),
        version=result.summary["cellfp"],
    )
    # Last, since a run that has this file is taken to have its figures.
    files.write_whole(result.folder / files.REPORT, page)
    return result.folder / files.REPORT


def _saved(chart: Chart, folder: Path) -> dict[str, Any]:
    """Write the chart's files. Returns what the page needs, which leaves the figure free to be collected."""
    folder.mkdir(exist_ok=True)
    chart.figure.freeze_layout()
    png = chart.figure.png()
    files.write_whole(folder / f"{chart.name}.png", png)
    with files.replacing(folder / f"{chart.name}.pdf") as partial:
        chart.figure.savefig(partial, metadata={"CreationDate": None})
    return {
        "name": chart.name,
        "path": f"{FIGURES}/{chart.name}",
        "title": chart.title,
        "caption": chart.caption,
        "table": chart.table,
        "inches": chart.figure.get_figwidth(),
        "png": base64.b64encode(png).decode(),
    }
