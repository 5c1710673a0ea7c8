"""`draw`, `solve_many` and `score`."""

import tracemalloc

import numpy as np
import pytest
from small_runs import random_channels, run_small

import cellfp
from cellfp.api import batches

pytestmark = pytest.mark.filterwarnings(
    "ignore:sample.*:cellfp.CellfpWarning", "ignore:channels.*:cellfp.CellfpWarning"
)


@pytest.fixture(scope="module")
def paper():
    samples = cellfp.draw("paper-mimo", {"drops": 20})
    return samples, {"max_power": samples.max_power, "noise_power": samples.noise_power}


def odd_samples(rx, tx):
    """With empty and thin cells, users whom nobody serves, and users without weight or channel."""
    source = np.random.default_rng(rx)
    channels = np.array([random_channels(seed, 4, 13, rx, tx) for seed in range(6)])
    channels[:, :, 5] = 0
    return channels, source.choice([-1, 0, 0, 0, 2, 2, 3], (6, 13)), source.random((6, 13)).round(1)


def independent_sinr(channels, serving, beams, noise):
    found = []
    for user, station in enumerate(serving):
        signals = np.einsum("umn,un->um", channels[station], beams)
        others = np.delete(signals, user, axis=0)
        covariance = noise * np.eye(channels.shape[2]) + others.T @ others.conj()
        found.append((signals[user].conj() @ np.linalg.solve(covariance, signals[user])).real)
    return np.array(found)


def assert_as_solve(channels, serving, weights, samples, **keys):
    batch = cellfp.solve_many(channels, serving, weights, **keys)
    serving, weights = (np.broadcast_to(own, batch.sinr.shape) for own in (serving, weights))
    for n in samples:
        one = cellfp.solve(channels[n], serving[n], weights[n], **keys)
        for field in ("f_o", "sinr", "beamformers"):
            expected = getattr(one, field)
            assert getattr(batch, field)[n] == pytest.approx(
                expected, rel=1e-6, abs=1e-9 * abs(expected).max()
            )


@pytest.mark.parametrize("algorithm", ["fp", "wmmse", "priced"])
def test_solve_many_equals_solve_on_the_paper_s_network(paper, algorithm):
    (samples, powers), count = paper, 2 if algorithm == "priced" else 20
    weights = np.random.default_rng(0).random(84)
    keys = powers | {"algorithm": algorithm}
    assert_as_solve(samples.channels[:count], samples.serving[:count], weights, (0, 1, count - 1), **keys)


@pytest.mark.parametrize("algorithm", ["fp", "wmmse"])
@pytest.mark.parametrize(("rx", "tx", "rounds"), [(1, 1, 9), (3, 2, 9), (2, 5, 0), (9, 1, 3)])
def test_and_on_odd_ones(algorithm, rx, tx, rounds):
    assert_as_solve(*odd_samples(rx, tx), range(6), algorithm=algorithm, rounds=rounds, max_power=4.0)


def test_score_agrees_with_an_independent_objective():
    channels, serving, weights = odd_samples(3, 2)
    beams = random_channels(9, 6, 13, 1, 2)[:, :, 0] * (serving >= 0)[..., None] / 12
    scores = cellfp.score(channels.tolist(), serving, weights, beams, max_power=2.0, noise_power=0.3)
    expected = np.array([independent_sinr(*own, 0.3) for own in zip(channels, serving, beams, strict=True)])
    assert scores.sinr == pytest.approx(expected, rel=1e-9)
    assert scores.f_o == pytest.approx((weights * np.log1p(expected)).sum(axis=1))
    one = cellfp.score(channels[2], serving[2], weights[2], beams[2], 2.0, 0.3)
    assert one.f_o == scores.f_o[2] and one.sinr.shape == (13,)


def test_drawn_samples_are_those_of_a_run_and_score_as_they_were_solved(paper):
    samples, powers = paper
    batch = cellfp.solve_many(samples.channels[:2], samples.serving[:2], np.ones(84), **powers, rounds=4)
    keys = {"layout.users_per_cell": 12, "radio.station_antennas": 4, "scheduling.weights": "fixed"}
    played = run_small(keys | {"drops": 2, "slots": 1}).table("slots")["weighted_sum_rate"]
    scores = cellfp.score(samples.channels[:2], samples.serving[:2], np.ones(84), batch.beamformers, **powers)
    assert batch.f_o[:, -1] == pytest.approx(played) and scores.f_o == pytest.approx(played)
    assert (samples.max_power, samples.noise_power) == pytest.approx((10**-0.7, 10**-12.9))


def test_memory_does_not_grow_beyond_the_outputs(paper):
    samples, powers = paper
    channels = np.broadcast_to(samples.channels[0].astype(np.complex64), (600, *samples.channels.shape[1:]))
    cellfp.solve_many(channels[:1], samples.serving[0], np.ones(84), **powers, rounds=1)
    tracemalloc.start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batches.loky, "cpu_count", lambda: 2)
        cellfp.solve_many(channels, samples.serving[0], np.ones(84), **powers, rounds=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600 * samples.channels[0].nbytes / 3


def test_long_work_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(batches, "PROGRESS_EVERY_S", 0)
    monkeypatch.setattr(batches, "CHUNK_BYTES", 1)
    cellfp.solve_many(*odd_samples(1, 1))
    assert "3 of 6 samples" in capsys.readouterr().err


def test_a_bad_sample_is_refused_by_its_number():
    channels, serving, weights = odd_samples(2, 2)
    beams = np.zeros((6, 13, 2))
    beams[4, serving[4].argmax()] = 1
    with pytest.raises(cellfp.InputError, match=r"sample 4: the power of beamformers"):
        cellfp.score(channels, serving, weights, beams)
    with pytest.raises(cellfp.InputError, match="weights is 5 x 13, but channels has 6 samples of 13 users"):
        cellfp.solve_many(channels, serving, weights[:5])
    with pytest.raises(cellfp.InputError, match=r"shape \(samples, stations"):
        cellfp.solve_many(channels[0], serving[0], weights[0])
    channels[3, 0, 0] = np.nan
    with pytest.raises(cellfp.InputError, match="sample 3: channels"):
        cellfp.solve_many(channels, serving, weights)


def test_a_scheduler_that_needs_time_to_learn_warns_in_solve():
    channels, serving, weights = odd_samples(2, 2)
    with pytest.warns(cellfp.CellfpWarning, match="pipelined learns from slot to slot"):
        cellfp.solve(channels[0], serving[0], weights[0], algorithm="pipelined")
