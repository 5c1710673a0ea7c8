"""Drives runs on a runtime. Runs go through each slot side by side, so that they can share calls."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from cellfp.coordinator.protocol.calls import Call, Conversation
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.protocol.tally import SlotRecord

REPORT_EVERY_S = 0.5  # wall time between reports; no result depends on it
TURN_OVER_SET_UP, LONGEST_TURN_S = 10, 300.0
SAVED_BYTES_PER_S = 2e8  # from the stations to the disk, roughly
Result = TypeVar("Result")


class Runtime(Protocol):
    def call(self, calls: Mapping[int, Call]) -> dict[int, list[Any]]:
        """Carry each run's call to its stations, and return their replies."""

    def long_unsaved(self) -> Iterable[int]:
        """The runs whose replay would be too long, if a host died now."""

    def mark_saved(self, number: int, restoration: list[Call]) -> None:
        """From here on, these calls and the later ones restore the run's stations."""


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
    return play_turn({job.number: Run(job.plan, job.state)}, runtime, least_s, began)[0]


def play_turn(
    runs: dict[int, Run], runtime: Runtime, turn_s: float, set_up_at: float | None = None
) -> list[Report]:
    """Slots until the time is up or a run is finished, and a report of each run. The finished ones leave.

    The turn lasts longer where saving takes long, or the set-up from `set_up_at` to the end of the first
    slot.
    """
    records: dict[int, list[SlotRecord]] = {number: [] for number in runs}
    began, overhead_s = time.monotonic(), sum(run.state_bytes for run in runs.values()) / SAVED_BYTES_PER_S
    while True:
        for number, record in play_slot(runs, runtime).items():
            records[number].append(record)
        if set_up_at:
            overhead_s, set_up_at = overhead_s + time.monotonic() - set_up_at, None
        is_over = time.monotonic() - began >= max(turn_s, min(TURN_OVER_SET_UP * overhead_s, LONGEST_TURN_S))
        if is_over or any(run.is_finished for run in runs.values()):
            break
    save({number: run for number, run in runs.items() if not run.is_finished}, runtime)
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


def play_slot(runs: Mapping[int, Run], runtime: Runtime) -> dict[int, SlotRecord]:
    """The next slot of each run."""
    save({number: runs[number] for number in runtime.long_unsaved() if number in runs}, runtime)
    return _side_by_side({number: run.play_slot() for number, run in runs.items()}, runtime)


def save(runs: Mapping[int, Run], runtime: Runtime) -> None:
    """Take the stations' snapshots, at a slot boundary."""
    saving = {number: run.stations.save() for number, run in runs.items()}
    for number, restoration in _side_by_side(saving, runtime).items():
        runtime.mark_saved(number, restoration)


def _side_by_side(conversations: Mapping[int, Conversation[Result]], runtime: Runtime) -> dict[int, Result]:
    results = {}
    replies: dict[int, Any] = dict.fromkeys(conversations)
    while replies:
        calls = {}
        for number, reply in replies.items():
            try:
                calls[number] = conversations[number].send(reply)
            except StopIteration as stop:
                results[number] = stop.value
        replies = runtime.call(calls)
    return results
