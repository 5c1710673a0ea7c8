"""What the report knows of a run: its folder alone. Tables are streamed, since they can outgrow memory."""

import math
import tomllib
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.errors import InputError
from cellfp.keys.units import QUANTITIES, Power
from cellfp.results import files
from cellfp.results.columns import as_cell
from cellfp.results.points import STALENESS, Point, points_of, shown_names, swept_keys
from cellfp.results.stored import StoredRun, damaged, table_rows
from cellfp.scenario.overrides import dotted

NEEDED_SETTINGS = ("layout.spacing", "radio.user_speed", "scheduling.weights", "scheduling.averaging")
Readers = Mapping[str, Callable[[str], Any]]  # for each column, how to read a cell


class Source:
    def __init__(self, result: StoredRun, point: int | None = None, slot: int | None = None) -> None:
        self.result, self.points = result, points_of(result.summary)
        self.algorithms = list(self.points[0].entries)
        path = result.folder / files.SCENARIO
        try:
            self.scenario_text = path.read_text(encoding="utf-8-sig")
            self._scenario = tomllib.loads(self.scenario_text)
        except FileNotFoundError:
            raise InputError(f"{path} is missing. Restore it, or run again.") from None
        except (OSError, ValueError) as error:
            raise damaged(path, str(error)) from None
        self.settings = dict(dotted(self._scenario))
        if missing := [key for key in NEEDED_SETTINGS if key not in self.settings]:
            raise damaged(path, f"it lacks {missing[0]}")
        if point is not None and point not in range(len(self.points)):
            raise InputError(f"there is no point {point!r}. Choose from 0 to {len(self.points) - 1}.")
        self.shown = self._shown_point() if point is None else self.points[point]
        if slot is not None and slot not in range(self.shown.played_slots):
            raise InputError(f"there is no slot {slot!r}. Choose from 0 to {self.shown.played_slots - 1}.")
        self.slot = slot  # for the figure of a single one

    def setting(self, key: str, point: Point) -> Any:
        """As the scenario writes it at this point, or None."""
        return point.setting(key, self.settings)

    def has_fair_weights(self, point: Point) -> bool:
        return bool(self.setting("scheduling.weights", point) == "proportional-fair")

    def whose_rounds(self, point: Point) -> str:
        """The end of an axis's label."""
        return "" if self.setting(STALENESS, point) in (None, "barrier") else " of the slowest station"

    def has_column(self, table: str, column: str) -> bool:
        return column in next(table_rows(self.result, table))

    def rows(
        self, table: str, readers: Readers, points: Collection[Point], drop: int | None = None
    ) -> Iterator[tuple[Any, ...]]:
        """(point's number, algorithm, drop, the columns asked for), from one drop or all."""
        rows = table_rows(self.result, table)
        header = next(rows)
        columns = [(header.index(name), read) for name, read in readers.items()]
        names = {as_cell(name): shown for name, shown in shown_names(self.result.summary).items()}
        cases = {(str(point.number), name) for point in points for name in names}
        only = None if drop is None else str(drop)
        for number, row in enumerate(rows, 1):
            if (row[0], row[1]) in cases and only in (None, row[2]):
                try:
                    values = int(row[0]), names[row[1]], int(row[2]), *(read(row[at]) for at, read in columns)
                except ValueError as error:
                    raise damaged(
                        self.result.folder / f"{table}.csv", f"in row {number:,}, {error}"
                    ) from None
                yield values

    def columns(self, table: str, readers: Readers, drop: int | None = None) -> dict[str, Reals]:
        """At the shown point: for each algorithm, an array of (columns, rows)."""
        cells = {algorithm: array("d") for algorithm in self.algorithms}
        for _, algorithm, _, *values in self.rows(table, readers, [self.shown], drop):
            cells[algorithm].extend(values)
        for algorithm, own in cells.items():
            if not own and self.shown.entries[algorithm].get(table):
                raise damaged(self.result.folder / f"{table}.csv", f"it lacks the rows of {algorithm}")
        return {algorithm: np.array(own).reshape(-1, len(readers)).T for algorithm, own in cells.items()}

    def _shown_point(self) -> Point:
        """For figures of a single point: the scenario's own value of each swept key, or else the middle one.

        The first would often be the dull one, with no loss, no fault or no rounds.
        """
        candidates = self.points
        for key in swept_keys(self.points):
            if own := [point for point in candidates if key in point.values]:
                values = list({repr(point.values[key]): point.values[key] for point in own}.values())
                same = [value for value in values if _agrees(value, self._unswept(key))]
                chosen = same[0] if same else values[len(values) // 2]
                candidates = [point for point in own if point.values[key] == chosen]
        return candidates[0]

    def _unswept(self, key: str) -> Any:
        value: Any = self._scenario
        for part in key.split("."):
            holder = {str(i): item for i, item in enumerate(value)} if isinstance(value, list) else value
            value = holder.get(part) if isinstance(holder, dict) else None
        return value


def _agrees(swept: Any, own: Any) -> bool:
    """The saved scenario spells "0.5 ms" as "500 us", and a swept table names only some of its keys."""
    if isinstance(swept, dict) and isinstance(own, dict):
        return all(_agrees(value, own.get(key)) for key, value in swept.items())
    if isinstance(swept, list) and isinstance(own, list):
        return len(swept) == len(own) and all(map(_agrees, swept, own))
    for parse in (*(quantity.parse for quantity in QUANTITIES), Power.parse):
        with suppress(InputError):
            return parse(swept) == parse(own)
    return bool(swept == own)


def finite(cell: str) -> float:
    if not math.isfinite(value := float(cell)):
        raise ValueError(f"{cell} is not a finite number")
    return value


def optional(cell: str) -> float:
    return float(cell or "nan")


def index_below(limit: int, least: int = 0) -> Callable[[str], int]:
    def read(cell: str) -> int:
        if not least <= (value := int(cell)) < limit:
            raise ValueError(f"{cell} is not between {least} and {limit - 1}")
        return value

    return read
