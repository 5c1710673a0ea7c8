"""Several subbands: their channels, their one packet, and their agreement with separate runs."""

import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0
from small_runs import (
    REAL_TIME,
    SMALL,
    digests,
    entry,
    play,
    random_channels,
    restored_digest,
    run_small,
    small_plan,
)

import cellfp
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import Fading
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment
from cellfp.study.export import export

UMA = {"radio.model": "38.901-uma", "layout.cells": 3, "layout.sectors": 3, "layout.spacing": "500 m"}


@pytest.fixture
def from_file(tmp_path):
    channels = np.stack([random_channels(seed, 3, 9, 2, 2) for seed in range(6)], axis=-1)
    np.savez(tmp_path / "h.npz", H=channels, serving=np.arange(9) // 3)
    return {
        "channels": {"file": str(tmp_path / "h.npz"), "variable": "H", "serving": "serving", "first_id": 0},
        "channels.axes": "station user rx tx subcarrier",
        "layout.users_per_cell": 3,
        "radio.max_power": "-169 dBm/Hz",
        "scheduling.weights": "fixed",
    }


@pytest.mark.parametrize(("algorithm", "feedback"), [("fp", "receivers"), ("wmmse", "prices")])
def test_with_fixed_weights_subbands_are_separate_runs(from_file, algorithm, feedback):
    keys = from_file | {"scheduling.algorithms": [algorithm], "messages.feedback": feedback}
    whole = run_small(keys | {"radio.subbands": 2})
    parts = [run_small(keys | {"channels.subcarrier": middle}) for middle in (1, 4)]
    assert_allclose(whole.rates_mbps(algorithm), np.mean([p.rates_mbps(algorithm) for p in parts], axis=0))
    for column in ("f_o", "f_q"):
        assert_allclose(whole.table("rounds")[column], sum(p.table("rounds")[column] for p in parts) / 2)
    both, first, second = (result.summary["results"][0] for result in (whole, *parts))
    assert both["messages_sent"] == first["messages_sent"]
    assert both["scalars_sent"] == first["scalars_sent"] + second["scalars_sent"]
    assert both["bytes_sent"] == sum(both["bytes_by_part"].values())


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"radio.subbands": 7}, "Write 6 or less"), ({"radio.subbands": 2, "channels.subcarrier": 0}, "own")],
)
def test_a_file_that_does_not_fit_is_refused(from_file, keys, message):
    with pytest.raises(cellfp.InputError, match=message):
        run_small(from_file | keys)


def test_rayleigh_subbands_follow_the_delay_profile_at_every_instant():
    keys = {"radio.subbands": 4, "radio.delay_spread": "50 ns", "radio.user_speed": "30 km/h"}
    drop = Drop(small_plan(keys | {"layout.users_per_cell": 100}).drop)
    first, later = (
        (Fading(drop).at(slot) / np.sqrt(drop.gains)[..., None, None]).reshape(4, -1) for slot in (0, 4)
    )
    profile = 1 / (1 + 2j * np.pi * 2.5e6 * 50e-9 * np.subtract.outer(range(4), range(4)))
    kept = j0(2 * np.pi * drop.spec.radio.doppler_hz * 0.004)
    for one, other, share in ((first, first, 1), (later, later, 1), (later, first, kept)):
        assert_allclose(one @ other.conj().T / one.shape[1], share * profile, atol=0.03)


def test_the_middle_subband_of_rays_is_the_one_band():
    one, three = (
        Fading(Drop(small_plan(UMA | {"radio.subbands": count, "radio.user_speed": "3 km/h"}).drop)).at(5)
        for count in (1, 3)
    )
    assert_allclose(three[1], one[0])
    assert not np.allclose(three[0], one[0])


def test_exported_subbands_give_the_same_results(tmp_path):
    keys = {
        "radio.subbands": 3,
        "layout.cells": 3,
        "layout.sectors": 3,
        "scheduling.algorithms": ["pipelined"],
    }
    read_back = tomllib.loads(export(load_scenario(SMALL | keys | UMA), tmp_path / "h.npz").keys)
    assert digests(run_small(keys | read_back)) == digests(run_small(keys | UMA))


def test_subbands_share_the_weights():
    plan = small_plan({"radio.subbands": 3, "slots": 2})
    run, records = play(plan)
    rates = play(small_plan({"radio.subbands": 3, "slots": 1}))[0].outcome()["rate_mbps"]
    assert_allclose(run.stations.weights, 1 / (0.99e-3 + 0.01 * rates))
    assert records[0]["sum_rate_mbps"] == pytest.approx(rates.sum())


def test_a_corrupted_packet_is_lost_on_every_subband():
    keys = {"radio.subbands": 2, "backhaul.deadline": "1 ms"}
    corrupted, lost = (entry(keys | {f"backhaul.{fate}": "100%"}) for fate in ("corruption", "loss"))
    assert corrupted["log_utility"] == lost["log_utility"] != entry(keys)["log_utility"]
    assert corrupted["stale_view_share"] == 1


def test_a_delay_spread_without_effect_warns():
    assert "radio.delay_spread has no effect" in str(run_small({"radio.delay_spread": "1 us"}).summary)


def test_a_restored_run_has_the_same_digest():
    for plan in Experiment(load_scenario(SMALL | REAL_TIME | {"radio.subbands": 2, "slots": 11})).plans:
        assert restored_digest(plan) == play(plan)[0].outcome()["digest"]
