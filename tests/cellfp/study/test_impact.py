"""What faults cost, against the same run without them."""

import numpy as np
import pytest
from small_runs import digests, facts, run_small

import cellfp
from cellfp.network.backhaul.faults import Fault
from cellfp.report.answer import answer
from cellfp.report.source import Source
from cellfp.study.summary import impact

CRASH = {"kind": "crash", "station": 2, "slot": 6, "slots": 4}
CUT = {"kind": "partition", "groups": [[0, 1]], "slot": 14, "slots": 3}
SOUND = {"slots": 20, "drops": 2, "scheduling.algorithms": ["fp", "pipelined"], "backhaul.latency": "1 ms"}


@pytest.fixture(scope="module")
def faulty():
    return run_small(SOUND | {"faults": [CUT, CRASH]})


def test_the_control_is_the_run_without_faults_and_stays_out_of_the_results(faulty):
    table, sound = faulty.table("impact"), run_small(SOUND)
    by_slot = {name: column.reshape(-1, 7) for name, column in table.items()}
    for column, result in (("rate_mbps", faulty), ("rate_without_faults_mbps", sound)):
        assert by_slot[column].sum(axis=1) == pytest.approx(result.table("slots")["sum_rate_mbps"], rel=1e-12)
    is_early = table["slot"] < 6
    assert (table["rate_mbps"][is_early] == table["rate_without_faults_mbps"][is_early]).all()
    alone = run_small(SOUND | {"faults": [CUT, CRASH], "record.impact": False})
    assert digests(alone) == digests(faulty) and alone.summary["results"][0]["impact"] is None
    with pytest.raises(cellfp.InputError, match=r"record\.impact"):
        alone.table("impact")


def test_the_summary_and_the_answer_say_who_lost_what(faulty):
    table = faulty.table("impact")
    crash, cut = faulty.summary["results"][0]["impact"]["episodes"]
    assert [(own["first_slot"], own["last_slot"]) for own in (crash, cut)] == [(6, 9), (14, 16)]
    is_in = (table["algorithm"] == "fp") & (table["slot"] >= 6) & (table["slot"] <= 9)
    share = table["rate_mbps"][is_in].sum() / table["rate_without_faults_mbps"][is_in].sum() - 1
    assert crash["network"]["share"] == pytest.approx(share)
    assert (crash["losers"][0]["station"], crash["losers"][0]["share"]) == (2, -1)
    *findings, settling = answer(Source(faulty)).findings
    assert settling.startswith("In the median slot")
    assert len(findings) == 4 and findings[2].startswith("Partition (slots 14 to 16), FP")
    assert (
        findings[0].startswith("Crash of station 2 (slots 6 to 9), FP") and "cell 2 loses 100" in findings[0]
    )


def test_recovery_is_counted_from_the_end_of_the_fault():
    """With fixed weights on still channels, a straggler's first decision comes three slots late."""
    late = {"kind": "straggler", "station": 2, "slot": 10, "slots": 3, "delay": "20 ms"}
    keys = {
        "slots": 25,
        "scheduling.algorithms": ["local"],
        "scheduling.weights": "fixed",
        "layout.spacing": "9 km",
    }
    (episode,) = run_small(keys | {"faults": [CRASH]}).summary["results"][0]["impact"]["episodes"]
    assert episode["recovery"]["slots"] == 0
    first, second = run_small(keys | {"faults": [CRASH, late]}).summary["results"][0]["impact"]["episodes"]
    assert first["recovery"] is None and second["losers"][0]["share"] == -1


def test_faults_that_overlap_or_strike_at_random_are_taken_together():
    first, second, third = Fault("crash", 2, slots=4), Fault("pause", 5, slots=3), Fault("crash", 9, rounds=1)
    assert impact.episodes_of([third, second, first], range(20)) == [
        ([2, 1], range(2, 8)),
        ([0], range(9, 10)),
    ]
    assert impact.episodes_of([first, Fault("crash", 9, probability=0.1)], range(20)) == [
        ([0, 1], range(2, 20))
    ]
    assert impact.episodes_of([Fault("crash", 2, slots=0)], range(20)) == []


