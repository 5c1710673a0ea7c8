import math
from itertools import count, product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

import cellfp
from cellfp.agents.certificate import search

LEVELS = [0.0, *np.logspace(-3, 0, 7)]


def random_network(seed, cells=3, users=6, snr_db=20.0):
    rng = np.random.default_rng(seed)
    serving = rng.permutation(np.arange(users) % cells)
    gains_db = snr_db + rng.normal(0, 6, (cells, users)) - 10 * (serving != np.arange(cells)[:, None])
    channels = 10 ** (gains_db / 20) * np.exp(2j * np.pi * rng.random((cells, users)))
    return channels[..., None, None], serving, rng.lognormal(0, 0.5, users)


def brute_force(channels, serving, weights):
    """Every schedule on a grid of powers, with the best point of each polished."""
    cells, best = np.unique(serving), 0.0
    grid = np.array(list(product(LEVELS, repeat=len(cells))))
    for users in map(list, product(*(np.flatnonzero(serving == cell) for cell in cells))):
        gains = np.abs(channels[cells][:, users, 0, 0]) ** 2

        def loss(powers, gains=gains, users=users):
            interference = powers @ (gains - np.diag(np.diag(gains))).T
            return -np.log1p(powers * np.diag(gains) / (1 + interference)) @ weights[users]

        start = grid[loss(grid).argmin()]
        best = max(best, -loss(start), -minimize(loss, start, bounds=[(0, 1)] * len(cells)).fun)
    return best


@pytest.mark.parametrize(("seed", "snr_db"), list(enumerate([-10, 0, 10, 15, 20, 25, 30, 40])))
def test_it_agrees_with_brute_force(seed, snr_db):
    network = random_network(seed, snr_db=snr_db)
    best, searched = cellfp.certify(*network, tolerance=1e-6), brute_force(*network)
    assert searched <= best.upper_bound <= best.f_o * (1 + 1e-6)
    assert best.f_o == pytest.approx(searched, rel=1e-4)
    assert best.f_o == pytest.approx(cellfp.score(*network, best.beamformers).f_o, rel=1e-12)
    assert np.bincount(network[1], best.beamformers[:, 0] != 0).max() == 1


@pytest.mark.parametrize("tolerance", [1e-3, 0.05, 0.3])
def test_the_bound_holds_without_a_good_schedule_to_hide_behind(tolerance, monkeypatch):
    """The ascent finds most optima at once, and the bound is never below the schedule that was found."""
    networks = [random_network(seed, 5, 15) for seed in range(8)]
    optima = [cellfp.certify(*network, tolerance=1e-6).f_o for network in networks]
    ascend = search.ascend
    monkeypatch.setattr(search, "ascend", lambda *given: ascend(*given) / (1 + 0.9 * tolerance))
    found = [cellfp.certify(*network, tolerance=tolerance) for network in networks]
    assert (optima <= np.array([own.upper_bound for own in found])).all()
    assert (optima > np.array([own.f_o for own in found])).sum() >= 4  # a lone user's f_o needs no ascent


@pytest.mark.parametrize("queue_bytes", [search.QUEUE_BYTES, 2000])
def test_the_bound_holds_whenever_the_time_runs_out(queue_bytes, monkeypatch):
    network = random_network(1, 7, 28)
    optimum = cellfp.certify(*network).f_o
    monkeypatch.setattr(search, "QUEUE_BYTES", queue_bytes)
    assert cellfp.certify(*network).f_o == pytest.approx(optimum, rel=1e-3)
    monkeypatch.setattr(
        search, "time", SimpleNamespace(monotonic=count().__next__)
    )  # a second for each split
    gaps = []
    for time_limit in (0, 3, 10, 30):
        with pytest.warns(cellfp.CellfpWarning, match="ran out of time"):
            early = cellfp.certify(*network, time_limit=time_limit)
        assert early.f_o == pytest.approx(cellfp.score(*network, early.beamformers).f_o)
        assert optimum < early.upper_bound == pytest.approx(early.f_o * (1 + early.gap))
        gaps.append(early.gap)
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[0] > gaps[-1] > 1e-3


@pytest.mark.filterwarnings("ignore:channels")
@pytest.mark.parametrize(("snr_db", "scale"), list(product([-900, -100, 100, 900], [1e-90, 1e90])))
def test_extreme_snrs_and_weights(snr_db, scale):
    channels, serving, weights = random_network(2, snr_db=snr_db)
    best = cellfp.certify(channels, serving, weights * scale)
    assert brute_force(channels, serving, weights) * scale <= best.upper_bound <= best.f_o * 1.001


def test_users_and_stations_that_can_add_nothing_change_nothing():
    channels, serving, weights = random_network(3)
    wider = np.full((5, 9, 1, 1), 30.0 + 0j)
    wider[1:4, 3:], wider[4, 2] = channels, 0
    with pytest.warns(cellfp.CellfpWarning, match="rate is therefore 0"):
        best = cellfp.certify(wider, [-1, 2, 4, *serving + 1], [9, 0, 9, *weights])
    plain = cellfp.certify(channels, serving, weights)
    assert (best.f_o, best.upper_bound) == (plain.f_o, plain.upper_bound)
    assert best.beamformers[:, 0].tolist() == [0, 0, 0, *plain.beamformers[:, 0]]


def test_nobody_can_add_anything():
    with pytest.warns(cellfp.CellfpWarning, match="rate is therefore 0"):
        best = cellfp.certify(np.ones((1, 2, 1, 1)), [0, -1], [0, 1])
    assert (best.f_o, best.upper_bound, best.gap, best.beamformers.any()) == (0, 0, 0, False)


def test_cells_that_do_not_hear_each_other_in_the_callers_units():
    channels = np.array([[3, 1, 0], [0, 0, 2]]).reshape(2, 3, 1, 1) * 1e-6
    best = cellfp.certify(channels, [0, 0, 1], [1, 4, 1], max_power=0.25, noise_power=0.25e-12)
    assert best.beamformers[:, 0].tolist() == [0, 0.5, 0.5]
    assert best.f_o == pytest.approx(math.log(80))
    assert best.f_o < best.upper_bound == pytest.approx(math.log(80), rel=1e-10)


def test_several_users_in_a_cell_can_beat_the_bound():
    network = np.full((1, 2, 1, 1), 0.3), [0, 0], [1, 1]
    assert cellfp.score(*network, np.ones((2, 1))).f_o > 1.5 * cellfp.certify(*network).upper_bound


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"channels": np.ones((2, 2, 4, 1))}, "rx = 4 and tx = 1 .* single antennas"),
        ({"channels": np.ones((2, 2, 1, 2))}, "rx = 1 and tx = 2 .* single antennas"),
        ({"channels": np.ones((3, 2, 2, 1, 1))}, "one slot"),
        ({"weights": [1, -1]}, "zero or more"),
        ({"noise_power": -90}, "not a level in dB"),
        *(({"tolerance": bad}, "tolerance must") for bad in (0, 1, math.nan, "1%")),
        *(({"time_limit": bad}, "time_limit must") for bad in (-1, math.nan, None, True)),
    ],
)
def test_refusals(change, reason):
    with pytest.raises(cellfp.InputError, match=reason):
        cellfp.certify(**{"channels": np.ones((2, 2, 1, 1)), "serving": [0, 1], "weights": [1, 1]} | change)
