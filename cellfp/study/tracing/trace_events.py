"""Chrome's JSON trace format, as Perfetto reads it.

Times are microseconds. Each station is a process, and so is the coordinator. Complete events (X) must nest on
their thread, so slots that overlap get threads of their own, and packets and faults are pairs (b and e).
"""

import json
from collections.abc import Iterator
from itertools import count, pairwise
from pathlib import Path
from typing import Any

from cellfp.agents.messages.kinds.table import describe
from cellfp.coordinator.protocol.tally import SlotRecord
from cellfp.errors import InputError
from cellfp.results.files import replacing
from cellfp.study.tracing.replay import Replay

Event = dict[str, Any]
HEAD = '{"otherData": {"source": "cellfp"}, "traceEvents": [\n'
COORDINATOR, FIRST_STATION = 1, 100_000  # process ids, which Perfetto shows behind the names
THREADS = 10_000  # thread ids of a process, which must differ from those of the others


def check_target(path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}. Make it, or name another file.")
    if path.exists():
        with_head = b""
        if path.is_file():
            with path.open("rb") as file:
                with_head = file.read(len(HEAD) - 1)
        if with_head != HEAD[:-1].encode():
            raise InputError(f"{path} exists, and is no trace of cellfp's. Name a new file.")


def write_trace(path: Path, played: Replay) -> None:
    ids = map(hex, count(1))  # Perfetto reads a text id as hexadecimal
    events = (event for own in (_slots(played), _faults(played, ids), _packets(played, ids)) for event in own)
    with replacing(path, durably=False) as partial, partial.open("w", encoding="utf-8") as file:
        file.write(HEAD)
        for place, event in enumerate(events):
            file.write(",\n" * bool(place) + json.dumps(event, separators=(",", ":")))
        file.write("\n]}\n")


def _us(time_s: float) -> float:
    return round(time_s * 1e6, 3)


def _on(process: int, lane: int = 0) -> Event:
    return {"pid": process, "tid": process * THREADS + lane}


def _span(name: str, category: str, track: Event, start_s: float, end_s: float, **args: Any) -> Event:
    times = {"ts": _us(start_s), "dur": round(_us(end_s) - _us(start_s), 3)}
    return {"ph": "X", "name": name, "cat": category, **track, **times, "args": args}


def _pair(name: str, category: str, process: int, id_: str, *times_s: float, **args: Any) -> Iterator[Event]:
    """With a plain `id`, Perfetto would show it apart from its process."""
    both = {"name": name, "cat": category, "id2": {"local": id_}, **_on(process)}
    yield {"ph": "b", **both, "ts": _us(times_s[0]), "args": args}
    yield {"ph": "e", **both, "ts": _us(max(times_s))}


def _slots(played: Replay) -> Iterator[Event]:
    names = {COORDINATOR: "coordinator"} | {FIRST_STATION + i: f"station {i}" for i in range(played.stations)}
    for process, name in names.items():
        yield {"ph": "M", "name": "process_name", **_on(process), "args": {"name": name}}
        yield {"ph": "M", "name": "process_sort_index", **_on(process), "args": {"sort_index": process}}
    busy_until_s: list[float] = []  # of each thread
    for record in played.records:
        opened_s, ends_s = record["opened_at_s"], [step[3] for step in record["steps"]]
        lane = next((n for n, own in enumerate(busy_until_s) if _us(own) <= _us(opened_s)), len(busy_until_s))
        suffix = f" ({lane + 1})" * bool(lane)
        if lane == len(busy_until_s):
            for process in names:
                title = {"name": ("slots" if process == COORDINATOR else "steps") + suffix}
                yield {"ph": "M", "name": "thread_name", **_on(process, lane), "args": title}
        busy_until_s[lane : lane + 1] = [opened_s + max([record["decision_time_s"], *ends_s])]
        yield from _rounds(record, _on(COORDINATOR, lane), suffix, played.plan.has_rounds)
        yield from _steps(record, lane, played.plan.is_real_time)


