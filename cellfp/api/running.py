"""Runs a scenario into a folder, or finishes the run that a folder holds."""

import inspect
import json
import os
import shutil
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import filelock

from cellfp.api.compiling import announcing_compilation, to_standard_error
from cellfp.api.result import Result, load
from cellfp.api.temporary import TemporaryFolder
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.tally import SlotRecord
from cellfp.coordinator.runtimes.compiling import NOTICE
from cellfp.coordinator.runtimes.engine import Job
from cellfp.coordinator.runtimes.hosting import Hosting
from cellfp.coordinator.runtimes.waiting import Voice
from cellfp.errors import CellfpWarning, InputError, RunError
from cellfp.results import files
from cellfp.results.checkpoints import Checkpoints
from cellfp.scenario.algorithms import classes_in
from cellfp.scenario.loading import load_scenario
from cellfp.study.earlier_work.identical_runs import IdenticalRuns, identities, keep_runs, take_runs
from cellfp.study.earlier_work.resuming import Source, manifest_of, resumed_experiment
from cellfp.study.experiment import Experiment
from cellfp.study.revisions import recovered, revision_of
from cellfp.study.summary.entries import summarise
from cellfp.study.summary.precision import StoppingRule
from cellfp.study.tables import expected_bytes, write_results, write_tables
from cellfp.study.warnings.findings import findings

REPORT_BYTES = 8 * 2**20


class Observer:
    """Hears how a run goes. This one is for a library's caller."""

    def begin(self, experiment: Experiment, folder: Path) -> None:
        """From here on, the folder holds a run that can be resumed."""

    def advance(self, slots_done: int, runs_done: int, slots_to_play: int) -> None:
        """Of all runs together. A run that gets an identical one's results has no slots to play."""

    def hear(self, plan: Plan, records: Sequence[SlotRecord]) -> None:
        """A run's newest slots, just before `advance` counts them."""

    def conclude(self, finding: str) -> None:
        """A warning that only the finished run can give."""
        self.warn(finding)

    def say(self, message: str) -> None:
        to_standard_error(message)

    def warn(self, message: str) -> None:
        # It names the user's call of `run`, however deep below that it arose.
        codes = [frame.frame.f_code for frame in inspect.stack(context=0)]
        depth = codes.index(run.__code__) if run.__code__ in codes else 0
        warnings.warn(message, CellfpWarning, stacklevel=depth + 2)


def run(
    scenario: Source,
    overrides: Mapping[str, Any] | None = None,
    runtime: str = "ray",
    out: str | os.PathLike[str] | None = None,
    *,
    address: str | None = None,
    resume: bool = False,
    reuse: str | os.PathLike[str] | None = None,
) -> Result:
    """Run a scenario: a path, a shipped name, or a mapping with the file's keys.

    Args:
        overrides: Dotted keys and their values, such as {"backhaul.loss": "10%"}. A subclass of `Algorithm`
            or `Scheduler` can stand for its name, here and in the scenario.
        runtime: "ray" or "inline". Both give the same results.
        out: A new folder for the results and the report. With None there is no report, and the files last
            only as long as the `Result`.
        address: A Ray cluster to join, as "host:port" or "auto". Under "inline", whole runs go to it.
        resume: Finish the run in `out`, or in the folder given as the scenario.
        reuse: The folder of a finished study. Its runs that this one has too are taken, and not played.
    """
    if out is not None and not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be a folder's path or None, not {out!r}.")
    if reuse is not None and not isinstance(reuse, str | os.PathLike):
        raise InputError(f"reuse must be a folder's path or None, not {reuse!r}.")
    experiment, folder = prepare(scenario, overrides, None if out is None else Path(out), resume)
    hosting = experiment.hosting(runtime, address)
    if folder:
        return execute(experiment, hosting, folder, resume, Observer(), reuse=reuse)
    temporary = TemporaryFolder()
    try:
        result = execute(
            experiment, hosting, temporary.path, False, Observer(), is_temporary=True, reuse=reuse
        )
    except BaseException:
        temporary.remove()
        raise
    result._temporary = temporary
    return result


def prepare(
    source: Source, overrides: Mapping[str, Any] | None, out: Path | None, resume: bool
) -> tuple[Experiment, Path | None]:
    """What is to run, and where. Nothing is written yet."""
    if resume:
        return resumed_experiment(source, overrides, out)
    return Experiment(load_scenario(source, overrides), (), classes_in(source, overrides)), out


