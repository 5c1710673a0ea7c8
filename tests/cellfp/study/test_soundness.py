"""What keeps a plausible wrong answer from being given: the baseline, the halves, and flat subbands."""

import numpy as np
import pytest
from small_runs import fault, run_small, small_plan

from cellfp.agents.algorithms.fp import FractionalProgramming
from cellfp.report.answer import answer
from cellfp.report.findings.gains import gain_sentences
from cellfp.report.source import Source
from cellfp.report.tables import detailed_tables
from cellfp.results.entry import Entry
from cellfp.results.points import points_of
from cellfp.study.summary.halves import disagreements, gain_by_half

UMA = {"radio.model": "38.901-uma", "layout.spacing": "500 m"}
WEAK = {"uncoordinated.full_power_snr": "-20 dB"}


class Mine(FractionalProgramming):
    """A user's own scheduler without messages."""

    sends_decisions = sends_feedback = False


def test_the_gain_is_over_the_best_scheduler_without_messages():
    result = run_small({"scheduling.algorithms": ["uncoordinated", "fp", Mine], "drops": 2} | WEAK)
    weak, fp, mine = entries = result.summary["results"]
    assert mine["log_utility"] > weak["log_utility"]
    assert {entry["baseline"] for entry in entries} == {mine["algorithm"]}
    assert mine["gain_over_baseline"] is None and fp["gain_over_local"] is None
    share = fp["gain_over_baseline"]["rate_mean"]["share"]
    assert share == pytest.approx(fp["sum_rate_mbps"] / mine["sum_rate_mbps"] - 1)
    points = points_of(result.summary)
    opening = gain_sentences(points)[0]
    assert f"{100 * abs(share):.1f} ± " in opening
    assert (
        f"against {mine['algorithm']}, the best scheduler without messages, for {fp['site_mbps']:.3g} Mbit/s"
        in opening
    )


def test_a_baseline_that_starves_its_users_is_the_first_thing_said():
    keys = {
        "slots": 12,
        "scheduling.algorithms": ["uncoordinated", "fp"],
        "radio.subcarrier_spacing": "15 kHz",
    }
    sweep = {"uncoordinated.compensation": [1, 0.35]}
    result = run_small(keys | {"uncoordinated.p0": "-90 dBm", "sweep": sweep})
    sound, _, broken, _ = (entry["baseline_starves"] for entry in result.summary["results"])
    assert sound is None and "uncoordinated.p0" in broken["likely_keys"]
    assert broken["share"] == (result.rates_mbps("uncoordinated", 1) < broken["below_mbps"]).mean() > 0.9
    found = answer(Source(result))
    assert found.headline.startswith("The baseline, uncoordinated, starves") and "0.35" in found.headline
    assert "uncoordinated.p0" in found.headline and found.headline not in found.caveats
    assert gain_sentences(points_of(result.summary))[0].startswith(
        "At best by log-utility, at uncoordinated.compensation = 1,"
    )


def test_a_run_too_short_to_serve_everyone_blames_its_slots():
    (warning,) = run_small({"slots": 1, "scheduling.algorithms": ["local", "fp"]}).summary["warnings"]
    assert warning.startswith("the baseline, local, starves") and warning.endswith("Check slots.")


def test_whoever_exceeds_the_budget_is_named():
    keys = {"slots": 10, "scheduling.algorithms": ["pipelined", "fp"]}
    summary = run_small(keys | {"messages.budget": "1 Mbit/s"}).summary
    (warning,) = (text for text in summary["warnings"] if "is exceeded" in text)
    assert f"{summary['results'][1]['busiest_site_mbps']:.3g} Mbit/s under fp where 1 is" in warning
    assert "pipelined" not in warning
    assert "is exceeded" not in str(run_small(keys | {"messages.budget": "1 Gbit/s"}).summary["warnings"])


