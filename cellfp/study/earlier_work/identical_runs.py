"""Runs that must end alike, within a study and from one study to the next."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from cellfp.agents.algorithms.registry import BUILT_IN, settings_tables
from cellfp.coordinator.runtimes.engine import Job, Report
from cellfp.results import files
from cellfp.results.checkpoints import Checkpoints
from cellfp.scenario.forms import without_paths
from cellfp.study.earlier_work.origins import arrays_of
from cellfp.study.experiment import Case, Experiment
from cellfp.study.revisions import revision_of

OF_THE_STUDY = ("title", "drops", "precision", "sweep", "sweep_mode", "runtime")


def identities(experiment: Experiment) -> dict[int, str]:
    """For each run, a hash of all that its results depend on: keys, drop, files, code and revision."""
    found, hashes = {}, dict[int, bytes]()
    for case in experiment.cases_and_controls():
        conditions = _conditions(experiment, case)
        for run in case.runs:
            plan = experiment.plans[run]
            parts = conditions, plan.drop.drop, *arrays_of(plan, hashes)
            found[run] = hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()
    return found


class IdenticalRuns:
    """Of such runs only the first is played. The others get its results once it is finished."""

    def __init__(self, identity_of: dict[int, str], jobs: Sequence[Job]) -> None:
        firsts: dict[str, int] = {}
        self._followers: dict[int, list[int]] = {}
        self.played: list[Job] = []
        for job in jobs:
            first = firsts.setdefault(identity_of[job.number], job.number)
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


def keep_runs(folder: Path, identity_of: Mapping[int, str], checkpoints: Checkpoints) -> None:
    """By their identities, so that a new study can take them."""
    (kept := folder / files.PLAYED).mkdir(exist_ok=True)
    for identity, run in {identity: run for run, identity in identity_of.items()}.items():
        if "iot_db" in checkpoints.outcome(run):  # or an earlier release began it, and measured less
            checkpoints.give(run, kept / identity)


def take_runs(
    earlier: Path, identity_of: Mapping[int, str], checkpoints: Checkpoints, warn: Callable[[str], None]
) -> set[int]:
    """Into the checkpoints of runs that have none. Returns those runs."""
    kept = earlier / files.PLAYED
    if not (kept.is_dir() and any(kept.iterdir())):
        warn(f"{earlier} holds too little to be reused, without runs in {files.PLAYED}/. All are played.")
        return set()
    outcomes = {run: checkpoints.take(run, kept / identity) for run, identity in identity_of.items()}
    if damaged := sum(outcome is False for outcome in outcomes.values()):
        warn(f"of the runs in {earlier}, {damaged:,} cannot be read, and will be played again.")
    return {run for run, outcome in outcomes.items() if outcome}


def _conditions(experiment: Experiment, case: Case) -> str:
    """Without the keys that its algorithm does not read. Defaults stay out, so a new key changes none."""
    plan, code = experiment.plans[case.runs[0]], experiment.own_code.get(case.algorithm)
    unread: dict[str, object] = dict.fromkeys(OF_THE_STUDY, True)
    unread |= {
        table: True for table, (_, readers) in settings_tables().items() if case.algorithm not in readers
    }
    unread |= {"scheduling": {"algorithms", "rounds"}, "record": {"impact"}}
    if not plan.has_rounds:
        unread |= {"scheduling": {"algorithms", "rounds", "staleness"}, "coordinator": True}
    if case.algorithm in BUILT_IN:
        unread["options"] = True
    if not plan.keeps_to_budget:
        unread["messages"] = {"budget"}
    if plan.takes_start and case.point.scenario.scheduling.start == "power-control":
        unread.pop("uncoordinated", None)
    links = None
    if not plan.algorithm_class().sends_decisions:
        unread["backhaul"] = True
        links = plan.neighbours, replace(plan.backhaul, rules=(), joins_sites=True, has_site_lines=False)
    keys = case.point.scenario.model_dump(mode="json", exclude=unread, exclude_defaults=True)  # type: ignore[arg-type]
    keys = {key: without_paths(key, value) for key, value in keys.items() if value != {}}
    # A class that cannot be copied may hold anything, so it is like no other study's.
    own_code = code and (
        code.token if code.obstacle else (code.digest, experiment.own_values[case.algorithm])
    )
    rounds = None if plan.is_real_time else plan.rounds
    rest = case.algorithm, rounds, links, plan.records_stations, own_code, revision_of(plan)
    return json.dumps(keys, sort_keys=True, default=repr) + repr(rest)
