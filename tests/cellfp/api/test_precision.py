"""`precision`: the fewest drops that make every paired interval narrow enough."""

import pytest
from small_runs import SMALL, run_small

import cellfp
from cellfp.report.answer import _stopping_sentences as stopping_sentences
from cellfp.results.statistics import paired
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment
from cellfp.study.summary.precision import LEAST_DROPS, StoppingRule

STUDY = {"drops": 14, "scheduling.algorithms": ["fp", "wmmse"], "sweep": {"scheduling.rounds": [1, 3]}}


def widest(result, drops):
    fp_1, wmmse_1, fp_3, wmmse_3 = (e["log_utility_by_drop"][:drops] for e in result.summary["results"])
    pairs = (fp_1, wmmse_1), (fp_3, wmmse_3), (fp_1, fp_3), (wmmse_1, wmmse_3)
    return max(paired(*pair)["ci95"] for pair in pairs)


def test_it_gives_the_results_of_the_fewest_drops_that_suffice_even_if_interrupted(tmp_path, interrupt):
    whole = run_small(STUDY)
    widths = {drops: widest(whole, drops) for drops in range(LEAST_DROPS, 12)}
    needed = min(widths, key=widths.get)
    assert needed > LEAST_DROPS
    keys = STUDY | {"precision": widths[needed] * 1.0001}
    stopped, fixed = run_small(keys), run_small(STUDY | {"drops": needed})
    assert stopped.summary["results"] == fixed.summary["results"]
    assert (stopped.folder / "users.csv").read_text() == (fixed.folder / "users.csv").read_text()
    assert stopped.summary["precision"]["widest_ci95"] == pytest.approx(widths[needed])
    assert f"was reached after {needed} drops" in stopping_sentences(stopped.summary)[0]
    with pytest.raises(KeyboardInterrupt):
        interrupt(40, KeyboardInterrupt(), keys, tmp_path / "run")
    assert run_small(keys, out=tmp_path / "run", resume=True).summary == stopped.summary


def test_a_precision_out_of_reach_is_reported():
    summary = run_small({"drops": 6, "precision": 1e-6}).summary
    assert summary["precision"]["widest_ci95"] == summary["results"][0]["log_utility_ci95"]
    assert "not reached within the limit of 6 drops" in stopping_sentences(summary)[0]


def test_later_drops_that_finish_first_have_no_say():
    experiment = Experiment(load_scenario(SMALL | {"drops": 12, "precision": 0.5}))
    rule = StoppingRule(experiment)
    for drop in reversed(range(12)):
        assert not rule.is_met
        rule.add(drop, {"rate_mbps": [1.0 if drop < LEAST_DROPS else 100.0 * drop]})
    assert rule.is_met and experiment.cases[0].runs == list(range(LEAST_DROPS))


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({}, "Set drops to the most"),
        ({"sweep": {"drops": [4, 8]}}, "cannot be swept"),
        ({"drops": 8, "sweep": {"precision": [1, 2]}}, "cannot be swept"),
    ],
)
def test_it_needs_one_limit_of_drops(keys, named):
    with pytest.raises(cellfp.InputError, match=named):
        run_small({"precision": 0.5} | keys)


def test_with_files_the_throughput_decides_though_the_rates_agree():
    # A later grant changes no rate on still channels, but every file takes longer.
    traffic = {"kind": "ftp3", "load": "2 Mbit/s", "file_bytes": 1500}
    keys = {"traffic": traffic, "slots": 10, "sweep": {"radio.grant_delay": ["0 ms", "2 ms"]}}
    summary = run_small(keys | {"drops": 6, "precision": 1e-3}).summary
    prompt, late = summary["results"]
    by_rates, by_throughput = (
        paired(prompt[key], late[key])["ci95"] for key in ("log_utility_by_drop", "upt_log_utility_by_drop")
    )
    assert by_rates < 1e-3 < by_throughput == summary["precision"]["widest_ci95"]
    assert late["drops"] == 6 and "the users' throughput" in stopping_sentences(summary)[0]
