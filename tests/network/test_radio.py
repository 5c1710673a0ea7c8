import numpy as np
import pytest
from scipy.special import j0
from small_runs import entry, play, random_channels, run_small, small_plan

from cellfp.network.radio import layout
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.knowledge import Knowledge, Measurer, Needs
from cellfp.network.radio.rates import receive_network

MANY_USERS = {"layout.users_per_cell": 600}


def correlation(first, second, drop):
    first, second = (channels / np.sqrt(drop.gains)[..., None, None] for channels in (first, second))
    return np.mean(first * second.conj()).real


def true_sinr(channels, users, beams, counts):
    by_stream, sinr = np.empty(len(users)), np.zeros(channels.shape[1])
    unused = np.empty((len(counts), 1, 0, 0), complex), np.empty((len(counts), 1))
    receive_network(channels[None], users, beams, counts, by_stream, *unused)
    sinr[users] = by_stream
    return sinr


def fading_of(keys):
    plan = small_plan(MANY_USERS | keys)
    return Fading(Drop(plan.drop))


@pytest.mark.parametrize("cells", [7, 19, 37, 61])
def test_with_wrap_around_every_station_sees_the_same_network(cells):
    sites = layout.hexagon_sites(cells, 800)
    distances = np.sort(layout.distances_m(sites[:, None], sites[None], layout.wrap_shifts(cells, 800)))
    assert distances == pytest.approx(np.tile(distances[0], (cells, 1)))
    assert distances[0, :7] == pytest.approx([0, *[800] * 6])


def test_users_fill_their_hexagons_evenly():
    sites = layout.hexagon_sites(7, 800)
    users = layout.drop_users(sites, 5000, 800, np.random.default_rng(1))
    distances = layout.distances_m(sites[:, None], users[None], layout.wrap_shifts(7, 800))
    assert (distances.argmin(axis=0) == np.repeat(np.arange(7), 5000)).all()
    assert (distances.min(axis=0) < 400).mean() == pytest.approx(np.pi / np.sqrt(12), abs=0.01)
    assert users[:5000].mean(axis=0) == pytest.approx([0, 0], abs=10)


def test_path_loss_shadowing_fading_and_association():
    drop = Drop(small_plan(MANY_USERS).drop)
    distances = layout.distances_m(drop.station_xy_m[:, None], drop.user_xy_m[None], drop.shifts_m)
    budget_db = 23 + 99
    shadowing = (
        budget_db - 10 * np.log10(drop.gains) - (128.1 + 37.6 * np.log10(np.maximum(distances, 5) / 1000))
    )
    assert (shadowing.mean(), shadowing.std()) == pytest.approx((0, 8), abs=0.15)
    powers = np.abs(drop.first_channels) ** 2 / drop.gains[..., None, None]
    assert (powers.mean(), (powers > 1).mean()) == pytest.approx((1, np.exp(-1)), abs=0.01)
    assert (drop.gains[drop.serving, np.arange(drop.users)] == drop.gains.max(axis=0)).all()


@pytest.mark.parametrize("speed_kmh", [3, 30, 120])
def test_the_autocorrelation_is_the_bessel_function_from_any_instant(speed_kmh):
    fading = fading_of({"radio.user_speed": f"{speed_kmh} km/h", "radio.carrier": "3.5 GHz"})
    doppler_hz = speed_kmh / 3.6 * 3.5e9 / 299_792_458
    for slot in (0, 37):
        first = fading.at(slot)
        for lag_ms in (0, 0.4, 1, 2.5, 7, 16, 40, 63, 100):
            later = fading.at(slot + int(lag_ms), lag_ms % 1 / 1000)
            expected = j0(2 * np.pi * doppler_hz * lag_ms / 1000)
            assert correlation(later, first, fading.drop) == pytest.approx(expected, abs=0.015)


