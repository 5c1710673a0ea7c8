"""Runs that must end alike: of one algorithm, at points that differ only in keys that it does not read."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from cellfp.agents.algorithms.registry import BUILT_IN, settings_tables
from cellfp.coordinator.runtimes.engine import Job, Report
from cellfp.results.checkpoints import Checkpoints
from cellfp.study.experiment import Case, Experiment

OF_THE_STUDY = ("title", "drops", "precision", "sweep", "sweep_mode", "runtime")


class IdenticalRuns:
    """Of such runs only the first is played. The others get its results once it is finished."""

    def __init__(self, experiment: Experiment, jobs: Sequence[Job]) -> None:
        likeness = {
            run: (keys, drop)
            for case in experiment.cases
            for keys in [conditions(experiment, case)]
            for drop, run in enumerate(case.runs)
        }
        firsts: dict[object, int] = {}
        self._followers: dict[int, list[int]] = {}
        self.played: list[Job] = []
        for job in jobs:
            first = firsts.setdefault(likeness[job.number], job.number)
            if first == job.number or job.state:
                self.played.append(job)
            else:
                self._followers.setdefault(first, []).append(job.number)

    def among(self, reports: Iterable[Report], checkpoints: Checkpoints) -> Iterator[Report]:
        """The caller saves each report before it takes the next."""
        for report in reports:
            yield report
            for follower in self._followers.get(report.number, ()) if report.outcome else ():
                yield report._replace(number=follower, records=list(checkpoints.records(report.number)))


def conditions(experiment: Experiment, case: Case) -> str:
    """The keys on which its runs depend, as text."""
    plan, keys = experiment.plans[case.runs[0]], case.point.scenario.model_dump(mode="json")
    others = [table for table, (_, readers) in settings_tables().items() if case.algorithm not in readers]
    for key in (*OF_THE_STUDY, *others, *["options"] * (case.algorithm in BUILT_IN)):
        del keys[key]
    del keys["scheduling"]["algorithms"]
    keys["scheduling"]["rounds"] = None if plan.is_real_time else plan.rounds
    if not plan.keeps_to_budget:
        del keys["messages"]["budget"]
    if not plan.algorithm_class().sends_decisions:
        without_links = replace(plan.backhaul, rules=(), joins_sites=True, has_site_lines=False)
        keys["backhaul"] = repr((plan.neighbours, without_links))
    return json.dumps([case.algorithm, keys])
