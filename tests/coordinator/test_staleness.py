"""Rounds without a barrier, and the coordinator's own latency and faults."""

import msgpack
import numpy as np
import pytest
from small_runs import FAULTS, Watching, digests, entry, fault, play, restored_digest, run_small, small_plan

import cellfp

MS = 1e-3
WITH_ROUNDS = ["fp", "fp-plain", "wmmse", "wmmse-frugal", "priced", "fixed-interference", "deaf:Deaf"]
UNEVEN = {"backhaul.delays": ["0.1 ms", "1 ms", "9 ms"], "scheduling.compute_time": "0.3 ms"}
SLOW = fault("straggler", station=3, slot=0, slots=None, delay="7.5 ms") | {"record.impact": False}
SLOW |= {"backhaul.latency": "1 ms", "scheduling.compute_time": "0.5 ms", "slots": 1}
DEAF = """
import cellfp

class Deaf(cellfp.Algorithm):
    sends_feedback = False

    def receive(self, heard):
        self.loudness = (abs(heard.beams) ** 2).sum()

    def transmit(self, heard):
        return self.start()._replace(beams=self.start().beams / (1 + self.loudness / 9)), self.loudness
"""


def steps_of(keys):
    """For each station: step, start, and the (sender, step) of the packets that it read."""
    run, records = play(small_plan(keys), watching := Watching())
    steps = [[] for _ in range(run.drop.stations)]
    for call, _ in watching.seen:
        for station, own in enumerate(call.each if call.step == "step" else ()):
            if own:
                headers = (msgpack.unpackb(packet)[:4] for packet in own[0])
                read = [(sender, 2 * round - (kind == 1)) for kind, sender, _, round in headers]
                steps[station].append((own[1], own[2], read))
    return steps, records


