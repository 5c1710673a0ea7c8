"""The table `results`: a row for each entry of the summary, with its swept values and its plain figures."""

import json
from typing import Any

from cellfp.results.columns import as_cell
from cellfp.results.entry import Entry


def result_rows(summary: dict[str, Any]) -> list[list[Any]]:
    """The header first. A figure that an entry lacks is None."""
    rows = [_row(entry) for entry in summary["results"]]
    header = list(
        dict.fromkeys(
            ["point", "algorithm", *(key for entry in summary["results"] for key in entry["sweep"])]
        )
    )
    header = list(dict.fromkeys([*header, *(key for row in rows for key in row if row[key] is not None)]))
    return [
        header,
        *([None if row.get(key) is None else as_cell(row[key]) for key in header] for row in rows),
    ]


def _row(entry: Entry) -> dict[str, Any]:
    swept = {
        key: json.dumps(own) if isinstance(own, dict | list | bool) else own
        for key, own in entry["sweep"].items()
    }
    row: dict[str, Any] = {
        key: value for key, value in entry.items() if isinstance(value, int | float | str | None)
    }
    for figure, gain in (entry.get("gain_over_baseline") or {}).items():
        row |= {f"gain_{figure}": gain["share"], f"gain_{figure}_ci95": gain["ci95"]} if gain else {}
    if share := entry.get("share_of_central"):
        row |= {"share_of_central": share["share"], "share_of_central_ci95": share["ci95"]}
    return row | swept