def test_moving_channels_stay_rayleigh_and_independent():
    fading = fading_of({"radio.user_speed": "30 km/h"})
    channels = fading.at(500)[0] / np.sqrt(fading.drop.gains)[..., None, None]
    powers = np.abs(channels) ** 2
    assert ((powers > 1).mean(), (powers < 0.1).mean()) == pytest.approx((np.exp(-1), 0.095), abs=0.007)
    for axis in range(4):
        assert abs(np.mean(channels * np.roll(channels, 1, axis).conj())) < 0.015


def test_an_instant_has_one_channel_however_it_is_reached():
    late, fresh = (fading_of({"radio.user_speed": "30 km/h"}) for _ in range(2))
    assert (late.at(0) == late.drop.first_channels).all()
    assert np.allclose(late.at(2, 0.005), fresh.at(7), rtol=1e-9, atol=0)


@pytest.mark.parametrize(("keys", "expected"), [({}, 1), ({"radio.fading": "per-slot"}, 0)])
def test_channels_between_slots_without_a_speed(keys, expected):
    fading = fading_of(keys)
    assert correlation(fading.at(3), fading.at(0), fading.drop) == pytest.approx(expected, abs=0.01)


def test_the_estimate_misses_its_share_and_is_uncorrelated_with_the_error():
    fading = fading_of({"radio.estimation_error": "20%"})
    estimate = fading.measured(0)
    error = fading.at(0) - estimate
    assert correlation(error, error, fading.drop) == pytest.approx(0.2, abs=0.005)
    assert correlation(error, estimate, fading.drop) == pytest.approx(0, abs=0.005)


def test_delay_has_a_price_only_for_moving_users():
    slow, moving = {"backhaul.latency": "5 ms"}, {"radio.user_speed": "3 km/h"}
    assert entry(slow)["log_utility"] == entry()["log_utility"]
    assert entry(slow | moving)["sum_rate_mbps"] < 0.9 * entry(moving)["sum_rate_mbps"]


def test_true_sinr_against_the_definition():
    channels, beams = random_channels(1, 2, 6, 3, 2), random_channels(2, 1, 1, 4, 2)[0, 0]
    users, stations = np.array([4, 0, 5, 2]), [0, 0, 0, 1]
    expected = np.zeros(6)
    for stream, (user, station) in enumerate(zip(users, stations, strict=True)):
        signals = np.einsum("nab,nb->na", channels[station, users], beams)
        others = np.delete(signals, stream, axis=0)
        covariance = np.eye(3) + others.T @ others.conj()
        expected[user] = (signals[stream].conj() @ np.linalg.solve(covariance, signals[stream])).real
    assert true_sinr(channels, users, beams, np.array([3, 1])) == pytest.approx(expected, rel=1e-10)


def test_a_lone_user_gets_the_shannon_rate(tmp_path):
    np.save(tmp_path / "h.npy", np.full((1, 1, 1, 1), 10 ** (-102 / 20)))  # 20 dB of SNR
    keys = {
        "layout": None,
        "radio": None,
        "channels": {"file": str(tmp_path / "h.npy"), "axes": "station user rx tx"},
    }
    assert run_small(keys).rates_mbps("fp") == pytest.approx(np.full((1, 1), 10 * np.log2(101)))


def test_neighbours_limit_links_and_knowledge_but_not_true_interference():
    keys = {"layout.cells": 37, "backhaul.neighbours": 6}
    drop = Drop(small_plan(keys).drop)
    knowledge = Knowledge(drop, Needs(6, outgoing=True))
    known, _ = Measurer(knowledge.places(0), Fading(drop)).take(drop.first_channels[None])
    assert (
        known["outgoing"].shape[2] == 6 and len(known["incoming"][0]) == drop.sizes[knowledge.peers[0]].sum()
    )
    distances = drop.station_distances_m(np.repeat(np.arange(37), 6), np.concatenate(knowledge.peers))
    assert np.median(distances) == pytest.approx(800) and (knowledge.background > 0).all()
    run, _ = play(small_plan(keys))
    assert len(run.backhaul.links) == 37 * 6
    assert (run.sinr == true_sinr(drop.first_channels, *run.stations.on_air())).all()
