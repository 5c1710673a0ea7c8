"""What coordination gains at the cell edge, on average and for files: figures, words and charts."""

import numpy as np
import pytest
from report_runs import column, entries, lines
from small_runs import run_small

from cellfp.report.answer import answer
from cellfp.report.figures import gains, load, network
from cellfp.report.source import Source
from cellfp.report.tables import detailed_tables
from cellfp.study.summary.gains import relative_gain

BOTH = {"scheduling.algorithms": ["local", "pipelined"], "drops": 3, "slots": 10}
UMA = {"radio.model": "38.901-uma", "layout.cells": 3, "layout.sectors": 3, "layout.spacing": "500 m"}


@pytest.fixture(scope="module")
def presets():
    return run_small(BOTH | UMA | {"sweep": {"backhaul.preset": ["ideal", "dsl"]}, "radio.rates": "nr"})


@pytest.fixture(scope="module")
def loads():
    files = {"traffic": {"kind": "ftp3", "file_bytes": 300}, "slots": 30, "drops": 2}
    return run_small(BOTH | files | {"sweep": {"traffic.load": ["2 Mbit/s", "0.5 Mbit/s"]}})


def test_the_interval_of_a_pooled_percentile_covers_the_truth_19_times_in_20():
    source, covered = np.random.default_rng(0), 0
    widths = []
    for _ in range(100):
        theirs = source.normal(size=(8, 210)) + 0.3 * source.normal(size=(8, 1))
        own = 0.9 * theirs + np.sqrt(0.19 * 1.09) * source.normal(size=theirs.shape)  # as widely spread
        gain = relative_gain(list(1.2 * np.exp(own)), list(np.exp(theirs)), lambda x: np.percentile(x, 5))
        covered += abs(gain["share"] - 0.2) < gain["ci95"]
        widths.append(gain["ci95"])
    assert covered > 90
    assert np.mean(widths) < 0.18 and np.std(widths) < 0.25 * np.mean(widths)  # neither idle nor erratic


def test_no_gain_over_nothing_and_no_interval_from_one_drop():
    assert relative_gain([np.ones(3)], [np.zeros(3)], np.mean) is None
    assert relative_gain([np.empty(0)], [np.empty(0)], np.mean) is None
    assert relative_gain([np.full(3, 3.0)], [np.full(3, 2.0)], np.mean) == {"share": 0.5, "ci95": None}


def test_summary_sentence_table_and_chart_give_the_gain_of_the_pooled_rates(presets):
    local, pipelined = (presets.rates_mbps(name, 1) for name in ("local", "pipelined"))
    edge = 100 * (np.percentile(pipelined, 5) / np.percentile(local, 5) - 1)
    mean = 100 * (pipelined.mean() / local.mean() - 1)
    (entry,) = entries(presets, "pipelined", preset="dsl")
    assert entry["baseline"] == "local" and entry["gain_over_baseline"] == entry["gain_over_local"]
    source = Source(presets)
    best = max(entries(presets, "pipelined"), key=lambda own: own["log_utility"])
    sentence, share = answer(source).headline, best["gain_over_baseline"]["rate_mean"]["share"]
    assert sentence.startswith(
        f"At best by log-utility, at backhaul.preset = {best['sweep']['backhaul.preset']}, pipelined"
    )
    assert f"at the cell edge and {'loses' if share < 0 else 'gains'} {100 * abs(share):.1f} ± " in sentence
    cells = [own.cells[3].split()[0] for own in detailed_tables(source.points)[1].columns[1:4:2]]
    assert cells == [f"{edge:+.1f}", f"{mean:+.1f}"]
    (chart,) = gains.charts(source)
    assert [lines(axes)["pipelined"].get_ydata()[1] for axes in chart.figure.axes] == pytest.approx(
        [edge, mean]
    )


def test_the_map_points_each_sector_its_way(presets):
    assert column(presets, "stations", "azimuth_deg", point=0, algorithm="local", drop=0).tolist() == [
        90,
        330,
        210,
    ]
    (chart,) = network.charts(Source(presets))
    wedges = [
        line.get_marker().vertices for line in chart.figure.axes[0].lines if line.get_label() == "sector"
    ]
    bearings = [np.angle(complex(*wedge.mean(axis=0)), deg=True) for wedge in wedges]
    assert sorted(bearings) == pytest.approx([-120, 0, 120], abs=2)


def test_files_are_judged_by_their_throughput_against_load(loads):
    source = Source(loads)
    heavy, light = entries(loads, "local")
    (chart,) = load.charts(source)
    drawn = [lines(axes)["local"].get_ydata().tolist() for axes in chart.figure.axes]
    assert drawn[:2] == [[light[key], heavy[key]] for key in ("upt_user_p5_mbps", "upt_user_p50_mbps")]
    assert drawn[2][1] == pytest.approx(100 * heavy["unfinished_files"] / heavy["files"])
    assert detailed_tables(source.points)[1].title == "User-perceived throughput"
    assert "log-utility" not in answer(source).headline
    assert "Compare the user-perceived throughput" in " ".join(answer(source).caveats)