def test_a_fault_is_measured_over_the_counted_slots_alone():
    keys = {"warmup": 8, "slots": 6, "scheduling.algorithms": ["local"]}
    result = run_small(keys | {"faults": [{"kind": "crash", "probability": "10%"}]})
    (own,), (sound,) = result.summary["results"], run_small(keys).summary["results"]
    (episode,) = own["impact"]["episodes"]
    assert (episode["first_slot"], episode["last_slot"]) == (8, 13)
    assert episode["network"]["share"] == pytest.approx(own["sum_rate_mbps"] / sound["sum_rate_mbps"] - 1)
    early, across = Fault("crash", 2, slots=4), Fault("pause", 5, slots=5)
    assert impact.episodes_of([early, across], range(8, 14)) == [([1], range(8, 10))]


def test_a_cell_that_has_users_in_one_drop_alone_gets_no_interval():
    assert impact._change(np.array([9.4, 0]), np.array([10.0, 0])) == {
        "share": pytest.approx(-0.06),
        "ci95": None,
        "mbps": pytest.approx(-0.3),
    }


def test_a_swept_fault_has_its_cost_at_every_point():
    result = run_small({"slots": 12, "faults": [CRASH], "sweep": {"faults.0.slots": [0, 1, 4]}})
    _, short, long = (e["impact"]["log_utility"]["difference"] for e in result.summary["results"])
    found = answer(Source(result))
    assert f"by {long:+.2f} under FP" in found.headline
    assert found.findings[-2].startswith("At faults.0.slots = 1, the log-utility changes")
    table = found.more_tables[0]
    assert table.columns[0].cells == [f"{short:+.2f}", f"{long:+.2f}"]
    assert table.sections[0][0] == "faults.0.slots = 1: crash of station 2 (slot 6)"


@pytest.mark.parametrize(
    ("fewest", "most", "without", "words"),
    [
        (0, 3, 0, "takes 0 to 3 slots, depending on the drop."),
        (1, 1, 0, "takes 1 slot."),
        (0, 0, 1, "is immediate in 3 drops, and over 4 slots in 1."),
    ],
)
def test_recovery_is_told_as_its_range_over_the_drops(faulty, fewest, most, without, words):
    result = cellfp.load(faulty.folder)
    recovery = result.summary["results"][0]["impact"]["episodes"][0]["recovery"]
    assert recovery["drops"] == 0 or recovery["fewest_slots"] <= recovery["slots"] <= recovery["most_slots"]
    recovery |= {"fewest_slots": fewest, "most_slots": most, "drops": 3, "drops_without": without}
    assert answer(Source(result)).findings[0].endswith(f"Recovery {words}")


def test_a_large_network_lists_the_most_changed_stations_and_sums_the_rest(monkeypatch):
    monkeypatch.setattr(impact, "MOST_STATIONS", 2)
    result = run_small({"slots": 12, "faults": [CRASH]})
    stations, rates = (result.table("impact")[name].reshape(12, 3) for name in ("station", "rate_mbps"))
    assert 2 in stations[0] and np.isnan(stations[:, 2]).all()
    assert rates.sum(axis=1) == pytest.approx(result.table("slots")["sum_rate_mbps"])
    assert "impact" in result.figures()


def test_pipelined_s_views_go_stale_and_age_in_a_partition(faulty):
    slots = faulty.table("slots")
    stale, ages = (
        slots[name][slots["algorithm"] == "pipelined"][:20] for name in ("stale_views", "view_age_s")
    )
    assert stale[[5, 13, 16, 19]].tolist() == [0, 0, 20, 0]
    assert ages[[13, 16]] == pytest.approx([1e-3, 1e-3 + 2e-3 * 20 / 42])


def test_a_study_that_stops_early_has_its_controls():
    result = run_small({"drops": 9, "precision": 1e6, "slots": 8, "faults": [CRASH]})
    assert set(result.table("impact")["drop"]) == set(range(5)) and facts(result)["reused_runs"] == 0
