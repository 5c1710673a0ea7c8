"""Users without a block, files with a time axis, and weak pilots: each can show a false gain."""

import tomllib

import numpy as np
import pytest
from scipy.special import j0
from small_runs import SMALL, Watching, play, restored_digest, run_small, small_plan

import cellfp
from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.events import Measurement
from cellfp.network.radio.air import Air
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.knowledge import Needs
from cellfp.scenario.loading import load_scenario
from cellfp.study.export import export

ALGORITHMS = ["uncoordinated", "local", "pipelined", "priced", "fp", "wmmse", "fixed-interference"]


def on_file(path, channels, axes, **keys):
    np.savez(path, H=channels, **({"serving": keys.pop("serving")} if "serving" in keys else {}))
    read = {"file": str(path), "variable": "H", "axes": axes}
    read |= {"serving": "serving", "first_id": 0} if "serving" in np.load(path) else {}
    return {"layout": None, "radio.station_antennas": 1, "radio.max_power": "-169 dBm/Hz", "channels": read}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_user_too_weak_for_a_block_is_silent_and_takes_no_slot(tmp_path, algorithm):
    """User 2 is 30 dB below the noise at its own station, and loud at the other."""
    snrs = np.array([[100, 0.01, 30], [0.01, 100, 1e-3]])
    keys = {"radio.rates": "nr", "slots": 60, "scheduling.algorithms": [algorithm], "scheduling.rounds": 60}
    with_it, without = (
        run_small(on_file(tmp_path / "h.npz", np.sqrt(snrs) + 0j, "station user", serving=serving) | keys)
        for serving in ([0, 1, 1], [0, 1, -1])
    )
    assert with_it.table("users")["mean_power"][2] == 0
    assert with_it.rates_mbps(algorithm) == pytest.approx(without.rates_mbps(algorithm), rel=0.02)


@pytest.mark.parametrize("algorithm", ["uncoordinated", "local"])
def test_a_subband_on_which_a_user_is_too_weak_goes_to_another(tmp_path, algorithm):
    snrs = np.array([[[0.05, 1e-3], [100, 100]]])
    keys = on_file(tmp_path / "h.npz", np.sqrt(snrs) + 0j, "station user subcarrier")
    keys |= {"radio.rates": "nr", "radio.subbands": 2, "slots": 40, "scheduling.algorithms": [algorithm]}
    play(small_plan(keys), watching := Watching())
    places = [
        np.frombuffer(replies[0].places, "<u2").tolist()
        for call, replies in watching.seen
        if call.step == "open"
    ]
    assert {tuple(own) for own in places} == {(0, 3), (1, 3)}


def test_only_what_is_granted_is_on_the_air():
    """WMMSE lists every user, most of them with a faint beam."""
    run, _ = play(
        small_plan({"radio.rates": "nr", "scheduling.algorithms": ["wmmse"], "scheduling.rounds": 30})
    )
    is_silent = run._delivery._grants[0] == -1
    assert is_silent.any() and not run.sinr[0, is_silent].any() and run.sinr[0, ~is_silent].all()


@pytest.mark.parametrize(("delay", "ahead"), [("0.4 ms", 0), ("2 ms", 2), ("2.6 ms", 3)])
def test_a_transmission_meets_the_step_of_its_own_instant(tmp_path, delay, ahead):
    snrs = np.arange(1.0, 7)
    keys = on_file(tmp_path / "h.npz", np.sqrt(snrs).reshape(6, 1, 1) + 0j, "time station user")
    rates = run_small(keys | {"radio.grant_delay": delay}).table("slots")["sum_rate_mbps"]
    assert rates == pytest.approx(10 * np.log2(1 + snrs[ahead : ahead + 3]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.grant_delay": "4 ms"}, "6 time steps, and 7 are needed"),
        ({"backhaul.latency": "5 ms", "scheduling.rounds": 1}, "6 time steps, and this run needs 13"),
    ],
)
def test_a_file_that_is_too_short_says_how_many_steps_it_needs(tmp_path, keys, words):
    channels = np.ones((6, 2, 2), complex) + np.eye(2)
    with pytest.raises(cellfp.InputError, match=words):
        run_small(on_file(tmp_path / "h.npz", channels, "time station user") | keys)


