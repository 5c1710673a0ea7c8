"""The CSV tables. Rows stream from the checkpoints, so no table has to fit in memory."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import count, repeat
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from cellfp.coordinator.protocol.migrations import migrated_record
from cellfp.coordinator.protocol.slot import NO_ROUNDS
from cellfp.coordinator.protocol.tally import SlotRecord
from cellfp.network.radio.geometry import AZIMUTH_COLUMN, GEOMETRY_COLUMNS
from cellfp.results.checkpoints import Checkpoints, Outcome
from cellfp.results.columns import (
    AGE_COLUMN,
    COLUMNS,
    HEADERS,
    ID_COLUMNS,
    LATER_COLUMNS,
    LOAD_COLUMNS,
    as_cell,
)
from cellfp.results.files import replacing
from cellfp.results.results_table import result_rows
from cellfp.study.experiment import Case, Experiment
from cellfp.study.summary.impact import MOST_STATIONS, has_impact, impact_rows

Rows = Iterable[Iterable[Any]]

STEPS_SHOWN = 40  # of a station, on average, in the timeline of one slot
ROW_BYTES = 150  # in a table and in a checkpoint together


def write_tables(folder: Path, experiment: Experiment, checkpoints: Checkpoints) -> None:
    has_journal = any(plan.backhaul.journal for plan in experiment.plans)
    geometry = GEOMETRY_COLUMNS * any(plan.drop.radio.is_3gpp for plan in experiment.plans)
    added = {"users": geometry, "stations": (AZIMUTH_COLUMN,) * bool(geometry)} | LATER_COLUMNS
    faulty = [case for case in experiment.cases if has_impact(case, checkpoints)]
    is_written = {"packets": has_journal, "impact": bool(faulty), "results": False}
    is_written["steps"] = any(plan.has_rounds and plan.backhaul.takes_time for plan in experiment.plans)
    is_written["hops"] = any(plan.backhaul.topology for plan in experiment.plans)
    with ExitStack() as stack:
        files, writers = {}, {}
        for name in [name for name in HEADERS if is_written.get(name, True)]:
            partial = stack.enter_context(replacing(folder / f"{name}.csv"))
            files[name] = stack.enter_context(partial.open("w", encoding="utf-8", newline=""))
            writers[name] = csv.writer(files[name])
            writers[name].writerow(
                HEADERS[name] + added.get(name, ()) + ID_COLUMNS.get(name, ()) + LOAD_COLUMNS.get(name, ())
            )
        for number, point in enumerate(experiment.points):
            writers["points"].writerows((number, key, as_cell(value)) for key, value in point.values.items())
        for case in faulty:
            name = as_cell(case.algorithm)
            writers["impact"].writerows(
                (case.point_number, name, *row) for row in impact_rows(case, checkpoints)
            )
        for case in experiment.cases:
            ids = _id_columns(case)
            for drop, run in enumerate(case.runs):
                label = case.point_number, as_cell(case.algorithm), drop
                records = map(migrated_record, checkpoints.records(run), repeat(experiment.plans[run]))
                if not experiment.plans[run].has_rounds:
                    records = map(_without_rounds, records)
                for name, rows in _rows_of(checkpoints.outcome(run), records, len(geometry), ids):
                    if name == "rounds":
                        files[name].write(_plain_lines(label, rows))
                    elif name in writers:
                        writers[name].writerows((*label, *row) for row in rows)


def write_results(folder: Path, summary: dict[str, Any]) -> None:
    with (
        replacing(folder / "results.csv") as partial,
        partial.open("w", encoding="utf-8", newline="") as file,
    ):
        csv.writer(file).writerows(result_rows(summary))


def expected_bytes(experiment: Experiment) -> int:
    """On disk, if no slot ends early and no packet is sent twice."""
    rows = 0
    for case in experiment.cases:
        plan, stations = experiment.plans[case.runs[0]], case.inputs.stations
        links = stations * plan.peers_among(stations)
        per_slot = 4 + (plan.rounds * plan.has_rounds + 1) * (1 + 2 * links * plan.backhaul.journal)
        if case.control:
            per_slot = 2 * per_slot + min(stations, MOST_STATIONS)
        rows += len(case.runs) * (plan.slots * per_slot + case.inputs.users + stations + links)
    return ROW_BYTES * rows


def _id_columns(case: Case) -> dict[str, Rows]:
    """An id that no file gives is empty, but a site then has its number."""
    inputs = case.inputs
    stations, site_ids, users = ([*map(as_cell, own)] for own in inputs.ids)
    return {
        "nodes": [[*map(as_cell, inputs.backhaul.topology.names if inputs.backhaul.topology else ())]],
        "users": [users or [None] * inputs.users],
        "stations": [stations or [None] * inputs.stations, site_ids or inputs.sites.tolist()],
    }


def _rows_of(
    outcome: Outcome, records: Iterable[SlotRecord], geometry_columns: int, ids: dict[str, Rows]
) -> Iterator[tuple[str, Rows]]:
    serving, rates, stations = outcome["serving"], outcome["rate_mbps"], range(outcome["stations"])
    measures = [outcome[name].tolist() for name in COLUMNS["users"][4:]]
    geometry = outcome.get("geometry_db")  # a sweep may mix the paper's model with 3GPP's
    measures += [[None] * len(serving)] * geometry_columns if geometry is None else geometry.tolist()
    places = _coordinates(outcome["user_xy_m"], len(serving))
    measures += [*ids["users"], *(_optional(outcome, name, len(serving)) for name in LOAD_COLUMNS["users"])]
    yield "users", zip(range(len(serving)), serving.tolist(), *places, *measures, strict=True)
    order = np.argsort(serving, kind="stable")
    cells = np.split(rates[order], serving[order].searchsorted(stations))[1:]  # the first has no station
    places = _coordinates(outcome["station_xy_m"], len(stations))
    measures = [list(map(len, cells)), [float(cell.sum()) for cell in cells]]
    if geometry_columns:
        measures.append(_optional(outcome, "azimuths_deg", len(stations)))
    measures += [*ids["stations"], *(_optional(outcome, n, len(stations)) for n in LOAD_COLUMNS["stations"])]
    yield "stations", zip(stations, *places, *measures, strict=True)
    yield "links", outcome["links"].tolist()
    if "hops" in outcome:
        (names,), rows = (
            map(list, ids["nodes"]),
            zip(outcome["hops"].tolist(), outcome["hop_loads"].tolist(), strict=True),
        )
        yield "hops", [(names[start], names[end], *counts, load) for (start, end, *counts), load in rows]
    for record in records:
        slot = record["slot"]
        yield "slots", [[record.get(name) for name in (*COLUMNS["slots"], AGE_COLUMN)]]
        yield "rounds", zip(repeat(slot), count(), *record["by_round"])
        # In an event, -1 stands for no fault or no single station.
        yield "events", [(slot, *(None if cell == -1 else cell for cell in row)) for row in record["events"]]
        if record["decision_time_s"]:
            yield "steps", [(slot, *row) for row in record.get("steps", ())[: STEPS_SHOWN * len(stations)]]
        yield "packets", [(slot, *row) for row in record["packets"]]


def _plain_lines(label: Iterable[Any], rows: Rows) -> str:
    """For one or more rows of numbers, None and fixed words, which need no quoting.

    Rounds are most of what the command writes, alone, and JSON prints the same digits several times as fast.
    """
    csv.writer(start := io.StringIO(), lineterminator=",").writerow(label)
    cells = to_json(list(rows))[2:-2].replace(b"null", b"").replace(b'"', b"").decode()
    return start.getvalue() + cells.replace("],[", "\r\n" + start.getvalue()) + "\r\n"


def _without_rounds(record: SlotRecord) -> SlotRecord:
    """An algorithm that sends nothing shows its last decision alone."""
    last = [column[-1:] for column in record["by_round"]]
    return record | {
        "rounds": 0,
        "traced_rounds": 0,
        "f_o_falls": 0,
        "stop_reason": NO_ROUNDS,
        "by_round": last,
    }


def _optional(outcome: Outcome, name: str, count: int) -> list[float | None]:
    values = outcome.get(name)
    return [None] * count if values is None else [None if math.isnan(x) else x for x in values.tolist()]


def _coordinates(xy_m: Any, count: int) -> Any:
    return [[None] * count] * 2 if xy_m is None else xy_m.T.tolist()
