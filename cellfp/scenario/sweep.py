"""A scenario's sweep, spelt out as one scenario for each point."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.scenario.loading import Loaded
from cellfp.scenario.overrides import assign, covers, plain
from cellfp.scenario.problems import refuse, shown
from cellfp.scenario.schema import Scenario
from cellfp.scenario.validation import validate

NEVER_SWEPT = {
    "scheduling.algorithms": "List them under [scheduling]: each runs at every point",
    "precision": "It holds for all points together",
    "runtime": "No result depends on it",
    "sweep": "A sweep cannot change itself",
    "sweep_mode": "A sweep cannot change itself",
    "title": "No result depends on it",
    "format": "No result depends on it",
}


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]  # the swept keys, with their values as the user wrote them
    scenario: Scenario  # with those values in place, and no sweep


def expand(loaded: Loaded) -> list[Point]:
    """The points in the order written; in a grid the last key varies fastest."""
    sweep = loaded.scenario.sweep
    if not sweep:
        return [Point({}, loaded.scenario)]
    refuse(loaded.label, _sweep_problems(loaded.scenario))
    is_grid = loaded.scenario.sweep_mode == "grid"
    others = dict.fromkeys(sweep, 0) if is_grid else {}  # in a grid, one swept key may need another
    varied = {key: [_point(loaded, others | {key: at}) for at in range(len(sweep[key]))] for key in sweep}
    refuse(loaded.label, [problem for key, points in varied.items() for problem in _repeats(key, points)])
    if not is_grid:
        return [point for points in varied.values() for point in points]
    grid = itertools.product(*(range(len(values)) for values in sweep.values()))
    return [_point(loaded, dict(zip(sweep, places, strict=True))) for places in grid]


def point_label(loaded: Loaded, values: dict[str, Any]) -> str:
    """How errors name a scenario at one point of its sweep."""
    settings = ", ".join(f"{key} = {shown(value)}" for key, value in values.items())
    return f"{loaded.label} (sweep point {settings})" if values else loaded.label


def _sweep_problems(scenario: Scenario) -> list[str]:
    problems = [
        f"sweep: {key} cannot be swept. {reason}."
        for key, values in scenario.sweep.items()
        for fixed, reason in NEVER_SWEPT.items()
        if covers(fixed, key)
        or any(isinstance(v, dict) and fixed in {f"{key}.{n}" for n in v} for v in values)
    ]
    lengths = [len(values) for values in scenario.sweep.values()]
    count = sum(lengths)
    if scenario.sweep_mode == "grid":
        count = math.prod(lengths)
        problems += [
            f"sweep: {inner} is a part of {outer}, which is swept too. Keep one of them."
            for outer, inner in itertools.permutations(scenario.sweep, 2)
            if covers(outer, inner)
        ]
    if count > limits.SWEEP_POINTS:
        problems.append(
            f"sweep: {count:,} points are past the limit of {limits.SWEEP_POINTS:,}. Sweep fewer values."
        )
    return problems


def _repeats(key: str, points: list[Point]) -> list[str]:
    # Whole scenarios are compared, so that "5 ms" and "5000 us" count as one value.
    first_with: dict[str, Point] = {}
    return [
        f"sweep: {key} has the same value twice, {shown(first.values[key])} and {shown(point.values[key])}. "
        "Remove one."
        for point in points
        if (first := first_with.setdefault(point.scenario.model_dump_json(), point)) is not point
    ]


def _point(loaded: Loaded, places: dict[str, int]) -> Point:
    sweep = loaded.scenario.sweep
    values = {key: loaded.written_sweep.get(key, sweep[key])[place] for key, place in places.items()}
    label = point_label(loaded, values)
    # Defaults stay unset, since `resolve` holds only written keys against the user's files.
    document = loaded.scenario.model_dump(exclude_unset=True, exclude={"sweep"})
    for key, place in places.items():
        try:
            assign(document, key, plain(sweep[key][place]))
        except InputError as error:
            refuse(label, [str(error)])
    return Point(values, validate(document, label, loaded.folder))
