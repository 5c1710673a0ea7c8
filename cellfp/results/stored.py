"""A finished run, read from its folder."""

import csv
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellfp.errors import InputError
from cellfp.results import files
from cellfp.results.columns import FORMULA_STARTS, HEADERS, HOP_ENDS, ID_COLUMNS, TEXT_COLUMNS
from cellfp.results.entry import Entry
from cellfp.results.results_table import result_rows

# What the table and the report read of a summary.
RUN_KEYS = {"cellfp", "name", "title", "warnings", "results"}
ON_REQUEST = {
    "hops": "It is written only with backhaul.topology or backhaul.hops",
    "steps": "It comes with a new run, in which rounds take time",
    "packets": "Set record.journal = true to get it",
    "impact": "It comes with a new run of a scenario with faults, unless record.impact is false",
}
PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")  # an id such as "007" stays text


class StoredRun:
    """`summary` is summary.json, and `folder` is where it lies."""

    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder, self.summary = folder, summary

    def table(self, name: str) -> dict[str, NDArray[Any]]:
        """A CSV table as one array for each column, ready for `pandas.DataFrame`. An empty number is NaN."""
        header, *rows = table_rows(self, name)
        return self._arrays(name, header, rows)

    def rates_mbps(self, algorithm: str, point: int = 0) -> NDArray[np.float64]:
        """Each user's mean rate, as (drops, users)."""
        entries = self.summary["results"]
        entry = next((e for e in entries if (e["algorithm"], e["point"]) == (algorithm, point)), None)
        if entry is None:
            known = ", ".join(dict.fromkeys(entry["algorithm"] for entry in entries))
            raise InputError(
                f'no "{algorithm}" at point {point!r}. There are {known}, at 0 to {entries[-1]["point"]}.'
            )
        rows = table_rows(self, "users")
        header = next(rows)
        chosen = [row for row in rows if row[:2] == [str(entry["point"]), algorithm]]
        rates = self._arrays("users", header, chosen)["rate_mbps"]
        return rates.astype(np.float64).reshape(entry["drops"], -1)

    def _arrays(self, name: str, header: list[str], rows: list[list[str]]) -> dict[str, NDArray[Any]]:
        columns = zip(*rows, strict=True) if rows else [()] * len(header)
        try:
            return {
                title: _array(title, cells, name == "results")
                for title, cells in zip(header, columns, strict=True)
            }
        except ValueError as error:
            raise damaged(self.folder / f"{name}.csv", str(error)) from None


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / files.SUMMARY
    if not path.is_file():
        if (folder / files.PROGRESS).is_dir():
            raise InputError(
                f"the run in {folder} is not finished. Finish it: {files.resume_command(folder)}"
            )
        raise InputError(f"{folder} is not the folder of a run: it has no {files.SUMMARY}.")
    try:
        summary = json.loads(path.read_bytes())
        is_newer = summary["format"] > files.FORMAT
        is_whole = is_newer or (
            summary.keys() >= RUN_KEYS
            and summary["results"]
            and all(set(entry) >= Entry.__required_keys__ for entry in summary["results"])
        )
    except (OSError, ValueError, KeyError, TypeError):
        is_newer = is_whole = False
    if is_newer:
        raise InputError(f"{path} has format {summary['format']}, from a newer cellfp. Upgrade to open it.")
    if not is_whole:
        raise InputError(f"{path} is damaged. Run {folder / files.SCENARIO} again.")
    return dict(summary)


def table_rows(result: StoredRun, name: str) -> Iterator[list[str]]:
    """The header, then the rows, one at a time. Only at the end is it known that none is missing."""
    if name not in HEADERS:
        raise InputError(f'there is no table "{name}". Choose from {", ".join(HEADERS)}.')
    if name == "results":  # from the summary, so that every release's folder has it
        yield from (
            ["" if cell is None else str(cell) for cell in row] for row in result_rows(result.summary)
        )
        return
    path = result.folder / f"{name}.csv"
    if not path.is_file():
        mend = ON_REQUEST.get(name, "Restore it, or run again")
        raise InputError(f"{path} is missing. {mend}.")
    count = 0
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            header = next(reader, [])
            if header[: len(HEADERS[name])] != list(HEADERS[name]):
                raise damaged(path, f"its header does not begin with {','.join(HEADERS[name])}")
            yield header
            for count, row in enumerate(reader, 1):
                if len(row) != len(header):
                    raise damaged(path, f"row {count:,} has {len(row)} of {len(header)} columns")
                yield row
    except (OSError, UnicodeError, csv.Error) as error:
        raise damaged(path, str(error)) from None
    expected = _row_count(result.summary, name)
    if expected is not None and count != expected:
        raise damaged(path, f"it has {count:,} rows, and {files.SUMMARY} counts {expected:,}")


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it, or run again.")


def played_slots(entry: Entry) -> int:
    """In each drop. The tables by slot hold them all."""
    return entry["slots"] + entry.get("warmup", 0)


def _row_count(summary: dict[str, Any], name: str) -> int | None:
    entries = summary["results"]
    if name == "slots":
        return sum(played_slots(entry) * entry["drops"] for entry in entries)
    if name == "rounds":
        return sum(e["rounds"] + e.get("warmup_rounds", 0) + played_slots(e) * e["drops"] for e in entries)
    if name in ("users", "stations", "links"):
        return sum(entry[name] * entry["drops"] for entry in entries)
    return None


def _array(title: str, cells: Sequence[str], may_be_text: bool) -> NDArray[Any]:
    is_id = any(title in own for own in (*ID_COLUMNS.values(), HOP_ENDS))
    if not (title in TEXT_COLUMNS or (is_id and not all(map(PLAIN_INTEGER.fullmatch, cells)))):
        with suppress(ValueError, OverflowError):
            return np.array(cells, np.int64)
        with suppress(*[ValueError] * may_be_text):
            return np.array([cell or "nan" for cell in cells], np.float64)
    guarded = tuple(f"'{start}" for start in FORMULA_STARTS)
    return np.array([cell[1:] if cell.startswith(guarded) else cell for cell in cells], str)
