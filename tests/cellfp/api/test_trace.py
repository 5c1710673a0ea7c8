"""A trace holds the tables' packets, and keeps to the rules of Chrome's format."""

import json
from collections import Counter, defaultdict

import numpy as np
import pytest
from small_runs import fault, run_small
from typer.testing import CliRunner

import cellfp
from cellfp.command.cli import app

ROUGH = {"slots": 8, "scheduling.compute_time": "0.2 ms", "record.impact": False}
ROUGH |= {"backhaul": {"latency": "1 ms", "jitter": "1 ms", "loss": "20%", "duplication": "20%"}}
ROUGH["faults"] = [
    {"kind": "crash", "station": 2, "slot": 2, "slots": 2},
    {"kind": "straggler", "station": 1, "slot": 4, "delay": "3 ms"},
]
KINDS = {
    "perfect": {"slots": 8},
    "barrier": ROUGH,
    "deadline": ROUGH | {"backhaul.deadline": "2 ms", "backhaul.forget_after": "2 ms"},
    "staleness": ROUGH | {"scheduling.staleness": 2, "backhaul.topology": "star"},
    "real time": ROUGH | {"scheduling.algorithms": ["local", "pipelined"]},
}


def events_of(result, path, **choices):
    return json.loads(result.trace(path, **choices).read_text())["traceEvents"]


@pytest.fixture(scope="module", params=KINDS)
def traced(request, tmp_path_factory):
    result = run_small(KINDS[request.param])
    return result, events_of(result, tmp_path_factory.mktemp("trace") / "trace.json", slots=range(3, 6))


def test_packets_and_bytes_equal_the_tables(traced):
    result, events = traced
    slots, packets = result.table("slots"), [e for e in events if (e["ph"], e.get("cat")) == ("b", "packet")]
    chosen = np.isin(slots["slot"], [3, 4, 5])
    assert len(packets) == slots["messages_sent"][chosen].sum() > 0
    assert sum(packet["args"]["bytes"] for packet in packets) == slots["bytes_sent"][chosen].sum()


def test_the_formats_rules(traced):
    _, events = traced
    pairs, ends = defaultdict(list), defaultdict(list)
    for event in events:
        if event["ph"] in "be":
            pairs[int(event["id2"]["local"], 16)].append(event)
        elif event["ph"] == "X":  # each lies within the open one of its thread, or after it
            start, end, stack = event["ts"], round(event["ts"] + event["dur"], 3), ends[event["tid"]]
            while stack and stack[-1] <= start and end > stack[-1]:
                stack.pop()
            assert event["dur"] >= 0 and (not stack or end <= stack[-1])
            stack.append(end)
    for begin, end in pairs.values():
        assert (begin["ph"], end["ph"]) == ("b", "e") and begin["ts"] <= end["ts"]
        assert all(begin[key] == end[key] for key in ("name", "cat", "pid"))
    named = {
        (e["name"], e["pid" if e["name"] == "process_name" else "tid"]) for e in events if e["ph"] == "M"
    }
    assert {("process_name", e["pid"]) for e in events} | {("thread_name", tid) for tid in ends} <= named
    processes = {e["args"]["name"] for e in events if e["name"] == "process_name"}
    assert processes == {"coordinator", *(f"station {i}" for i in range(7))}


def test_steps_waits_fates_faults_and_f_q_are_on_one_clock(tmp_path):
    keys = {"backhaul.latency": "2 ms", "scheduling.compute_time": "1 ms", "scheduling.rounds": 1}
    result = run_small(keys | fault("partition", groups=[[0]], slots=None) | {"backhaul.retries": 0})
    events = events_of(result, tmp_path / "trace.json", slots=range(2, 3))
    spans = [(e["name"], e["ts"], e["dur"]) for e in events if e["ph"] == "X" and e["pid"] == 100_000]
    steps = [("start", 2000, 1000), ("wait", 3000, 4000), ("receive", 7000, 1000), ("wait", 8000, 4000)]
    assert spans == [*steps, ("transmit", 12000, 1000)]
    fates = Counter(e["args"]["fate"] for e in events if (e["ph"], e.get("cat")) == ("b", "packet"))
    assert fates == {"delivered": 3 * 30, "link-cut": 3 * 12}
    assert [e["ts"] for e in events if e.get("cat") == "fault"] == [2000, 13000]
    (counter,) = (e for e in events if e["name"] == "f_q")
    assert (counter["ts"], counter["args"]["f_q"]) == (13000, result.table("rounds")["f_q"][-1])


def test_the_command_plays_the_chosen_run_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cellfp.report.page.write_report", lambda _: None)
    keys = {"drops": 2, "scheduling.algorithms": ["fp", "wmmse"], "sweep": {"backhaul.loss": ["0%", "30%"]}}
    slots = run_small(keys, out="run").table("slots")
    chosen = ["--algorithm", "wmmse", "--slots", "1:3", "--point", "1", "--drop", "1", "--out", "t.json"]
    for _ in range(2):  # an earlier trace may be replaced
        assert CliRunner().invoke(app, ["trace", "run", *chosen]).exit_code == 0
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    assert sum(e["ph"] == "b" for e in events) == slots["messages_sent"][-2:].sum()
    for arguments, words in (
        (["--slots", "2:9"], "Choose from 0:3"),
        (["--slots", "a"], "is no range"),
        (["--algorithm", "local"], "Choose one of fp, wmmse"),
        (["--drop", "2"], "there is no drop 2"),
        (["--point", "2"], "there is no point 2"),
        (["--out", "run/summary.json"], "is no trace of cellfp's"),
    ):
        refused = CliRunner().invoke(app, ["trace", "run", *arguments])
        assert refused.exit_code == 2 and words in refused.stderr


def test_a_range_that_is_too_large_is_refused_with_one_that_would_do(tmp_path, monkeypatch):
    monkeypatch.setattr("cellfp.study.tracing.replay.MOST_PACKETS_AND_STEPS", 1000)
    with pytest.raises(cellfp.InputError, match=r"1,323 packets and steps.* Slots 0:2 would do"):
        run_small().trace(tmp_path / "trace.json", slots=range(3))


def test_a_run_that_plays_differently_now_is_refused(tmp_path):
    result = run_small()
    scenario = result.folder / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("seed = 1", "seed = 2"))
    with pytest.raises(cellfp.InputError, match="played again, slot 0 has another"):
        result.trace(tmp_path / "trace.json")


def test_a_class_that_was_passed_is_traced_too(tmp_path):
    class Greeter(cellfp.Scheduler):
        def decide(self, slot):
            slot.send(b"hello")
            return np.zeros((1, self.cell.users, 2))

    events = events_of(run_small({"scheduling.algorithms": [Greeter]}), tmp_path / "trace.json")
    assert Counter(e["name"] for e in events if e["ph"] == "b") == {"OWN": 42}


def test_the_report_has_a_timeline_where_rounds_take_time():
    result = run_small(ROUGH)
    steps = result.table("steps")
    assert set(steps["slot"]) == {2} and set(steps["station"]) == {0, 1, 3, 4, 5, 6}
    assert "slot 2" in result.figures()["steps"].axes[0].get_title()