@pytest.mark.parametrize(
    "more",
    [
        {},
        UNEVEN | fault("straggler", station=2, delay="150 ms"),
        UNEVEN | {"backhaul.neighbours": 2, "messages.channels": "sent", "backhaul.duplication": "30%"},
        UNEVEN | {"messages.feedback": "prices", "messages.threshold": "5%", "radio.subbands": 2},
        {"backhaul.latency": "1 ms", "backhaul.topology": "tree", "scheduling.tolerance": 0.05},
    ],
)
def test_with_no_staleness_every_algorithm_makes_the_barriers_decisions(more, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deaf.py").write_text(DEAF)
    keys = more | {"scheduling.algorithms": WITH_ROUNDS, "record.impact": False, "slots": 2}
    barrier, free = (run_small(keys | {"scheduling.staleness": own}) for own in ("barrier", 0))
    assert (free.table("users")["rate_mbps"] == barrier.table("users")["rate_mbps"]).all()
    assert (free.table("slots")["rounds"] == barrier.table("slots")["rounds"]).all()
    assert not free.table("slots")["stale_views"].any()
    if "backhaul.neighbours" not in more and "scheduling.tolerance" not in more:
        np.testing.assert_array_equal(free.table("rounds")["f_q"], barrier.table("rounds")["f_q"])
        assert (free.table("links")["bytes"] == barrier.table("links")["bytes"]).all()


@pytest.mark.parametrize("staleness", [1, 3])
def test_a_station_goes_as_far_as_its_bound_allows_and_no_further(staleness):
    steps, _ = steps_of(SLOW | UNEVEN | {"scheduling.staleness": staleness, "scheduling.rounds": 12})
    lags = []
    for own in steps:
        newest = {}
        for step, _, read in own:
            for sender, its_step in read:
                newest[sender, its_step % 2] = max(newest.get((sender, its_step % 2), -1), its_step)
            needed = [its for (_, parity), its in newest.items() if parity != step % 2]
            assert len(needed) == 6  # the first wait
            lags.append(step - 1 - min(needed))
    assert max(lags) == 2 * staleness


def test_times_beside_a_slow_station_worked_out_by_hand():
    # Its start is in at 9 ms and its first Y, which it computes from 8 to 16, at 17.
    steps, (record,) = steps_of(SLOW | {"scheduling.staleness": "unbounded", "scheduling.rounds": 3})
    assert [start / MS for _, start, _ in steps[0]] == pytest.approx([9, 17, 17.5, 18, 18.5, 19])
    assert [start / MS for _, start, _ in steps[3]] == pytest.approx([8, 16, 24, 32, 40, 48])
    assert np.array(record["by_round"][0]) / MS == pytest.approx([8, 24, 40, 56])
    assert (record["stop_reason"], record["by_round"][3]) == ("round-limit", [None, *["stale"] * 3])


def test_a_time_budget_keeps_the_decisions_that_are_computed_by_then():
    keys = {"scheduling.staleness": "unbounded", "scheduling.rounds": 99, "scheduling.time_budget": "30 ms"}
    steps, (record,) = steps_of(SLOW | keys)
    assert (steps[0][-1][1], steps[3][-1][1]) == pytest.approx((29.5 * MS, 16 * MS))
    assert (record["stop_reason"], record["decision_time_s"]) == ("time-budget", 30 * MS)
    assert np.array(record["by_round"][0]) / MS == pytest.approx([8, 24, 29.5])
    assert record["by_round"][1][-1] == pytest.approx(record["weighted_sum_rate"])


def test_a_station_that_computes_in_no_time_waits_for_news():
    steps, _ = steps_of({"scheduling.staleness": "unbounded", "backhaul.latency": "5 ms", "slots": 1})
    assert [start / MS for _, start, _ in steps[0]] == pytest.approx(5 * np.arange(1, 9))


def test_a_peer_that_has_finished_is_not_forgotten():
    keys = SLOW | {"scheduling.staleness": "unbounded", "scheduling.rounds": 12}
    assert entry(keys | {"backhaul.forget_after": "30 ms"}) == entry(keys | {"backhaul.forget_after": 0})


def test_the_tolerance_is_not_met_by_stations_that_settle_on_old_news():
    keys = {"backhaul.latency": "5 ms", "scheduling.compute_time": "0.1 ms", "scheduling.rounds": 2000}
    keys |= {"slots": 1, "scheduling.tolerance": 1e-3}
    stopped, in_lock_step = entry(keys | {"scheduling.staleness": "unbounded"}), entry(keys)
    assert stopped["stop_reasons"] == {"converged": 1} and stopped["decision_time_s"] > 25 * MS
    assert stopped["sum_rate_mbps"] > 0.97 * in_lock_step["sum_rate_mbps"]


def test_peers_that_were_forgotten_are_heard_again():
    keys = {"backhaul": {"latency": "3 ms", "forget_after": "2 ms"}, "scheduling.staleness": 0, "slots": 16}
    _, records = play(small_plan(keys | fault("partition", groups=[[0], [1], [2], [3], [4], [5]], slots=6)))
    assert (records[6]["decision_time_s"], records[-1]["by_round"][3][-1]) == (0, "exact")


@pytest.mark.parametrize("forget_after", [0, "5 ms"])
@pytest.mark.parametrize(
    "keys",
    [
        {"backhaul.loss": "100%"},
        fault("partition", slot=0, slots=None, groups=[[0]], one_way=True),
        fault("crash", slot=0, slots=None, station=1),
        fault("pause", slot=0, slots=None, station=1, round=2),
    ],
)
def test_nobody_waits_for_ever_and_no_loss_is_taken_for_convergence(keys, forget_after):
    keys = keys | {"backhaul.latency": "1 ms", "backhaul.forget_after": forget_after, "record.impact": False}
    result = entry(keys | {"scheduling.staleness": 1, "scheduling.tolerance": 0.5, "scheduling.rounds": 8})
    assert result["stop_reasons"] == {"round-limit": 3} and result["rounds"] == 3 * 8


def test_a_station_that_is_rounds_behind_does_not_wait_for_steps_that_a_returning_one_skipped():
    down = {"slot": 0, "round": 1}
    faults = [
        down | {"kind": "crash", "station": 0, "rounds": 1},
        down | {"kind": "pause", "station": 4, "rounds": 2},
    ]
    keys = {"faults": faults, "backhaul.latency": "5 ms", "backhaul.forget_after": "2 ms", "slots": 1}
    steps, _ = steps_of(keys | {"scheduling.staleness": 0, "record.impact": False})
    assert [own[-1][0] for own in steps] == [8] * 7


ROUGH = UNEVEN | {"scheduling.staleness": 1, "backhaul.loss": "20%", "backhaul.topology": "star"}
ROUGH |= {"backhaul.rate": "20 Mbit/s", "coordinator.latency": "1 ms", "radio.slot_interval": "20 ms"}
ROUGH |= {"scheduling.time_budget": "19 ms", "backhaul.delays": ["0.1 ms", "1 ms"], "slots": 4}
ROUGH |= {"faults": [own for keys in FAULTS.values() for own in keys["faults"]], "record.impact": False}
ROUGH["faults"].append({"kind": "pause", "probability": "10%", "mean_slots": 2})


def test_a_run_goes_on_from_any_checkpoint():
    plan = small_plan(ROUGH)
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


@pytest.mark.ray
def test_actors_give_the_digests_of_inline():
    keys = ROUGH | {"runtime.stations_per_actor": 4, "scheduling.algorithms": ["fp", "pipelined"]}
    assert digests(run_small(keys, "ray")) == digests(run_small(keys))


def test_a_deadline_is_refused():
    with pytest.raises(cellfp.InputError, match=r"backhaul\.deadline: it closes a phase for all"):
        small_plan({"scheduling.staleness": 1, "backhaul.deadline": "1 ms"})


@pytest.mark.parametrize(("staleness", "expected_ms"), [("barrier", 8 * (2 + 2 * 3)), (0, 8 * 2)])
def test_only_the_barrier_pays_the_way_to_the_coordinator_in_each_phase(staleness, expected_ms):
    keys = {"backhaul.latency": "2 ms", "coordinator.latency": "3 ms", "scheduling.staleness": staleness}
    assert entry(keys)["decision_time_s"] / MS == pytest.approx(expected_ms)


def test_without_a_coordinator_the_barriers_stations_keep_their_decision():
    result = entry(fault("coordinator-down", slot=0, slots=None, round=3))
    assert result["stop_reasons"] == {"no-coordinator": 3}
    assert result["log_utility_by_drop"] != entry({"scheduling.rounds": 2})["log_utility_by_drop"]
    first = {"slots": 1}
    down, short = (
        entry(first | fault("coordinator-down", slot=0, round=3)),
        entry(first | {"scheduling.rounds": 2}),
    )
    assert down["log_utility"] == short["log_utility"]


def test_without_a_coordinator_stale_stations_go_on_and_only_f_q_and_the_stop_are_lost():
    keys = UNEVEN | {"scheduling.staleness": 1, "scheduling.rounds": 12}
    down = run_small(keys | fault("coordinator-down", slot=0, slots=None) | {"scheduling.tolerance": 0.5})
    assert down.summary["results"][0]["log_utility"] == entry(keys)["log_utility"]
    assert np.isnan(down.table("rounds")["f_q"]).all()
    assert entry(keys | {"scheduling.tolerance": 0.5})["stop_reasons"] == {"converged": 3}


@pytest.mark.parametrize("algorithm", ["fp", "wmmse", "pipelined"])
def test_a_misreport_scales_the_feedback_of_one_station_alone(algorithm):
    def feedback(keys):
        keys = keys | {"scheduling.algorithms": [algorithm], "slots": 6, "scheduling.weights": "fixed"}
        play(small_plan(keys), watching := Watching())
        if algorithm == "pipelined":
            openings = [replies for call, replies in watching.seen if call.step == "open"]
            topics = ([{own[0]: own[1] for own in reply.envelopes} for reply in slot] for slot in openings)
            packets = next([own[0][0] for own in slot] for slot in topics if 0 in slot[0])
        else:
            packets = next(replies for call, replies in watching.seen if call.step == "receive")
        return [np.frombuffer(msgpack.unpackb(packet)[4]) for packet in packets]

    honest, loud = feedback({}), feedback(fault("misreport", station=3, slot=0, slots=None, scale="20 dB"))
    assert loud[3] == pytest.approx(10 * honest[3]) and loud[2] == pytest.approx(honest[2])


def test_repairs_take_a_geometric_time_with_the_given_mean():
    keys = fault("pause", slot=0, slots=None, probability="10%", mean_slots=4) | {"scheduling.rounds": 0}
    _, records = play(small_plan(keys | {"slots": 600, "layout.users_per_cell": 1}))
    began, lengths = {}, []
    for record in records:
        for _, _, event, _, station, _ in record["events"]:
            if event == "pause begins":
                began[station] = record["slot"]
            elif event == "pause ends":
                lengths.append(record["slot"] - began[station])
    # One repair in ten is followed at once by the next fault.
    assert np.mean(lengths) == pytest.approx(4 / 0.9, rel=0.12)
    assert np.mean(np.equal(lengths, 1)) == pytest.approx(0.9 / 4, abs=0.06)