def test_moving_channels_rank_the_algorithms_alike_from_a_file(tmp_path):
    moving = {"radio.user_speed": "3 km/h", "radio.carrier": "3.5 GHz"}
    keys = {"scheduling.algorithms": ["priced", "local"], "scheduling.rounds": 1, "backhaul.latency": "20 ms"}
    keys |= {"slots": 60}
    read = tomllib.loads(export(load_scenario(SMALL | moving | {"slots": 100}), tmp_path / "h.npz").keys)
    generated, from_file = (
        [entry["log_utility"] for entry in run_small(keys | source).summary["results"]]
        for source in (moving, read)
    )
    assert from_file == pytest.approx(generated, abs=1e-6) and from_file[0] < from_file[1] - 3


def test_waiting_on_fading_that_is_new_in_each_slot_warns():
    keys = {"radio.fading": "per-slot", "backhaul.latency": "5 ms"}
    assert "however long it waited" in str(run_small(keys).summary["warnings"])


WEAK_PILOTS = {"radio.pilot_gain": "10 dB", "radio.estimation_error": "1%", "layout.users_per_cell": 200}


def test_a_link_s_error_follows_its_snr():
    drop = Drop(small_plan(WEAK_PILOTS).drop)
    fading, expected = Fading(drop), np.maximum(1 / (1 + 10 * drop.gains), 0.01)
    missed = (np.abs(fading.at(0) - fading.measured(0))[0] ** 2).mean(axis=(2, 3)) / drop.gains
    for links in (expected == 0.01, (expected > 0.05) & (expected < 0.2), expected > 0.5):
        assert links.sum() > 500 and missed[links].mean() == pytest.approx(expected[links].mean(), rel=0.05)


def test_each_link_s_prediction_is_the_wiener_filter_of_its_own_error():
    keys = WEAK_PILOTS | {
        "radio.prediction": "wiener",
        "radio.user_speed": "10 km/h",
        "radio.grant_delay": "2 ms",
    }
    drop = Drop(small_plan(keys).drop)
    air, fading = Air(drop, Needs(6, over_background=False)), Fading(drop)
    air.move_to(20)
    estimates, seen = ChannelEstimates(air.sounding), []
    for slot in air.kept:
        estimates.add(slot, measurement := Measurement(*air.measurements(slot, [0])[0]))
        seen.insert(0, measurement.channels["incoming"][0])
    estimates.open_slot(20, 0.0)
    users, ages = drop.members[drop.sizes[0] :], 2 * np.pi * air.sounding.doppler_hz * 1e-3 * np.arange(16)
    errors = fading.errors[0, users, None, None]
    among = (1 - errors) * j0(ages[:, None] - ages) + errors * np.eye(16)
    exact = np.einsum("ua,aumn->umn", np.linalg.solve(among, j0(ages + ages[2])), seen)
    one_filter = np.einsum("a,aumn->umn", np.linalg.solve(among[errors.argmin()], j0(ages + ages[2])), seen)

    def missed(predicted):
        return np.mean(np.abs(predicted - fading.at(22)[0, 0, users]) ** 2 / drop.gains[0, users, None, None])

    assert missed(estimates.ahead("incoming")[0]) == pytest.approx(missed(exact), rel=0.002)
    assert missed(exact) < 0.8 * missed(one_filter)


@pytest.mark.parametrize("keys", [{}, {"radio.near_cells": 4}])
def test_a_run_with_weak_pilots_goes_on_from_any_checkpoint(keys):
    keys = keys | {"radio.pilot_gain": "5 dB", "radio.prediction": "wiener", "radio.user_speed": "10 km/h"}
    plan = small_plan(keys | {"scheduling.algorithms": ["pipelined"], "slots": 8, "radio.subbands": 2})
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]
