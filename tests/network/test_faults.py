from dataclasses import replace

import numpy as np
import pytest
from fault_schedules import check_schedule
from small_runs import FAULTS, OPTIONS, Watching, entry, fault, play, run_small, small_plan

from cellfp.coordinator.protocol.run import Run
from cellfp.coordinator.runtimes.engine import play_slot, save
from cellfp.coordinator.runtimes.inline import Inline


@pytest.mark.parametrize("key", OPTIONS)
def test_each_option_changes_the_outcome_and_at_zero_changes_nothing(key):
    beside, value, zero = OPTIONS[key]
    without, acting = entry(beside)["digest"], entry(beside | {key: value})["digest"]
    assert acting != without
    assert entry(beside | {key: value})["digest"] == acting
    assert entry(beside | {key: zero})["digest"] == without


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_changes_the_outcome_and_without_duration_changes_nothing(name):
    (keys,) = FAULTS[name]["faults"]
    acting = entry(FAULTS[name])["digest"]
    assert acting != entry()["digest"]
    assert entry(FAULTS[name])["digest"] == acting
    assert (
        entry({"faults": [keys | {"rounds" if "rounds" in keys else "slots": 0}]})["digest"]
        == entry()["digest"]
    )


@pytest.mark.parametrize("name", FAULTS)
def test_a_run_goes_on_from_any_checkpoint(name):
    keys = {"slots": 4, "backhaul.jitter": "9 ms", "backhaul.deadline": "2 ms", "backhaul.burst_loss": "20%"}
    plan = small_plan(FAULTS[name] | keys | {"radio.user_speed": "9 km/h", "backhaul.forget_after": "5 ms"})
    whole, records = play(plan)
    state = None
    for expected in records:
        run, runtime = Run(plan, state), Inline()
        assert play_slot({0: run}, runtime)[0] == expected
        save({0: run}, runtime)
        state = run.state()
    assert run.outcome()["digest"] == whole.outcome()["digest"]


def test_a_crashed_cell_is_silent_and_returns_with_its_state_from_the_slot_boundary():
    watching = Watching()
    run, records = play(small_plan(fault("crash", station=2, round=2, slots=2) | {"slots": 4}), watching)
    weights = [replies[2] and replies[2][3] for call, replies in watching.seen if call.step == "open"]
    assert weights[2] is None and weights[3] == weights[1] != weights[0]
    assert [record["stations_down"] for record in records] == [0, 1, 1, 0]
    assert records[1]["by_round"][3] == [None, "exact", "missing", "missing", "missing"]
    assert records[3]["by_round"][3] == [None, *["exact"] * 4]
    dead = run_small(fault("crash", station=2, slot=0, slots=None))
    users = dead.table("users")
    assert not users["rate_mbps"][users["station"] == 2].any()
    assert dead.summary["results"][0]["starved_users"] >= len(run.drop.users_of(2)) > 0


def test_a_paused_cell_keeps_its_last_decision():
    before, _ = play(small_plan({"slots": 1}))
    paused, records = play(small_plan(fault("pause", station=3, slots=None)))
    assert paused.stations.beams[3] == before.stations.beams[3] != b""
    assert paused.stations.beams[2] != before.stations.beams[2]
    assert records[2]["messages_sent"] == 9 * (30 + 6 * 4)  # those to the paused one are tried four times


def test_peers_use_a_silent_station_s_last_packet_until_they_forget_it():
    keys = fault("crash", station=2, slot=0, round=2) | {"slots": 1, "backhaul.latency": "1 ms"}
    keys |= {"scheduling.rounds": 8}
    never, soon = (run_small(keys | {"backhaul.forget_after": wait}) for wait in (0, "30 ms"))
    f_o_never, f_o_soon = never.table("rounds")["f_o"], soon.table("rounds")["f_o"]
    assert list(f_o_never[:4]) == list(f_o_soon[:4])
    # Once the dead cell is forgotten, the others' f_q bounds the true f_o again.
    assert f_o_soon[-2] <= soon.table("rounds")["f_q"][-1] <= f_o_soon[-1]
    assert never.table("rounds")["f_q"][-1] < f_o_never[-2]
    events = soon.table("events")
    assert list(events["event"]) == ["crash begins", *["forgotten"] * 6]
    assert events["time_s"] == pytest.approx([3e-3, *[3e-3 + 4 * 8e-3] * 6])


