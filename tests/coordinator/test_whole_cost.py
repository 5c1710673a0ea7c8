"""Prices in place of Y, channels as packets, a common start, and what a summary says of them."""

import numpy as np
import pytest
from small_runs import SMALL, entry, play, run_small, small_plan

import cellfp
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

WITH_FEEDBACK = ["fp", "fp-plain", "wmmse", "wmmse-frugal", "fixed-interference", "priced"]
PRICES, SENT = {"messages.feedback": "prices"}, {"messages.channels": "sent"}
MOVING = {"radio.user_speed": "30 km/h"}


def rates(keys):
    return play(small_plan(keys))[0].outcome()["rate_mbps"]


def warnings_of(keys):
    return Experiment(load_scenario(SMALL | keys)).warnings


@pytest.mark.parametrize("algorithm", WITH_FEEDBACK)
@pytest.mark.parametrize("more", [{}, {"backhaul.neighbours": 2, "scheduling.shortlist": 3} | MOVING])
def test_prices_change_no_decision(algorithm, more):
    keys = {"scheduling.algorithms": [algorithm]} | more
    assert rates(keys | PRICES) == pytest.approx(rates(keys), rel=1e-6, abs=1e-9)


def test_prices_change_no_codeword():
    keys = {"codebook.kind": "dft"}
    assert rates(keys | PRICES) == pytest.approx(rates(keys))


@pytest.mark.parametrize("more", [{}, {"backhaul.neighbours": 2, "scheduling.shortlist": 3}])
def test_sent_channels_change_no_decision_of_fp_until_they_are_lost(more):
    keys, lossy = MOVING | more, {"backhaul.loss": "40%", "backhaul.retries": 0}
    assert (rates(keys | SENT) == rates(keys)).all()
    assert (rates(keys | SENT | lossy) != rates(keys | lossy)).any()


def test_the_scalars_of_prices_and_of_channels():
    keys = {
        "layout.users_per_cell": 12,
        "radio.station_antennas": 4,
        "slots": 4,
        "scheduling.rounds": 1,
    } | SENT
    keys |= {"scheduling.weights": "fixed"}
    receivers, prices = entry(keys), entry(keys | PRICES)
    rare = entry(keys | {"radio.sounding_interval": "2 ms"})
    per_slot = [
        {part: count / 42 / 4 for part, count in e["scalars_by_part"].items()}
        for e in (receivers, prices, rare)
    ]
    assert [(parts["Y"], parts["A"], parts["H"]) for parts in per_slot] == [
        (32, 0, 192),
        (0, 48, 0),
        (32, 0, 96),
    ]
    for result in (receivers, prices):
        assert result["channel_scalars_per_slot"] == 0
        assert sum(result["bytes_by_part"].values()) == result["bytes_sent"]
        assert result["link_mbps"] == pytest.approx(8 * result["bytes_sent"] / 42 / 4e-3 / 1e6)
    assert (
        receivers["scalars_per_link_round"]
        == entry(keys | {"messages.channels": "free"})["scalars_per_link_round"]
    )


def test_channels_take_their_time_on_the_link():
    keys = {"backhaul.rate": "1 Mbit/s", "slots": 1, "layout.users_per_cell": 12}
    assert entry(keys | SENT)["decision_time_s"] > entry(keys)["decision_time_s"] + 12 * 64 * 8e-6


def test_a_link_that_cannot_keep_up_is_named():
    need = entry()["busiest_link_mbps"]
    with pytest.warns(cellfp.CellfpWarning, match="fp needs more than a link's rate.* 2 times as much"):
        result = cellfp.run(SMALL | {"backhaul.rate": f"{need / 2} Mbit/s"}, runtime="inline")
    assert len(result.summary["warnings"]) == 1
    assert run_small({"backhaul.rate": f"{need * 1.01} Mbit/s"}).summary["warnings"] == []


def test_prediction_serves_an_algorithm_that_waits():
    keys = {
        "radio.user_speed": "30 km/h",
        "radio.grant_delay": "2 ms",
        "backhaul.latency": "0.5 ms",
        "slots": 10,
    }
    assert rates(keys | {"radio.prediction": "wiener"}).sum() > 1.2 * rates(keys).sum()


@pytest.mark.parametrize("start", ["power-control", "full-power"])
def test_a_common_start(start):
    def first(name):
        run, _ = play(
            small_plan(
                {
                    "scheduling.algorithms": [name],
                    "scheduling.start": start,
                    "slots": 1,
                    "scheduling.rounds": 0,
                }
            )
        )
        users, beams, _ = run.stations.on_air()
        return dict(zip(users.tolist(), beams.tolist(), strict=True))

    everyone, chosen = first("wmmse"), first("fp")
    assert first("priced") == first("fixed-interference") == chosen and first("wmmse-frugal") == everyone
    assert len(everyone) == 28 and all(everyone[user] == beam for user, beam in chosen.items())
    assert np.allclose(np.linalg.norm(list(chosen.values()), axis=1), 1) == (start == "full-power")


