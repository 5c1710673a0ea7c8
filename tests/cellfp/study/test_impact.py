"""What faults cost, against the same run without them."""

import numpy as np
import pytest
from small_runs import digests, facts, run_small

import cellfp
from cellfp.network.backhaul.faults import Fault
from cellfp.report.answer import answer
from cellfp.report.source import Source
from cellfp.study import impact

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
    assert digests(alone) == digests(faulty) and "impact" not in alone.summary["results"][0]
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
    findings = answer(Source(faulty)).findings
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
    assert impact.episodes_of([third, second, first], 20) == [([2, 1], range(2, 8)), ([0], range(9, 10))]
    assert impact.episodes_of([first, Fault("crash", 9, probability=0.1)], 20) == [([0, 1], range(2, 20))]
    assert impact.episodes_of([Fault("crash", 2, slots=0)], 20) == []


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
