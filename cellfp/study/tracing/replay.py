"""Which run and slots a trace shows, and what happened in them."""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.protocol.tally import SlotRecord
from cellfp.coordinator.runtimes.engine import play_slot
from cellfp.coordinator.runtimes.inline import Inline
from cellfp.errors import InputError
from cellfp.network.backhaul.taps.attempts import Attempt, Attempts
from cellfp.results.columns import as_cell
from cellfp.results.stored import StoredRun, table_rows
from cellfp.study.experiment import Experiment

# A viewer holds the whole trace in memory. These make about 150 MB, and it has been seen to fail at 900.
MOST_PACKETS_AND_STEPS = 500_000
CLOSE = 1e-6  # another processor may round differently


class Replay(NamedTuple):
    plan: Plan
    stations: int
    slots: range
    records: list[SlotRecord]  # of those slots
    events: list[tuple[float, list[Any]]]  # from slot 0 on, each with its slot's opening
    attempts: list[Attempt]


def replay(
    result: StoredRun,
    experiment: Experiment,
    algorithm: str | None,
    slots: range | None,
    point: int,
    drop: int,
) -> Replay:
    plan, stations = _chosen_run(result, experiment, algorithm, point, drop)
    slots = range(plan.shown_slot, plan.shown_slot + 1) if slots is None else slots
    if not slots or slots.step != 1 or slots.start < 0 or slots.stop > plan.slots:
        raise InputError(
            f"slots {slots.start}:{slots.stop} are not in this run. Choose from 0:{plan.slots}, "
            "where the end is left out, so that 0:1 is slot 0."
        )
    stored = list(_stored_slots(result, plan.algorithm, point, drop))
    _check_size(slots, [row["messages_sent"] + stations * (2 * row["rounds"] + 1) for row in stored])
    run, runtime, records, events = Run(plan), Inline(), [], []
    run.timed_slots = slots
    run.taps.append(tap := Attempts(run.links))
    while run.slot < slots.stop or (tap.unsettled and not run.is_finished):
        tap.opened_at_s, tap.is_on = run.air.frame.between_s(0, run.slot), run.slot in slots
        record = play_slot({0: run}, runtime)[0]
        _check_same(result, record, stored[record["slot"]])
        records += [record] * tap.is_on
        events += [(tap.opened_at_s, event) for event in record["events"] if record["slot"] < slots.stop]
    for attempt in tap.unsettled.values():
        attempt.ends_at_s = max(attempt.sent_at_s, run.air.frame.between_s(0, plan.slots))
    return Replay(plan, stations, slots, records, events, tap.attempts)


def _chosen_run(
    result: StoredRun, experiment: Experiment, algorithm: str | None, point: int, drop: int
) -> tuple[Plan, int]:
    if point not in range(len(experiment.points)):
        raise InputError(f"there is no point {point!r}. Choose from 0 to {len(experiment.points) - 1}.")
    cases = {case.algorithm: case for case in experiment.cases if case.point_number == point}
    senders = [own["algorithm"] for own in result.summary["results"] if own["bytes_sent"]]
    algorithm = algorithm or [*senders, *cases][0]
    if algorithm not in cases:
        raise InputError(f'this study has no algorithm "{algorithm}". Choose one of {", ".join(cases)}.')
    if drop not in range(
        drops := next(own["drops"] for own in result.summary["results"] if own["point"] == point)
    ):
        raise InputError(f"there is no drop {drop!r}. Choose from 0 to {drops - 1}.")
    return experiment.plans[cases[algorithm].runs[drop]], cases[algorithm].inputs.stations


def _stored_slots(result: StoredRun, algorithm: str, point: int, drop: int) -> Iterator[dict[str, float]]:
    rows = table_rows(result, "slots")
    header, names = next(rows), ("rounds", "messages_sent", "bytes_sent", "sum_rate_mbps", "decision_time_s")
    for row in rows:
        if row[:3] == [str(point), as_cell(algorithm), str(drop)]:
            yield {name: float(row[header.index(name)]) for name in names}


def _check_size(slots: range, sizes: list[float]) -> None:
    totals = list(accumulate(sizes[slots.start : slots.stop]))
    if totals[-1] <= MOST_PACKETS_AND_STEPS:
        return
    fitting = sum(total <= MOST_PACKETS_AND_STEPS for total in totals)
    mend = (
        f"Slots {slots.start}:{slots.start + fitting} would do."
        if fitting
        else "Even one slot is too much: trace a run with fewer cells, neighbours or rounds."
    )
    raise InputError(
        f"slots {slots.start}:{slots.stop} hold {totals[-1]:,.0f} packets and steps, and a viewer opens "
        f"about {MOST_PACKETS_AND_STEPS:,}. {mend}"
    )


def _check_same(result: StoredRun, record: SlotRecord, stored: dict[str, float]) -> None:
    for name in ("messages_sent", "bytes_sent", "sum_rate_mbps", "decision_time_s"):
        if not math.isclose(record[name], stored[name], rel_tol=CLOSE):
            raise InputError(
                f"played again, slot {record['slot']:,} has another {name} than in {result.folder}. "
                "An earlier cellfp made that run, or its code draws at random. Run the study again."
            )