@pytest.mark.parametrize(
    ("keys", "quality"),
    [
        ({"backhaul.loss": "100%"}, "stale"),
        (fault("partition", slot=0, slots=None, groups=[[0]], one_way=True), "stale"),
        (fault("pause", slot=0, slots=None, station=1), "missing"),
    ],
)
def test_stale_or_missing_shares_are_never_taken_for_convergence(keys, quality):
    loose = {"scheduling.tolerance": 0.05, "scheduling.rounds": 30}
    assert entry(loose)["stop_reasons"] == {"converged": 3}
    result = run_small(loose | keys)
    assert result.summary["results"][0]["stop_reasons"] == {"round-limit": 3}
    assert set(result.table("rounds")["f_q_quality"]) == {"", quality}


def test_a_packet_from_an_earlier_slot_never_counts():
    late = entry({"backhaul.latency": "9.5 ms", "backhaul.deadline": "1 ms"})  # a slot lasts 9 ms
    assert late["messages_delivered"] > 0
    assert late["log_utility"] == entry({"backhaul.loss": "100%"})["log_utility"]


def test_a_late_packet_serves_in_a_later_phase():
    late = entry({"backhaul.latency": "2.5 ms", "backhaul.deadline": "2 ms", "backhaul.jitter": "3 ms"})
    assert late["stale_view_share"] == 1
    assert late["view_age_rounds"] < entry({"backhaul.loss": "100%"})["view_age_rounds"] == 2.5


def test_faults_at_a_rate_hit_their_share_of_slots():
    plan = small_plan(fault("pause", slot=0, probability="20%") | {"scheduling.rounds": 0})
    _, records = play(replace(plan, slots=400))
    assert np.mean([record["stations_down"] for record in records]) / 7 == pytest.approx(0.2, abs=0.025)


def test_random_faults_that_are_alike_strike_independently():
    (pause,) = fault("pause", slot=0, probability="50%")["faults"]
    _, records = play(replace(small_plan({"faults": [pause, pause], "scheduling.rounds": 0}), slots=400))
    assert np.mean([record["stations_down"] for record in records]) / 7 == pytest.approx(0.75, abs=0.025)


def test_a_station_that_got_all_its_packets_while_it_computed_goes_on_when_it_is_done():
    check_schedule(485)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_random_fault_schedules(first):
    assert sum(check_schedule(seed) for seed in range(first, first + 50)) > 0


OVERLAPS = {
    "loss": ({"kind": "degrade", "loss": "100%"}, {"kind": "degrade", "loss": "5%"}),
    "rate": ({"kind": "degrade", "rate": "1 Mbit/s"}, {"kind": "degrade", "rate": "9 Mbit/s"}),
    "preset": ({"kind": "degrade", "preset": "dsl"}, {"kind": "degrade", "preset": "fibre"}),
    "delay": tuple({"kind": "straggler", "station": 1, "delay": delay} for delay in ("5 ms", "2 ms")),
}


@pytest.mark.parametrize(("worse", "better"), OVERLAPS.values(), ids=OVERLAPS)
def test_where_faults_overlap_the_worse_value_holds(worse, better):
    alone, *both = (
        entry({"faults": faults, "record.impact": False})["digest"]
        for faults in ([worse], [worse, better], [better, worse])
    )
    assert both == [alone, alone] != [entry({"faults": [better], "record.impact": False})["digest"]] * 2


def test_the_order_of_random_faults_changes_none_of_their_draws():
    faults = [{"kind": "pause", "probability": chance, "slots": 1} for chance in ("10%", "40%")]
    assert entry({"faults": faults})["digest"] == entry({"faults": faults[::-1]})["digest"]
