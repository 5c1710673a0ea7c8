"""Drives runs on a runtime. Runs go through each slot side by side, so that they can share calls."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from cellfp.coordinator.protocol.calls import Call
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.protocol.tally import SlotRecord

REPORT_EVERY_S = 0.5  # wall time between reports; no result depends on it
TURN_OVER_SET_UP, LONGEST_TURN_S = 10, 300.0


class Runtime(Protocol):
    def call(self, calls: Mapping[int, Call]) -> dict[int, list[Any]]:
        """Carry each run's call to its stations, and return their replies."""

    def mark_boundary(self, number: int, run: Run | None) -> None:
        """The run stands at a slot boundary, from which it can be restored. None: it has left."""


class Job(NamedTuple):
    number: int
    plan: Plan
    state: bytes | None = None  # from an earlier report


class Report(NamedTuple):
    """The slots that a run has played since its last report."""

    number: int
    records: list[SlotRecord]
    slots_done: int
    state: bytes | None  # until it is finished
    outcome: dict[str, Any] | None  # once it is


def drive(jobs: Sequence[Job], runtime: Runtime, report_every_s: float = REPORT_EVERY_S) -> Iterator[Report]:
    runs = {job.number: Run(job.plan, job.state) for job in jobs}
    while runs:
        yield from play_turn(runs, runtime, report_every_s)


def take_turn(job: Job, runtime: Runtime, least_s: float) -> Report:
    """For a process that sets the run up anew. A large network's turn lasts longer, to be worth that."""
    began = time.monotonic()
    runs = {job.number: Run(job.plan, job.state)}
    set_up_s = time.monotonic() - began
    return play_turn(runs, runtime, max(least_s, min(TURN_OVER_SET_UP * set_up_s, LONGEST_TURN_S)))[0]


def play_turn(runs: dict[int, Run], runtime: Runtime, turn_s: float) -> list[Report]:
    """Slots until the time is up or a run is finished, and a report of each run. The finished ones leave."""
    records: dict[int, list[SlotRecord]] = {number: [] for number in runs}
    ends_at = time.monotonic() + turn_s
    while True:
        for number, record in play_slot(runs, runtime).items():
            records[number].append(record)
        if time.monotonic() >= ends_at or any(run.is_finished for run in runs.values()):
            break
    reports = []
    for number, run in list(runs.items()):
        if run.is_finished:
            dismiss(number, runs, runtime)
            reports.append(Report(number, records[number], run.slot, None, run.outcome()))
        else:
            reports.append(Report(number, records[number], run.slot, run.state(), None))
    return reports


def dismiss(number: int, runs: dict[int, Run], runtime: Runtime) -> None:
    runtime.call({number: runs.pop(number).stations.removal()})
    runtime.mark_boundary(number, None)


def play_slot(runs: Mapping[int, Run], runtime: Runtime) -> dict[int, SlotRecord]:
    """The next slot of each run."""
    conversations = {number: run.play_slot() for number, run in runs.items()}
    for number, run in runs.items():
        runtime.mark_boundary(number, run)
    records = {}
    replies: dict[int, Any] = dict.fromkeys(runs)
    while replies:
        calls = {}
        for number, reply in replies.items():
            try:
                calls[number] = conversations[number].send(reply)
            except StopIteration as stop:
                records[number] = stop.value
                runtime.mark_boundary(number, runs[number])
        replies = runtime.call(calls)
    return records
