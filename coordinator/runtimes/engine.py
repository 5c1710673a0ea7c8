"""Drives runs on a runtime. Runs go through each slot side by side, so that they can share calls."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from cellfp.coordinator.protocol.calls import Call
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.protocol.tally import SlotRecord

REPORT_EVERY_S = 0.5  # wall time between reports; no result depends on it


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
    records: dict[int, list[SlotRecord]] = {number: [] for number in runs}
    reported_at = time.monotonic()
    while runs:
        for number, record in play_slot(runs, runtime).items():
            records[number].append(record)
        is_due = time.monotonic() - reported_at >= report_every_s
        for number, run in list(runs.items()):
            if run.is_finished:
                runtime.call({number: run.roster.removal()})
                runtime.mark_boundary(number, None)
                del runs[number]
                yield Report(number, records.pop(number), run.slot, None, run.outcome())
            elif is_due:
                yield Report(number, records[number], run.slot, run.state(), None)
                records[number] = []
        if is_due:
            reported_at = time.monotonic()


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