def _rounds(record: SlotRecord, track: Event, suffix: str, has_rounds: bool) -> Iterator[Event]:
    opened_s, (times_s, f_o, f_q, quality, *_) = record["opened_at_s"], record["by_round"]
    facts = {name: record[name] for name in ("slot", "stop_reason", "sum_rate_mbps", "bytes_sent")}
    decided_s = opened_s + max(record["decision_time_s"], times_s[-1])
    yield _span(f"slot {record['slot']}", "slot", track, opened_s, decided_s, **facts)
    for round, (start_s, end_s) in enumerate(pairwise([0.0, *times_s]) if has_rounds else ()):
        facts = {"f_q": f_q[round], "quality": quality[round]} if round else {}
        yield _span(f"round {round}", "round", track, opened_s + start_s, opened_s + end_s, **facts)
        for name, value in (("f_q", f_q[round]), ("f_o", f_o[round])):
            if value is not None:
                at = {"pid": COORDINATOR, "ts": _us(opened_s + end_s)}
                yield {"ph": "C", "name": name + suffix, **at, "args": {name: value}}


def _steps(record: SlotRecord, lane: int, is_real_time: bool) -> Iterator[Event]:
    opened_s, free_at_s = record["opened_at_s"], dict[int, float]()
    for station, step, start_s, end_s in record["steps"]:
        track, slot = _on(FIRST_STATION + station, lane), record["slot"]
        start_s, end_s = opened_s + start_s, opened_s + end_s
        if _us(free_s := free_at_s.get(station, start_s)) < _us(start_s):
            yield _span("wait", "wait", track, free_s, start_s, slot=slot)
        name = ("receive" if step % 2 else "transmit") if step else "decide" if is_real_time else "start"
        # Under a deadline, a straggler is still at one step as the next phase opens.
        start_s = max(start_s, free_s)
        free_at_s[station] = max(end_s, start_s)
        yield _span(name, "step", track, start_s, free_at_s[station], slot=slot, round=(step + 1) // 2)


def _faults(played: Replay, ids: Iterator[str]) -> Iterator[Event]:
    """Those that hold in these slots, cut to them; and who forgot whom."""
    frame, last = played.plan.drop.radio.frame, played.records[-1]
    first_s = frame.between_s(0, played.slots.start)
    last_s = max(frame.between_s(0, played.slots.stop), last["opened_at_s"] + last["decision_time_s"])
    began_s: dict[tuple[str, int, int], float] = {}
    spans = []
    for opened_s, (_, time_s, event, fault, station, by) in played.events:
        kind, _, change = event.rpartition(" ")
        if change == "begins":
            began_s[kind, fault, station] = opened_s + time_s if opened_s >= first_s else first_s
        elif change == "ends":
            start_s = began_s.pop((kind, fault, station))
            if opened_s > first_s or (opened_s == first_s and time_s):
                spans.append((kind, fault, station, start_s, opened_s + time_s))
        elif opened_s >= first_s:
            at = {**_on(FIRST_STATION + by), "ts": _us(opened_s + time_s), "s": "t"}
            yield {"ph": "i", "name": f"station {station} {event}", "cat": "silence", **at}
    for kind, fault, station, *times_s in (
        *spans,
        *((*own, start_s, last_s) for own, start_s in began_s.items()),
    ):
        process = COORDINATOR if station < 0 else FIRST_STATION + station
        yield from _pair(kind, "fault", process, next(ids), *times_s, fault=fault)


def _packets(played: Replay, ids: Iterator[str]) -> Iterator[Event]:
    for own in played.attempts:
        slot, round, kind = describe(own.packet)
        name = kind if own.fate == "delivered" else f"{kind} {own.fate}"
        facts = {"bytes": len(own.packet), "receiver": own.receiver, "fate": own.fate, "attempt": own.number}
        times_s = own.sent_at_s, own.ends_at_s
        yield from _pair(
            name, "packet", FIRST_STATION + own.sender, next(ids), *times_s, **facts, slot=slot, round=round
        )
