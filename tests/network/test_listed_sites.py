"""Users dropped around a site list, and its sectors' tilts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from small_runs import run_small

import cellfp
from cellfp.network.radio import layout
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.given import Given
from cellfp.network.radio.near.sparse_drop import drop_of
from cellfp.network.radio.reach import reach_m
from cellfp.network.radio.settings import Layout, Radio

UMA = {"model": "38.901-uma", "multipath": "rayleigh"}


def drop(given, radio, **keys):
    return drop_of(DropSpec(given, 0, 0, Layout.model_validate(keys), Radio.model_validate(radio)))


@pytest.mark.parametrize(
    ("x_m", "spacing_m"), [([0], 800), ([0, 0, 3, 600, 604], 600), ([0, 400, 800, 90_000], 400)]
)
def test_the_reach_follows_the_usual_spacing(x_m, spacing_m):
    assert reach_m(np.outer(x_m, [1.0, 0]), Layout()) == pytest.approx(spacing_m / 3**0.5, rel=0.01)


def test_a_list_of_hexagons_fills_them_evenly():
    users_m = drop(Given(layout.hexagon_sites(7, 500)), {}, users_per_cell=4000).user_xy_m[:4000]
    assert 249 < (users_m @ layout.as_xy(layout.SIXTHS).T).max() <= 250
    assert (users_m**2).sum(axis=1).mean() == pytest.approx(5 / 36 * 500**2, rel=0.03)


def test_users_stand_in_their_sectors_and_away_from_every_mast():
    sites_m, azimuths = np.array([[0, 0], [0, 0], [20, 0], [0, 600.0]]), np.array([90, 210, 330, np.nan])
    users_m = drop(Given(sites_m, station_azimuths=azimuths), UMA, users_per_cell=300).user_xy_m
    assert 35 <= np.linalg.norm(users_m[:, None] - sites_m, axis=2).min() < 38
    offsets = (users_m.reshape(4, -1, 2) - sites_m[:, None]) @ [1j, 1]
    assert_allclose(np.abs(offsets).max(axis=1), 600 / 3**0.5, rtol=0.01)
    aside = np.abs(np.angle(offsets * np.exp(-1j * np.radians([[90], [210], [330], [0]])), deg=True))
    assert_allclose(aside.max(axis=1), [60, 60, 60, 180], atol=4)


@pytest.mark.parametrize("radio", [{}, UMA, {"model": "38.901-umi", "near_cells": 2}])
def test_a_list_alone_has_new_users_in_each_drop(tmp_path, radio):
    (tmp_path / "sites.csv").write_text("lat,lon\n41.39,2.16\n41.393,2.165\n41.388,2.166\n")
    result = run_small({"layout.sites": str(tmp_path / "sites.csv"), "drops": 2, "radio": radio})
    first, second = result.table("users")["x_m"].reshape(2, 12)
    assert (first != second).all()
    assert (
        cellfp.run(result.folder / "scenario.toml", runtime="inline").summary["results"]
        == (result.summary["results"])
    )


@pytest.mark.parametrize("near", [{}, {"near_cells": 2}])
def test_each_sector_has_its_own_tilt(near):
    def gains(listed, downtilt):
        places_m = np.zeros((3, 2)), np.array([[60, 0], [0, 150], [-400, 0.0]])
        given = Given(*places_m, sites=np.zeros(3, int), station_downtilts=listed)
        made = drop(given, UMA | near | {"column_elements": 8, "downtilt": f"{downtilt} deg"})
        return np.vstack([made.gains_between(np.array([station]), np.arange(3)) for station in range(3)])

    alike = np.array([gains(None, downtilt)[0] for downtilt in (2, 14, 9)])
    assert_allclose(gains(np.array([2, 14, np.nan]), 9), alike, rtol=1e-12)
    assert_array_equal(alike.argmax(axis=0)[[0, 2]], [1, 0])


def test_each_sectors_rays_follow_its_own_tilt():
    def channels(listed, downtilt):
        places_m = np.zeros((2, 2)), np.array([[60, 0], [0, 150.0]])
        given = Given(*places_m, sites=np.zeros(2, int), station_downtilts=listed)
        radio = {"model": "38.901-uma", "column_elements": 8, "downtilt": f"{downtilt} deg"}
        return drop(given, radio).first_channels

    low, high, both = channels(None, 2), channels(None, 14), channels(np.array([2, 14.0]), 9)
    assert_allclose(both, [low[0], high[1]], rtol=1e-5)
    assert not np.allclose(low[1], high[1], rtol=0.1)
