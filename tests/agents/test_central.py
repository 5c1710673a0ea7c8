import itertools
import re

import numpy as np
import pytest
from small_runs import (
    REAL_TIME,
    Watching,
    digests,
    fault,
    play,
    random_channels,
    restored_digest,
    run_small,
    small_plan,
)

import cellfp
from cellfp.agents.central.reception import Network, receive, reception_for
from cellfp.coordinator.protocol import plan as plans
from cellfp.study.summary.gains import share_of_lead

CENTRAL = {"scheduling.algorithms": ["central"], "central.restarts": 3}
MOVING = CENTRAL | {"slots": 11, "radio": REAL_TIME["radio"], "faults": REAL_TIME["faults"]}
NR = {"radio.subbands": 3, "radio.rates": "nr", "radio.grants": "nr"}


def test_the_search_values_a_schedule_as_the_air_does():
    """With more stations than lanes."""
    channels, serving, weights = random_channels(1, 9, 18, 3, 2), np.arange(18) // 2, np.linspace(1, 2, 18)
    beams = random_channels(2, 1, 1, 18, 2)[0] / 20
    by_station = np.ascontiguousarray(np.moveaxis(channels, 0, -1))[None]
    network = Network(
        by_station, np.zeros((18, 9)), np.ones(9), weights, np.arange(0, 19, 2), 2, 1.0, 0.0, np.inf
    )
    expected = cellfp.score(channels, serving, weights, beams[0]).f_o
    assert receive(network, beams, reception_for(network)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_it_reaches_the_best_powers_on_a_grid(seed):
    channels, serving = random_channels(seed, 3, 6, 1, 1), np.arange(6) // 2
    channels[serving, np.arange(6)] *= 3
    weights, gains = np.random.default_rng(seed).uniform(0.5, 2, 6), np.abs(channels[serving, :, 0, 0]) ** 2
    powers = np.array(list(itertools.product([0, 0.03, 0.1, 0.3, 1], repeat=6)))
    signals = powers * gains.diagonal()
    best = (np.log1p(signals / (1 + powers @ gains.T - signals)) @ weights).max()
    assert cellfp.solve(channels, serving, weights, algorithm="central").f_o[-1] >= best * (1 - 1e-4)


def test_its_labels_beat_those_of_fp_and_priced(recwarn):
    channels = np.array([random_channels(seed, 4, 16, 2, 2) for seed in range(3)])
    problem = channels, np.arange(16) // 4, np.linspace(1, 2, 16), 4.0
    found = {name: cellfp.solve_many(*problem, algorithm=name) for name in ("central", "fp", "priced")}
    f_o = found["central"].f_o[:, -1]
    assert (f_o >= np.maximum(found["fp"].f_o[:, -1], found["priced"].f_o[:, -1]) * (1 - 1e-3)).all()
    assert cellfp.score(*problem[:3], found["central"].beamformers, 4.0).f_o == pytest.approx(f_o)
    assert not recwarn.list


@pytest.mark.parametrize("keys", [{}, NR | {"traffic": {"kind": "ftp3", "file_bytes": 500}}])
def test_a_restored_run_goes_on_alike(keys):
    plan = small_plan(MOVING | keys)
    assert restored_digest(plan) == play(plan)[0].outcome()["digest"]


@pytest.mark.ray
def test_ray_gives_the_same_digest():
    keys = MOVING | NR | {"runtime.stations_per_actor": 4}
    assert digests(run_small(keys, "ray")) == digests(run_small(keys))


def test_its_schedules_are_grants_as_they_stand():
    watching = Watching()
    play(small_plan(CENTRAL | NR), watching)
    for call, replies in watching.seen:
        for action, opening in zip(call.each, replies, strict=True) if call.step == "decide" else ():
            assert opening.beams == action[0][action[0].any(axis=2)].tobytes()
    assert any(call.step == "decide" and replies[0].beams for call, replies in watching.seen)


def test_it_knows_estimates_and_not_the_true_channels():
    keys = CENTRAL | {"scheduling.weights": "fixed", "slots": 8, "radio.user_speed": "60 km/h"}
    rates = [
        run_small(keys | {"radio.grant_delay": delay}).summary["results"][0]["sum_rate_mbps"]
        for delay in ("0 ms", "10 ms")
    ]
    assert rates[1] < 0.9 * rates[0]


def test_it_counts_a_paused_cell_s_users_as_interference_and_a_crashed_one_s_not():
    def expected_by_station_0(kind):
        watching = Watching()
        run, _ = play(small_plan(CENTRAL | {"slots": 2} | fault(kind, station=1)), watching)
        assert bool(run.stations.beams[1]) == (kind == "pause")
        expected = [call.each[0][1] for call, _ in watching.seen if call.step == "decide"][-1]
        assert expected == pytest.approx(
            run.air.receive(run.stations.on_air(), 0.0).interference[0], rel=1e-6
        )

    expected_by_station_0("pause")
    expected_by_station_0("crash")


def test_it_is_never_the_baseline_and_gives_the_others_their_share():
    keys = {"scheduling.algorithms": ["central", "local", "priced"], "central.restarts": 3}
    result = run_small(keys | {"slots": 40, "drops": 3})
    central, local, priced = result.summary["results"]
    assert central["log_utility"] > local["log_utility"] and central["baseline"] == "local"
    assert central["links"] == central["bytes_sent"] == 0
    leads = [entry["log_utility"] - local["log_utility"] for entry in (priced, central)]
    assert priced["share_of_central"]["share"] == pytest.approx(leads[0] / leads[1])
    assert result.table("results")["share_of_central"][:2].tolist() == [1, 0]
    shown = result._repr_html_()
    assert "% of" in shown and not re.search("central (wins|leads)", shown)
    assert run_small(CENTRAL).summary["results"][0]["share_of_central"] is None


def test_a_share_has_an_interval_only_where_the_reference_is_clearly_ahead():
    # The leads are 4, 5 and 6 of 10 each, so the interval is Student's for 0.4, 0.5 and 0.6.
    assert share_of_lead([5, 7, 9], [11, 12, 13], [1, 2, 3]) == pytest.approx(
        {"share": 0.5, "ci95": 0.2484}, abs=1e-4
    )
    assert share_of_lead([1, 1, 1], [9, -4, 1], [0, 0, 0]) == {"share": 0.5, "ci95": None}
    assert share_of_lead([1, 1], [-1, 0], [0, 0]) is None


def test_a_network_that_is_too_large_is_refused_before_anything_runs(monkeypatch):
    with pytest.raises(cellfp.InputError, match="central searches all channels in one place"):
        run_small({"scheduling.algorithms": ["fp", "central"], "layout.cells": 127, "radio.subbands": 50})
    monkeypatch.setattr(plans, "MOST_SEEN", 10)
    with pytest.raises(cellfp.InputError, match="is 32 here"):
        cellfp.solve(random_channels(0, 2, 4, 2, 2), [0, 0, 1, 1], np.ones(4), algorithm="central")
