"""What a user of the 3GPP models is told, and what their run's folder holds."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from small_runs import SMALL, run_small

from cellfp.errors import InputError
from cellfp.report.figures import geometry, network
from cellfp.report.figures.companies import companies_db
from cellfp.report.source import Source
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

UMA = {"radio.model": "38.901-uma"}
SECTORS = UMA | {"layout.cells": 21, "layout.sectors": 3}


def experiment(keys):
    return Experiment(load_scenario(SMALL | keys))


@pytest.fixture
def listed(tmp_path):
    def keys(sites, users="x,y\n100,0\n"):
        (tmp_path / "sites.csv").write_text(sites)
        (tmp_path / "users.csv").write_text(users)
        files = {f"layout.{name}": str(tmp_path / f"{name}.csv") for name in ("sites", "users")}
        return UMA | files | {"layout.users_per_cell": None}

    return keys


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (UMA | {"radio.carrier": "3.5 MHz"}, "500 MHz to 100 GHz"),
        (UMA | {"layout.user_height": "30 m"}, "1.5 m to 22.5 m"),
        (UMA | {"layout.station_height": "0 m"}, "a station 0 m high"),
        (UMA | {"layout.spacing": "60 m"}, "more than 70 m"),
        (UMA | {"radio.fading": "per-slot"}, "rays change with radio.user_speed"),
        (UMA | {"radio.panel_rows": 2}, "a divisor of 1"),
        (UMA | {"layout.sectors": 3}, "Write 3 or 21"),
        (UMA | {"channels.gains": "gains.csv"}, "radio.model: channels.gains takes its place"),
        ({"layout.sectors": 3, "layout.cells": 21}, "antennas have no direction"),
    ],
)
def test_refusals(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        experiment(keys)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (UMA | {"layout.station_height": "40 m"}, "extrapolated to 40 m"),
        (UMA | {"layout.spacing": "4 km"}, "up to 6.1 km long"),
        (UMA | {"radio.carrier": "28 GHz", "radio.wall_loss": "36.873"}, "holds up to 6 GHz"),
        (UMA | {"radio.shadowing": "4 dB"}, "radio.shadowing has no effect"),
        (UMA | {"radio.downtilt": "6 deg"}, "Raise radio.column_elements"),
        ({"layout.indoor_share": "10%"}, "no effect without radio.model"),
        ({"backhaul.links": [{"within_site": True, "loss": "1%"}]}, "no two cells share a site"),
        (SECTORS | {"layout.cells": 3, "backhaul.latency": "5 ms"}, "all cells share one site"),
    ],
)
def test_warnings(keys, warning):
    (only,) = experiment(keys).warnings
    assert warning in only


def test_a_site_list_gives_heights_azimuths_and_sites(listed):
    sites = "site,cell,x,y,Height (m),Azimuth (deg)\nA,1,0,0,25,0\nA,2,2,0,32,120\nB,3,500,0,25,\n"
    study = experiment(listed(sites, "x,y\n503,4\n"))
    given = study.plans[0].drop.given
    assert_array_equal([given.sites, given.station_heights_m], [[0, 0, 1], [25, 32, 25]])
    assert_array_equal(given.station_azimuths, [0, 120, np.nan])
    high, near = study.warnings
    assert "extrapolated to 32 m" in high and "a user is 5 m from a station" in near
    paper = experiment(listed(sites) | {"radio.model": "paper"})
    assert paper.plans[0].drop.given.sites.tolist() == [0, 0, 1]
    assert "does not use the column" in paper.warnings[0]
    assert "without an azimuth" in experiment(listed("x,y\n0,0\n0,0\n")).warnings[0]
    with pytest.raises(InputError, match="line 2: this is no azimuth"):
        experiment(listed("x,y,azimuth\n0,0,1200\n"))


def test_a_sweep_over_models_has_geometry_only_under_3gpp():
    users = run_small({"slots": 1, "sweep": {"radio.model": ["paper", "38.901-umi"]}}).table("users")
    assert_array_equal(np.isnan(users["coupling_gain_db"]), users["point"] == 0)
    assert (users["geometry_sinr_db"] < users["geometry_sir_db"])[users["point"] == 1].all()


def test_the_companies_are_drawn_only_beside_their_own_settings():
    keys = load_scenario("calibration-umi").scenario.model_dump(exclude_unset=True, mode="json")
    source = Source(run_small(dict.fromkeys(SMALL) | keys | {"drops": 1}))
    assert [chart.name for painter in (geometry, network) for chart in painter.charts(source)] == [
        "calibration",
        "map",
    ]
    assert companies_db(lambda key: "6 deg" if "tilt" in key else source.setting(key, source.shown)) is None