def execute(
    experiment: Experiment,
    hosting: Hosting,
    folder: Path,
    resume: bool,
    observer: Observer,
    is_temporary: bool = False,
    reuse: str | os.PathLike[str] | None = None,
) -> Result:
    """A temporary folder gets no report, and its caller removes it if the run fails."""
    checkpoints, earlier = Checkpoints(folder), None if reuse is None else load(reuse).folder
    is_new = not (resume and (folder / files.SCENARIO).is_file())
    manifest = manifest_of(experiment)
    for notice in experiment.notices:
        observer.warn(notice)
    if is_new:
        with files.claiming(folder, REPORT_BYTES + expected_bytes(experiment)):
            _record(manifest, folder, checkpoints)
    try:
        if not (folder / files.SUMMARY).is_file():
            with filelock.FileLock(checkpoints.folder / "lock", timeout=0):
                if not is_new:
                    _record(manifest, folder, checkpoints)  # its files may have moved, or cellfp changed
                _finish(experiment, hosting, folder, checkpoints, observer, manifest["origins"], earlier)
        result = load(folder)  # first, so that a damaged summary does not cost the checkpoints
        result._experiment = experiment if experiment.own_code else None
        shutil.rmtree(checkpoints.folder, ignore_errors=True)
        if not is_temporary and not (folder / files.REPORT).is_file():
            from cellfp.report.page import write_report  # Matplotlib is slow to import

            write_report(result)
    except filelock.Timeout:
        raise InputError(f"another process is working on {folder}. Wait for it, or end it.") from None
    except InputError:
        if is_new and checkpoints.is_empty():
            files.release(folder)  # no work is in it, and the mended command can use the same folder
        raise
    except OSError as error:
        mend = (
            "Nothing is kept. Mend the cause, and name a folder with `out` to be able to resume."
            if is_temporary
            else f"The finished work is kept. Mend the cause, then: {files.resume_command(folder)}"
        )
        raise RunError(f"{error}. {mend}") from error
    return result


def _record(manifest: dict[str, Any], folder: Path, checkpoints: Checkpoints) -> None:
    checkpoints.write_manifest(manifest)
    files.write_whole(folder / files.SCENARIO, manifest["scenario"])


def _finish(
    experiment: Experiment,
    hosting: Hosting,
    folder: Path,
    checkpoints: Checkpoints,
    observer: Observer,
    origins: dict[str, Any],
    earlier: Path | None,
) -> None:
    began, notices, said = time.monotonic(), list(experiment.notices), set[str]()

    def warn(message: str) -> None:
        if message not in notices:  # many groups can meet the same trouble
            notices.append(message)
            observer.warn(message)

    def say(message: str) -> None:
        if message != NOTICE or message not in said:  # this process may compile what its helpers missed
            said.add(message)
            observer.say(message)

    observer.begin(experiment, folder)
    for warning in experiment.warnings:
        observer.warn(warning)
    identity_of, reused = identities(experiment), set[int]()
    if earlier:
        reused = take_runs(earlier, identity_of, checkpoints, warn)
        observer.say(f"Reusing {len(reused):,} of {len(identity_of):,} runs from {earlier}.")
    jobs, done, rule = [], [], StoppingRule(experiment)
    for number, (plan, checkpoint) in enumerate(recovered(experiment.plans, checkpoints, warn)):
        done.append(checkpoint.slots_done)
        if checkpoint.outcome is None:
            jobs.append(Job(number, plan, checkpoint.state))
        else:
            rule.add(number, checkpoint.outcome)
    if experiment.scenario.precision:
        jobs.sort(key=lambda job: job.plan.drop.drop)  # all points need a drop before it can be judged
    slots_done = sum(done)
    resumed_at = slots_done - sum(done[run] for run in reused)
    runs_done = len(done) - len(jobs)
    identical_runs = IdenticalRuns(identity_of, [] if rule.is_met else jobs)
    played = {job.number: job.plan.slots for job in identical_runs.played}
    slots_to_play = sum(slots - done[number] for number, slots in played.items())
    observer.advance(slots_done, runs_done, slots_to_play)
    with (
        announcing_compilation(say),
        closing(hosting.run(identical_runs.played, folder / files.LOG, Voice(say, warn))) as reports,
    ):
        for report in identical_runs.among(reports, checkpoints):
            checkpoints.save(report, revision_of(experiment.plans[report.number]))
            new_slots = report.slots_done - done[report.number]
            slots_done += new_slots
            slots_to_play -= new_slots * (report.number in played)
            done[report.number] = report.slots_done
            runs_done += report.outcome is not None
            observer.hear(experiment.plans[report.number], report.records)
            observer.advance(slots_done, runs_done, slots_to_play)
            if report.outcome:
                rule.add(report.number, report.outcome)
            if rule.is_met:
                break
    write_tables(folder, experiment, checkpoints)
    facts = {
        "wall_time_s": round(time.monotonic() - began, 2),
        "resumed_after_slots": resumed_at,
        "reused_runs": len(reused),
        "notices": notices,
        "origins": origins,
    }
    files.write_whole(
        folder / files.RUNTIME, json.dumps({"format": files.FORMAT} | hosting.facts | facts, indent=2)
    )
    summary = summarise(experiment, checkpoints)
    write_results(folder, summary)
    counted = [run for case in experiment.cases_and_controls() for run in case.runs]
    keep_runs(folder, {run: identity_of[run] for run in counted}, checkpoints)
    # Last, since it marks the run as finished.
    files.write_whole(folder / files.SUMMARY, json.dumps(summary, indent=2) + "\n")
    for finding in findings(summary["results"]):
        observer.conclude(finding)
