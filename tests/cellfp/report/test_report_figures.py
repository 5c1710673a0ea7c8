"""What each figure plots, against the tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from report_runs import charts, column, entries, lines, run
from scipy import stats

from cellfp import InputError
from cellfp.report.figures import (
    convergence,
    links,
    network,
    rates,
    scaling,
    sweeps,
    timeline,
    tradeoff,
    volume,
)
from cellfp.report.figures.drawing.plot_styles import BUILT_IN, styles_of
from cellfp.report.figures.drawing.swept_axis import swept_axis
from cellfp.report.source import Source

BOTH = ("fp", "wmmse")


def intervals(axes, place):
    return np.array(axes.collections[place].get_segments())[:, :, 1]


def paired_interval(entry, reference):
    differences = np.subtract(entry["log_utility_by_drop"], reference["log_utility_by_drop"])
    half_width = stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences)
    return differences.mean() - half_width, differences.mean() + half_width


def test_single_point_figures_show_the_scenarios_own_value_or_the_middle_one(crash, delays):
    assert Source(crash).shown.values == {"faults.0.slots": 2}
    assert Source(delays).shown.values == {"backhaul.latency": "5 ms", "scheduling.rounds": 1}
    own_first = run({"drops": 1, "slots": 1, "sweep": {"scheduling.rounds": [4, 1, 2]}})
    assert Source(own_first).shown.number == 0


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("backhaul.latency", ["0.5 ms", "2 ms", "5 ms"]),
        ("scheduling.tolerance", [0, 0.01, 0.1]),
        ("radio.max_power", ["23.0dBm", "10 dBm", "0 dBm"]),
        ("faults", [[{"kind": kind, "station": 1}] for kind in ("pause", "crash", "straggler")]),
    ],
)
def test_the_scenarios_own_value_is_found_however_it_is_spelt(key, values):
    assert Source(run({"drops": 1, "slots": 1, key: values[0], "sweep": {key: values}})).shown.number == 0


def test_the_rate_cdf_pools_the_drops_of_one_point(crash):
    chart = charts(rates, crash)["rate-cdf"]
    assert "2 drops of 6 slots, at faults.0.slots = 2" in chart.caption
    for algorithm in BOTH:
        x, y = lines(chart.figure.axes[0])[algorithm].get_data()
        assert_array_equal(x[1:], np.sort(column(crash, "users", "rate_mbps", algorithm=algorithm, point=1)))
        assert_allclose(y, np.arange(57) / 56)


def test_the_map_joins_transmitting_users_to_the_nearest_copy_of_their_station(plain):
    for axes, algorithm in zip(charts(network, plain)["map"].figure.axes, BOTH, strict=True):
        x, y, power = (
            column(plain, "users", n, algorithm=algorithm, drop=0) for n in ("x_m", "y_m", "last_power")
        )
        _, spokes, dots = axes.collections
        assert_allclose(dots.get_offsets(), np.column_stack([x, y])[power >= 1e-6] / 1000)
        # No place on a wrapped layout of seven cells is further from a station.
        assert np.linalg.norm(np.diff(spokes.get_segments(), axis=1), axis=2).max() <= 0.8 * np.sqrt(7 / 3)


def test_nothing_is_cut_off_at_a_figures_edge():
    result = run({"slots": 1, "drops": 1, "scheduling.algorithms": ["fp", "wmmse", "fixed-interference"]})
    for name, figure in result.figures().items():
        figure.freeze_layout()
        drawn = figure.get_tightbbox()
        assert (drawn.min > -0.01).all() and (drawn.max < figure.get_size_inches() + 0.01).all(), name


def test_convergence_compares_algorithms_in_slot_0_alone(plain):
    drawn = charts(convergence, plain)
    for place, algorithm in enumerate(BOTH):
        first, last = ({"algorithm": algorithm, "drop": 0, "slot": slot} for slot in (0, 2))
        line = lines(drawn["convergence"].figure.axes[0])[algorithm]
        assert_array_equal(line.get_ydata(), column(plain, "rounds", "f_o", **first))
        own = lines(drawn["objective"].figure.axes[place])
        assert_array_equal(own["f_o"].get_ydata(), column(plain, "rounds", "f_o", **last))
        assert_array_equal(
            own["exact"].get_data(), [[1, 2, 3, 4], column(plain, "rounds", "f_q", **last)[1:]]
        )


def test_the_objective_shows_a_counted_or_a_chosen_slot_of_the_algorithms_with_rounds():
    early = {"kind": "crash", "station": 1, "slot": 0, "slots": 1}
    result = run(
        {"drops": 1, "warmup": 2, "scheduling.algorithms": ["local", "fp", "pipelined"], "faults": [early]}
    )
    (axes,) = charts(convergence, result)["objective"].figure.axes
    assert axes.get_title() == "FP, slot 4"
    (axes,) = result.figures(slot=1)["objective"].axes
    assert_array_equal(
        lines(axes)["f_o"].get_ydata(), column(result, "rounds", "f_o", algorithm="fp", slot=1)
    )
    with pytest.raises(InputError, match="Choose from 0 to 4"):
        result.figures(slot=5)


def test_with_files_a_sweep_draws_the_log_utility_of_the_throughput():
    keys = {"traffic": {"kind": "ftp3", "file_bytes": 500}, "sweep": {"scheduling.rounds": [1, 2]}}
    result = run(keys)
    drawn = lines(charts(sweeps, result)["sweep-scheduling-rounds"].figure.axes[0])["fp"]
    assert_allclose(drawn.get_ydata(), [np.mean(e["upt_log_utility_by_drop"]) for e in entries(result, "fp")])


def test_a_missing_share_of_f_q_is_marked(crash):
    axes = charts(convergence, crash)["objective"].figure.axes[0]
    f_q = column(crash, "rounds", "f_q", algorithm="fp", point=1, drop=0, slot=2)
    assert axes.get_title() == "FP, slot 2"
    assert_array_equal(lines(axes)["exact"].get_data(), [[1], f_q[1:2]])
    assert_array_equal(lines(axes)["missing"].get_data(), [[2, 3, 4], f_q[2:]])


def test_volume_stacks_to_the_totals_with_control_and_channels_apart(plain):
    left, right = charts(volume, plain)["volume-by-kind"].figure.axes
    assert left.get_xlabel() == "Bytes per slot (kB)"
    for place, entry in enumerate(plain.summary["results"]):
        *stack, control = (bars[place] for bars in left.containers)
        assert stack[-1].get_x() + stack[-1].get_width() == pytest.approx(entry["bytes_sent"] / 9000)
        assert (control.get_x(), control.get_width()) == pytest.approx((0, entry["control_bytes"] / 9000))
        widths = {bars.get_label(): bars[place].get_width() for bars in right.containers}
        assert widths.pop("channel knowledge") == entry["channel_scalars_per_slot"]
        assert widths == pytest.approx({part: entry["scalars_by_part"][part] / 9 for part in "sVYd"})


def test_links_have_senders_in_rows(crash):
    drawn = charts(links, crash)
    sender, receiver, sent, dropped, size = (
        column(crash, "links", name, algorithm="wmmse", point=1, drop=0)
        for name in ("sender", "receiver", "sent", "dropped", "bytes")
    )
    volumes, losses = (
        drawn[f"{n}-by-link"].figure.axes[1].collections[0].get_array() for n in ("volume", "loss")
    )
    assert_allclose(volumes[sender, receiver], size / 6000)
    assert_allclose(losses[sender, receiver], 100 * dropped / sent)
    assert volumes.mask.diagonal().all()


def test_the_timeline_shades_the_faults_slots(crash):
    chart = charts(timeline, crash)["faults"]
    faulty = chart.figure.axes[0]
    assert set(faulty.collections[0].get_paths()[0].vertices[:, 0]) == {1.5, 3.5}
    assert "crash of station 1 in slots 2 to 3" in chart.caption
    by_drop = column(crash, "slots", "sum_rate_mbps", algorithm="fp", point=1).reshape(2, 6)
    assert_allclose(lines(faulty)["fp"].get_data(), [range(6), by_drop.mean(axis=0)])
    changes = charts(timeline, crash)["impact"].figure.axes[0].images[0].get_array()
    assert changes[1, 2:4].tolist() == [-100, -100] and not changes[:, :2].any()


def test_random_faults_are_not_averaged_over_drops(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_BINS", 4)
    result = run({"slots": 8, "faults": [{"kind": "pause", "probability": "10%", "slots": 1}]})
    chart = charts(timeline, result)["faults"]
    assert "drop 0 alone" in chart.caption
    in_pairs = column(result, "slots", "sum_rate_mbps", algorithm="fp", drop=0).reshape(4, 2).mean(axis=1)
    assert_allclose(lines(chart.figure.axes[0])["fp"].get_data(), [[0.5, 2.5, 4.5, 6.5], in_pairs])


def test_a_grid_has_a_column_for_each_value_of_the_other_key_and_paired_intervals(delays):
    grid = np.reshape(charts(sweeps, delays)["sweep-backhaul-latency"].figure.axes, (3, 4))
    for (means, changes, gaps), rounds in zip(grid.T, [8, 0, 1, 3], strict=True):
        fp, wmmse = (entries(delays, algorithm, rounds=rounds) for algorithm in BOTH)
        assert means.get_title().endswith(f"rounds = {rounds}")
        assert_allclose(lines(means)["wmmse"].get_data(), [[0.5, 5], [e["log_utility"] for e in wmmse]])
        assert_allclose(intervals(changes, 1)[1], paired_interval(wmmse[1], wmmse[0]), atol=1e-9)
        assert_allclose(intervals(gaps, 0), list(map(paired_interval, wmmse, fp)))


def test_the_best_rounds_are_starred(delays):
    (chart,) = sweeps.best_rounds_charts(Source(delays))
    for axes, latency in zip(chart.figure.axes, ["500 us", "5 ms"], strict=False):
        own = sorted(
            (e["sweep"]["scheduling.rounds"], e["log_utility"])
            for e in entries(delays, "fp", latency=latency)
        )
        assert_allclose(lines(axes)["fp"].get_xydata(), own)
        assert_allclose(lines(axes)["best fp"].get_xydata(), [max(own, key=lambda pair: pair[1])])


def test_utility_against_bytes_per_slot(delays):
    chart = charts(tradeoff, delays)["cost"]
    assert "backhaul.latency = 5 ms" in chart.caption
    own = sorted((e["bytes_sent"] / 6000, e["log_utility"]) for e in entries(delays, "fp", latency="5 ms"))
    assert_allclose(lines(chart.figure.axes[0])["fp"].get_xydata(), own)
    assert_array_equal(lines(chart.figure.axes[1])["fp"].get_xdata(), [0, 1, 3, 8])


def test_volume_against_sizes_meets_the_closed_forms():
    sweep = {"layout.users_per_cell": [3, 6], "layout.cells": [1, 7], "radio.station_antennas": [1, 6]}
    sweep["radio.user_antennas"] = [1, 3]
    result = run({"slots": 1, "drops": 1, "sweep_mode": "one-at-a-time", "sweep": sweep})
    drawn = charts(scaling, result)
    for letter, values in zip("kbmn", sweep.values(), strict=True):
        k, b, m, n = ({"k": 4, "b": 7, "m": 2, "n": 2} | {letter: np.array(values)}).values()
        plotted = lines(drawn[f"volume-against-{letter}"].figure.axes[0])
        for algorithm, streams in (("fp", np.minimum(m, k)), ("wmmse", k)):
            expected = streams * (1 + 2 * n + 2 * m) * b * (b - 1)
            assert_allclose(plotted[f"closed form of {algorithm}"].get_ydata()[[0, -1]], expected)
        assert_allclose(plotted["wmmse"].get_data(), [values, expected])
    last = entries(result, "wmmse")[-1]
    assert (
        lines(drawn["volume-against-n"].figure.axes[1])["wmmse"].get_ydata()[1] == last["bytes_sent"] / 4000
    )
    per_user = charts(sweeps, result)["sweep-layout-users-per-cell"].figure.axes[0]
    assert per_user.get_ylabel() == "Log-utility per user"
    assert_allclose(
        lines(per_user)["fp"].get_ydata(), [e["log_utility"] / e["users"] for e in entries(result, "fp")[:2]]
    )


@pytest.mark.parametrize(
    ("key", "values", "places", "unit", "scale"),
    [
        ("backhaul.latency", [0, "500µs", "2 ms", "0.1 s"], [0, 0.5, 2, 100], "ms", "symlog"),
        ("backhaul.latency", ["0.1 ms", "0.5 ms"], [0.1, 0.5], "ms", "linear"),
        ("backhaul.loss", ["0%", "10%", "30%", "100%"], [0, 10, 30, 100], "%", "linear"),
        ("backhaul.rate", ["1 Mbps", "10 Mbit/s", "1 Gbit/s"], [1, 10, 1000], "Mbit/s", "log"),
        ("radio.user_speed", ["1 m/s", "10 m/s"], [1, 10], "m/s", "linear"),
        ("radio.max_power", ["1 dBm", "3 dBm", "30 dBm"], [1, 3, 30], "dBm", "linear"),
        ("radio.max_power", ["23 dBm", "-47 dBm/Hz"], [1, 2], "", "names"),
        ("backhaul.deadline", ["0 ms", "5 ms"], [1, 2], "", "names"),
        ("layout.wrap_around", [False, True], [1, 2], "", "names"),
        ("seed", [5, 70], [1, 2], "", "names"),
        ("faults.0.groups", [[[0]], [[0, 1]]], [1, 2], "", "names"),
    ],
)
def test_only_quantities_get_a_numeric_axis(key, values, places, unit, scale):
    axis = swept_axis(key, values)
    assert (axis.unit, axis.scale) == (unit, scale)
    assert_allclose(axis.places, places)


def test_each_algorithm_keeps_a_look_that_needs_no_colour():
    looks = styles_of(["a:A", *reversed(BUILT_IN), "b:B", "c:C"])
    assert looks.items() >= BUILT_IN.items()
    assert (
        len({look.dashes for look in looks.values()})
        == len({look.marker for look in looks.values()})
        == len(looks)
    )
