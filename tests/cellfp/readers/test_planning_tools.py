"""Site lists as planning tools head them."""

from pathlib import Path

import numpy as np
import pytest
from small_runs import SMALL

from cellfp.errors import InputError
from cellfp.readers.tables import masts
from cellfp.scenario.loading import load_scenario
from cellfp.study.earlier_work.earlier_reading import keep_earlier_reading
from cellfp.study.earlier_work.origins import origins
from cellfp.study.experiment import Experiment

pytestmark = pytest.mark.usefixtures("here")

UMA = {"layout.sites": "s.csv", "radio": {"model": "38.901-uma", "column_elements": 8}}


def write_tilts(headings, first, second):
    Path("s.csv").write_text(f"x_m,y_m,{headings}\n0,0,{first}\n400,0,{second}\n")


@pytest.mark.parametrize(
    ("headings", "first", "second", "tilts", "warning"),
    [
        ("ELECTTILT", "9", "", [9, np.nan], None),
        ("ELECTTILT,MECHTILT", "6,3", ",2", [9, 2], None),
        ("M-Tilt,E-Tilt", "-1,10", ",", [9, np.nan], None),
        ("Mechanical Downtilt (°),Additional Electrical Downtilt (°)", "4,5", "0,2", [9, 2], None),
        ("tilt_m,RET", "4,5", "0,2", [9, 2], None),
        ("Total tilt,elec_tilt,mech_tilt", "9,6,3", "2,2,0", [9, 2], "does not use"),
        ("Tilt,Electrical Tilt", "3,6", "2,2", [3, 2], "taken as the whole tilt"),
    ],
)
def test_electrical_and_mechanical_tilts_add_up(resolved, headings, first, second, tilts, warning):
    write_tilts(headings, first, second)
    network = resolved(**UMA)
    np.testing.assert_array_equal(network.givens[0].station_downtilts, tilts)
    assert warning in network.warnings[-1] if warning else network.warnings == []


def test_tilts_that_add_up_beyond_the_vertical_are_refused(resolved):
    write_tilts("etilt,mtilt", "1,1", "60,40")
    with pytest.raises(InputError, match="line 3: these tilts add up"):
        resolved(**UMA)


def test_a_run_that_began_with_one_column_of_tilts_keeps_it(monkeypatch):
    write_tilts("etilt,mtilt", "6,3", "2,2")
    with monkeypatch.context() as earlier:
        earlier.setattr("cellfp.readers.tables.sites.read_tilts", masts.EARLIER_TILT.read)
        before = origins(Experiment(load_scenario(SMALL | UMA)))
    del before["own_values"]
    keep_earlier_reading(experiment := Experiment(load_scenario(SMALL | UMA)), before)
    assert list(experiment.plans[0].drop.given.station_downtilts) == [6, 2]
    assert "keeps the tilts" in experiment.notices[0]


@pytest.mark.parametrize(
    ("sites", "ids"),
    [
        ("NAME,x_m,y_m\nAcme,0,0\nAcme,400,0\n", []),
        ("NAME,x_m,y_m,azimuth\nAcme,0,0,90\nAcme,400,0,90\n", []),
        ("NAME,eNodeB ID,x_m,y_m\nAcme,17,0,0\nAcme,12,400,0\n", ["12", "17"]),
        ("NAME,x_m,y_m,azimuth\nHill,0,0,90\nHill,0,0,270\n", ["Hill/90", "Hill/270"]),
        ("NAME,x_m,y_m\nHill,0,0\nMill,400,0\n", ["Hill", "Mill"]),
    ],
)
def test_a_name_that_several_sites_share_is_no_id(resolved, sites, ids):
    Path("s.csv").write_text(sites)
    network = resolved(**UMA)
    assert (network.stations, list(network.ids.stations)) == (2, ids)
