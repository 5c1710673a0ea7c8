"""TR 38.901's formulas, statistics and calibration. Single values are those that Sionna 2.2 gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from small_runs import small_plan

from benchmarks import calibration
from cellfp.network.backhaul.hops import Hops
from cellfp.network.backhaul.links import LATENCY, Links
from cellfp.network.radio.drop import Drop, DropSpec
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.geometry import geometry_db
from cellfp.network.radio.given import Given
from cellfp.network.radio.settings import Layout, Radio
from cellfp.network.radio.tr38901 import antennas, losses, multipath, tables
from cellfp.network.radio.tr38901.multipath import Reader
from cellfp.network.radio.tr38901.tables import UMA, UMI
from cellfp.report.figures import companies
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

SITE = {"layout.cells": 3, "layout.sectors": 3, "radio.model": UMA, "radio.carrier": "3.5 GHz"}
MOVING = SITE | {"layout.cells": 21, "layout.spacing": "500 m", "radio.user_speed": "30 km/h"}


def drop_of(keys):
    return Drop(small_plan(keys).drop)


def around_a_mast(user_xy_m, azimuth=np.nan, indoors="0%", seed=0, **radio):
    given = Given(np.zeros((1, 2)), np.array(user_xy_m, float), station_azimuths=np.array([azimuth]))
    keys = Radio.model_validate({"model": UMA, "max_power": "1 W", "noise": "1 W"} | radio)
    return Drop(DropSpec(given, seed, 0, Layout.model_validate({"indoor_share": indoors}), keys))


@pytest.mark.parametrize(
    ("model", "ghz", "user_m", "ground_m", "clear_db", "hidden_db"),
    [
        (UMA, 3.5, 1.5, 100, 83.1382, 103.0375),
        (UMA, 6.0, 1.5, 2000, 121.9168, 158.1084),
        (UMA, 3.5, 10.5, 10, 66.2902, 67.7094),
        (UMI, 3.5, 1.5, 300, 98.2386, 121.4372),
        (UMI, 6.0, 10.5, 50, 83.6419, 96.2490),
    ],
)
def test_path_loss(model, ghz, user_m, ground_m, clear_db, hidden_db):
    ends = np.array(ground_m), tables.STATION_HEIGHT_M[model], user_m
    found = losses.path_loss_db(model, ghz * 1e9, np.array([True, False]), *ends)
    assert_allclose(found, [clear_db, hidden_db], atol=1e-4)


def test_line_of_sight_and_antenna_patterns():
    ground_m, user_m = np.array([10, 100, 300.0]), np.array([1.5, 1.5, 22.5])
    assert_allclose(losses.sight_probability(UMA, ground_m, user_m), [1, 0.347671, 0.355784], atol=1e-6)
    assert_allclose(losses.sight_probability(UMI, ground_m, user_m), [1, 0.230985, 0.060226], atol=1e-6)
    gains_db = antennas.element_gain_db(np.array([90, 102, 150, 122.5]), np.array([0, 300, 15, 179]))
    assert_allclose(gains_db, [8, -2.6338, -2.8639, -22], atol=1e-4)
    for elements, half_waves in ((3, 1.0), (10, 1.6)):
        cosines = np.cos(np.radians(zeniths := np.arange(0.0, 181, 6))) - np.cos(np.radians(102))
        summed = np.exp(1j * np.pi * half_waves * np.outer(cosines, np.arange(elements))).sum(axis=1)
        found = antennas.column_amplitude(zeniths, elements, 12.0, half_waves)
        assert_allclose(found**2, np.abs(summed) ** 2 / elements, atol=1e-12)


@pytest.mark.parametrize("name", companies.FIGURES_DB)
def test_the_large_scale_calibration_is_near_the_companies_mean(name):
    plans = Experiment(load_scenario(name, {"drops": 20})).plans
    found = np.hstack([geometry_db(Drop(plan.drop)) for plan in plans])
    gaps = np.percentile(found, companies.PERCENTILES, axis=1).T - companies.figures_db(name)[:, 0]
    assert (np.abs(gaps).max(axis=1) < [2, 1, 1]).all()


def test_shadowing_is_correlated_over_distance():
    places = [[3000, 0], [3000, 25], [3050, 0], [3000, 500]]
    drops = (around_a_mast(places, seed=seed, multipath="rayleigh") for seed in range(600))
    shadowing_db = np.array([next(drop.city.paths()).shadowing_db for drop in drops])
    assert_allclose(shadowing_db.std(axis=0), 6, rtol=0.1)
    assert_allclose(np.corrcoef(shadowing_db.T)[0], np.exp(-np.array([0, 25, 50, 500]) / 50), atol=0.12)


def test_users_are_dropped_in_their_sectors_and_away_from_the_mast():
    keys = {"layout.users_per_cell": 300, "layout.spacing": "200 m", "radio.multipath": "rayleigh"}
    users = drop_of(SITE | keys).city.users
    turned = (users.xy_m @ [1, 1j]).reshape(3, -1) * np.exp(-2j * np.pi / 3 * np.arange(3))[:, None]
    assert np.abs(turned).min() >= 35 and 55 < np.abs(np.angle(turned, deg=True)).max() <= 60
    assert users.is_indoors.mean() == pytest.approx(0.8, abs=0.05)
    assert set(users.height_m) == {1.5 + 3 * floor for floor in range(8)}


@pytest.mark.parametrize("model", calibration.SPACINGS)
def test_singular_values_are_near_sionna_s(model):
    found = np.percentile(calibration.singular_ratios_db(model, 4), calibration.PERCENTILES)
    # 840 users leave the highest percentile a standard error of 0.5 dB.
    assert (np.abs(found - calibration.SIONNA_SINGULAR_RATIO_DB[model]) < [0.5, 1, 2]).all()


def test_the_band_decorrelates_as_the_delays_say_and_these_spread_as_the_table_says():
    places = np.random.default_rng(1).uniform(300, 3000, (800, 2))
    drop = around_a_mast(places, indoors="100%")
    (clusters,) = drop.multipath.clusters
    assert np.median(calibration.delay_spreads_s(clusters)) == pytest.approx(10**-6.62, rel=0.12)
    first, second = (
        Reader(drop.multipath, drop.spec.radio, [0, 1e6]).at(0) / drop.gains[..., None, None] ** 0.5
    )
    expected = (clusters.powers * np.exp(-2j * np.pi * 1e6 * clusters.delays_s)).sum(axis=1).mean()
    assert np.mean(second * first.conj()) == pytest.approx(expected, abs=0.06)
    assert np.mean(np.abs(first) ** 2) == pytest.approx(1, abs=0.05)


def test_a_line_of_sight_has_the_phases_and_doppler_shift_of_its_direction():
    angles, times_s = np.radians(np.linspace(-60, 60, 10)), np.arange(1000) * 0.007
    places = 17 * np.column_stack([np.cos(angles), np.sin(angles)])  # always in sight
    radio = {"user_antennas": 1, "polarisation": "vertical", "panel_rows": 2, "user_speed": "30 km/h"}
    drop, (level, down) = around_a_mast(places, **radio), np.array([17, -23.5]) / np.hypot(17, 23.5)
    shifts_hz = drop.spec.radio.doppler_hz * level * -np.cos(angles - np.radians(drop.city.users.heading))
    fading = Fading(drop)
    # Turned back by the line of sight's shift, all other rays average out.
    steady = [fading.at(0, t)[0, 0, ..., 0].T * np.exp(-2j * np.pi * shifts_hz * t) for t in times_s]
    phases = np.pi * (np.outer([0, 1, 0, 1], level * np.sin(angles)) + down * np.array([[0], [0], [1], [1]]))
    expected = drop.multipath.clusters[0].direct * np.exp(1j * phases)
    assert np.abs(np.mean(steady, axis=0) / np.sqrt(drop.gains) - expected).mean() < 0.07


def test_windows_of_time_agree_where_they_meet():
    drop = drop_of(MOVING)
    edge_s = multipath.REACH / (2 * np.pi * drop.spec.radio.doppler_hz)
    before, after, far = (Fading(drop).at(0, edge_s + step) for step in (-1e-12, 1e-12, 0.005))
    amplitudes = np.sqrt(drop.gains)[..., None, None]
    assert (
        np.abs((after - before) / amplitudes).max() < 1e-6 < 0.5 < np.abs((far - after) / amplitudes).mean()
    )


def test_a_link_is_the_same_alone_in_any_order_and_among_more_users():
    drop, crowded = drop_of(MOVING), drop_of(MOVING | {"layout.users_per_cell": 5})
    fading = Fading(drop)
    for slot in (-40, 3, 100):
        fading.at(slot)
    whole = fading.at(700)[0]
    assert_array_equal(Fading(crowded).at(700)[0][:, np.arange(105) % 5 < 4], whole)
    alone = Reader(drop.city.multipath([13], [50]), drop.spec.radio).at(700 * 1e-3)
    assert_array_equal(drop.in_own_units(alone)[0, 0, 0], whole[13, 50])


def test_listed_users_keep_their_links_and_two_at_one_place_differ():
    few, more = (around_a_mast(p).first_channels[0] for p in ([[90, 5]], [[40, 40], [90, 5], [90, 5]]))
    assert_array_equal(few[0], more[1])
    assert (more[1] != more[2]).all()


def test_a_site_list_s_azimuth_is_a_compass_bearing():
    places = [[0, 500], [500, 0], [0, -500]]
    east, omni = (around_a_mast(places, azimuth, multipath="rayleigh").gains[0] for azimuth in (90.0, np.nan))
    assert_allclose(10 * np.log10(east / omni), [-15, 8, -15], atol=0.05)


@pytest.mark.parametrize(
    ("links", "inside_s", "between_s"),
    [
        ([], 0, 5e-3),
        ([{"within_site": True, "latency": "1 ms"}], 1e-3, 5e-3),
        ([{"latency": "2 ms"}], 2e-3, 2e-3),
    ],
)
def test_links_within_a_site_are_perfect_unless_chosen(links, inside_s, between_s):
    keys = {"radio.multipath": "rayleigh", "backhaul.latency": "5 ms", "backhaul.links": links}
    plan = small_plan(MOVING | keys)
    mesh = Links(Drop(plan.drop), [np.delete(np.arange(21), station) for station in range(21)])
    expected = np.where(mesh.senders // 3 == mesh.receivers // 3, inside_s, between_s)
    assert_array_equal(Hops(mesh, plan.backhaul).settings()[:, LATENCY], expected)


def test_before_its_first_slot_a_file_s_channel_does_not_show_its_end():
    channels = np.arange(1, 4).reshape(3, 1, 1, 1, 1) + 0j
    assert Fading(Drop(DropSpec(Given(channels=channels)))).at(-1).item() == 1
