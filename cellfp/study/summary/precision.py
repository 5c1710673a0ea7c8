"""How many drops a study needs: the fewest, in their fixed order, that make its intervals narrow enough."""

from itertools import combinations
from typing import Any

from cellfp.results.checkpoints import Outcome
from cellfp.results.entry import Entry
from cellfp.results.statistics import half_width_95, merits
from cellfp.study.experiment import Case, Experiment
from cellfp.study.summary.delivered import merit, with_user_throughputs

LEAST_DROPS = 5  # fewer agree by chance too often


class StoppingRule:
    """Judges the first n drops only once all of them are finished, so the order of finishing has no say."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._utilities: dict[int, float] = {}
        self._drops = 0  # judged so far
        self.is_met = False

    def add(self, run: int, outcome: Outcome) -> None:
        """Once the rule is met, the experiment holds no more drops than met it."""
        scenario, cases = self._experiment.scenario, self._experiment.cases
        if scenario.precision is None:
            return
        plan = self._experiment.plans[run]
        self._utilities[run] = merit(plan, with_user_throughputs(plan, outcome))
        while not self.is_met and self._is_finished(self._drops):
            self._drops += 1
            if self._drops >= LEAST_DROPS:
                columns = [[self._utilities[run] for run in case.runs[: self._drops]] for case in cases]
                self.is_met = all(width <= scenario.precision for width in _half_widths(cases, columns))
        if self.is_met:
            self._experiment.keep_drops(self._drops)

    def _is_finished(self, drop: int) -> bool:
        cases = self._experiment.cases_and_controls()
        return drop < len(cases[0].runs) and all(case.runs[drop] in self._utilities for case in cases)


def precision_reached(experiment: Experiment, entries: list[Entry]) -> dict[str, Any]:
    """What summary.json says of it."""
    target = experiment.scenario.precision
    if target is None:
        return {}
    widest = max(_half_widths(experiment.cases, list(map(merits, entries))))
    return {"precision": {"target": target, "widest_ci95": widest, "reached": widest <= target}}


def _half_widths(cases: list[Case], utilities: list[list[float]]) -> list[float]:
    """Of algorithms at a point, and of each point and its sweep's first; else each case's own."""
    at_point: dict[int, list[list[float]]] = {}
    first_points: dict[tuple[str, ...], list[float]] = {}
    pairs = []
    for case, own in zip(cases, utilities, strict=True):
        at_point.setdefault(case.point_number, []).append(own)
        if (first := first_points.setdefault((case.algorithm, *case.point.values), own)) is not own:
            pairs.append((own, first))
    pairs += [pair for rivals in at_point.values() for pair in combinations(rivals, 2)]
    differences = [[a - b for a, b in zip(*pair, strict=True)] for pair in pairs]
    return [half_width_95(values) or 0.0 for values in differences or utilities]