def test_the_summary_has_the_answer_s_caveats_and_the_declared_keys():
    keys = {"radio.rates": "nr", "traffic": {"kind": "ftp3", "file_bytes": 500}, "drops": 2}
    result = run_small(keys | fault("crash", station=1))
    assert result.summary["caveats"] == answer(Source(result)).caveats
    assert "still settling" in str(result.summary["caveats"])
    (own,) = result.summary["results"]
    assert own.keys() == Entry.__annotations__.keys() - {"display_name", "gain_over_cells"}


def test_without_such_a_scheduler_there_is_no_baseline():
    (own,) = run_small().summary["results"]
    assert own["baseline"] is None and own["gain_over_baseline"] is None


@pytest.mark.parametrize("drops", [4, 5])
def test_a_percentile_has_an_interval_from_five_drops(drops):
    summary = run_small(
        {"scheduling.algorithms": ["fp", "uncoordinated"], "drops": drops, "slots": 8}
    ).summary
    gains, points = summary["results"][0]["gain_over_baseline"], points_of(summary)
    assert gains["rate_mean"]["ci95"] and (gains["rate_p5"]["ci95"] is None) == (drops < 5)
    assert ("fewer than 5 drops" in " ".join(detailed_tables(points)[1].notes)) == (drops < 5)


def studied(source, gains, noise, points=1, keys=None):
    """The disagreements of a study of 4 drops, whose gain in each half has this mean and noise."""
    plan, rates = small_plan({"slots": 10} | (keys or {})), np.ones(20)
    flat = [{"first_half_mbps": rates, "rate_mbps": rates}] * 4

    def entry():
        halves = (1 + np.array(gains) + noise * source.normal(size=(4, 2)))[..., None] * rates
        outcomes = [{"first_half_mbps": own[0], "rate_mbps": own.mean(axis=0)} for own in halves]
        return {"gain_by_half": gain_by_half(plan, outcomes, flat)}

    return list(disagreements([entry() for _ in range(points)]))


def test_halves_disagree_only_beyond_chance_and_where_it_matters():
    source = np.random.default_rng(0)
    entry, figure = studied(source, [-0.01, 0.03], 0.002)[0]
    assert list(entry["gain_by_half"][figure].values())[:2] == pytest.approx([-0.01, 0.03], abs=0.003)
    assert sum(bool(studied(source, [0.02, 0.02], 0.03, points=6)) for _ in range(100)) <= 7
    assert not studied(source, [0.30, 0.32], 1e-4) and not studied(source, [0.0, 0.002], 1e-5)
    assert not studied(source, [-0.01, 0.03], 0.002, keys=fault("crash", station=1))


def test_a_run_that_has_not_settled_is_named_until_it_has_a_warmup():
    # No plan of `pipelined` comes due in the first half.
    keys = {
        "scheduling.algorithms": ["local", "pipelined"],
        "backhaul.latency": "6 ms",
        "drops": 6,
        "slots": 40,
    }
    (warning,) = run_small(keys).summary["warnings"]
    assert "halves of the counted slots disagree" in warning and "raise warmup, to 40" in warning
    assert not run_small(keys | {"warmup": 80}).summary["warnings"]


@pytest.mark.parametrize(
    ("keys", "times"),
    [
        (UMA | {"radio.subbands": 2}, 7),  # 5 MHz, and a delay spread of 260 ns
        (UMA | {"radio.multipath": "rayleigh"}, 13),
        ({"radio.subbands": 2, "radio.delay_spread": "1 us"}, 25),
        ({}, None),
        (UMA | {"radio.subbands": 8}, None),
        (UMA | {"scheduling.algorithms": ["local"]}, None),
        ({"radio.subbands": 2, "radio.delay_spread": "30 ns"}, None),
    ],
)
def test_a_subband_far_wider_than_the_coherence_bandwidth_is_named(keys, times):
    found = run_small(keys | {"slots": 1}).summary["warnings"]
    assert [f"flat, but is about {times} times as wide" in text for text in found] == [True] * bool(times)