def test_an_algorithm_that_sends_nothing_shows_no_rounds_and_pays_for_none():
    result = run_small(
        {"scheduling.algorithms": ["uncoordinated", "local"], "scheduling.compute_time": "1 ms"}
    )
    for own in result.summary["results"]:
        assert (own["rounds"], own["stop_reasons"]) == (0, {"no-rounds": 3})
        assert own["decision_time_s"] == pytest.approx(1e-3)
    assert result.table("rounds")["round"].tolist() == [0] * 6


@pytest.mark.parametrize("algorithm", ["fp", "priced"])
def test_a_tolerance_s_shortfall_is_measured_off_the_ledger(algorithm, monkeypatch):
    keys = {
        "scheduling.algorithms": [algorithm],
        "scheduling.rounds": 40,
        "priced.replay_slots": 1,
        "slots": 2,
    }
    loose = keys | {"scheduling.tolerance": 0.1}
    stopped, reached = (play(small_plan(own))[1][0]["by_round"][1][-1] for own in (loose, keys))
    sampled = entry(loose)
    assert sampled["tolerance_shortfall"] == pytest.approx(1 - stopped / reached) and stopped != reached
    monkeypatch.setattr("cellfp.coordinator.protocol.pacing.barrier.Barrier.shortfall", lambda *_: iter(()))
    assert entry(loose)["digest"] == sampled["digest"]


def test_a_plateau_at_high_snr_is_warned_of():
    keys = {"radio.max_power": "60 dBm", "scheduling.rounds": 400, "scheduling.tolerance": 1e-3, "slots": 1}
    with pytest.warns(cellfp.CellfpWarning, match="the tolerance stops fp on a plateau"):
        cellfp.run(SMALL | keys, runtime="inline")


def test_results_scale_with_the_bandwidth():
    keys = {"slots": 40, "scheduling.algorithms": ["fp"]}
    wide, narrow = entry(keys), entry(keys | {"radio.bandwidth": "3.75 kHz"})
    assert narrow["starved_users"] == wide["starved_users"] == 0
    assert narrow["log_utility"] == pytest.approx(wide["log_utility"] + 28 * np.log(3.75e-4))


@pytest.mark.parametrize(
    ("key", "value", "waking"),
    [
        ("radio.grant_delay", "2 ms", MOVING),
        ("radio.sounding_interval", "5 ms", MOVING),
        ("radio.prediction", "wiener", {"radio.estimation_error": "1%"}),
        ("backhaul.deadline", "2 ms", {"backhaul.latency": "1 ms"}),
        ("backhaul.retries", 1, {"backhaul.loss": "1%"}),
        ("backhaul.retry_after", "1 ms", {"sweep": {"backhaul.loss": ["0%", "1%"]}}),
        ("backhaul.forget_after", "1 ms", {"faults": [{"kind": "crash", "station": 0}]}),
        ("scheduling.time_budget", "1 ms", {"scheduling.compute_time": "1 ms"}),
    ],
)
def test_a_key_without_effect_is_named(key, value, waking):
    (warning,) = warnings_of({key: value})
    assert warning.startswith(f"{key} has no effect")
    assert warnings_of({key: value} | waking) == []


@pytest.mark.parametrize(
    "keys", [PRICES, SENT, {"scheduling.start": "full-power"}, {"scheduling.tolerance": 0.1}]
)
def test_a_key_for_other_algorithms_is_named(keys):
    (warning,) = warnings_of(keys | {"scheduling.algorithms": ["local"]})
    assert warning.startswith(f"{next(iter(keys))} has no effect") and warnings_of(keys) == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.sounding_interval": "2.5 ms"}, "no whole number of slots"),
        ({"radio.sounding_interval": "0.2 ms"}, "no whole number of slots"),
        ({"radio.prediction": "wiener", "radio.fading": "per-slot"}, "each slot has its own"),
        ({"radio.prediction": "weiner"}, 'Did you mean "wiener"'),
        ({"radio.grant_delay": 2}, "needs a unit"),
        ({"messages.feedback": "price"}, 'Did you mean "prices"'),
    ],
)
def test_a_bad_value_is_named(keys, words):
    with pytest.raises(cellfp.InputError, match=words):
        warnings_of(keys)
