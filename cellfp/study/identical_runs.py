"""Runs that must end alike: of an algorithm without messages, at points that differ only in their links."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from cellfp.coordinator.runtimes.engine import Job, Report
from cellfp.results.checkpoints import Checkpoints
from cellfp.study.experiment import Case, Experiment


class IdenticalRuns:
    """Of such runs only the first is played. The others get its results once it is finished."""

    def __init__(self, experiment: Experiment, jobs: Sequence[Job]) -> None:
        likeness = {
            run: (conditions, drop)
            for case in experiment.cases
            if (conditions := _conditions(experiment, case))
            for drop, run in enumerate(case.runs)
        }
        firsts: dict[object, int] = {}
        self._followers: dict[int, list[int]] = {}
        self.played: list[Job] = []
        for job in jobs:
            first = firsts.setdefault(likeness.get(job.number, job.number), job.number)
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


def _conditions(experiment: Experiment, case: Case) -> str | None:
    """All that its runs depend on, but for the links. None if they send anything."""
    plan = experiment.plans[case.runs[0]]
    if plan.algorithm_class().sends_decisions:
        return None
    keys = case.point.scenario.model_dump(exclude={"backhaul"})
    without_links = replace(plan.backhaul, rules=(), joins_sites=True, has_site_lines=False)
    return repr((case.algorithm, keys, plan.neighbours, without_links))
