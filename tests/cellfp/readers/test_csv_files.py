from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cellfp.errors import InputError
from cellfp.scenario.loading import load_scenario
from cellfp.study.experiment import Experiment

pytestmark = pytest.mark.usefixtures("here")

LAYOUT = {"sites": "s.csv", "users": "u.csv"}
GAINS = {"gains": "g.csv"}
SITES = "x,y\n0,0\n800,0\n"
USERS = "x,y\n100,50\n700,-20\n400,0\n"
XY = [[0.5, -10], [1200, 30]]
GAINS_DB = np.array([[-90.5, -100, -110], [-120, -95, -105.125]])


def write(**texts):
    for name, text in texts.items():
        Path(f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())


@pytest.mark.parametrize(
    "text",
    [
        "x_m,y_m\n0.5,-10\n1200,30",
        "X (m);Y (m)\r\n0,5;-10\r\n1200;30\r\n",
        "sep=;\nx;y\n0,5;\u221210\n1.200,0;30\n",
        "x;y\n0,5;-10\n1\u202f200;30\n",
        'x,y\n"0,5",-10\n1200,30\n',
        'x,y\n0.5,-10\n"1,200",30\n',
        "x\ty\n0.5\t-10\n1.2E+03\t+30\n".encode("utf-16"),
        "Sites of Malm\u00f6, 2024\n\n,,\n,Y,X,\n,-10,0.5,\n,,,\n,30,1200,\n\n".encode("cp1252"),
        "\ufeff x , y \n 0.5 , -10 \n# moved in May\n1200,30\n",
        "# x y\n5.0e-01  -1.0e+01\n1.2e+03  3.0e+01\n",
        "# x and y in metres\nx y\n0.5 -10\n1200 30\n",
        "# x, y\nx_km,y_km\n0.0005,-0.01\n1.2,0.03\n",
        "# surveyed 2023; checked 2024\n# site 1; site 2\nx,y\n0.5,-10\n1200,30\n",
        "# x y\n0.5 -10\n# x y\n1200 30\n",
        "x_km,y_km\n0.0005,-0.01\n1.200,0.03\n",
        "Station ID,x,y\n12.0,1200,30\n3,0.5,-10\n",
        "name,x,y\nZoo,0.5,-10\nAbbey,1200,30\n",
    ],
)
def test_coordinates_as_people_save_them(resolved, text):
    write(s=text, u=USERS)
    network = resolved(layout=LAYOUT)
    assert_allclose(network.givens[0].station_xy_m, XY)
    assert_array_equal(network.givens[0].user_xy_m, [[100, 50], [700, -20], [400, 0]])
    assert (network.stations, network.users, network.warnings) == (2, 3, [])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x;y\n1.200;30\n", 'line 2: "1.200" could mean 1.2 or 1200'),
        ("x;y\n0,5;1\n0.5;1\n", "Use one of the two"),
        ("x,y\n0,5,10\n", "line 2: there are 3 values for 2 headings"),
        ("x,y\n1,2\n3,\n", "line 3: a value is missing"),
        ("x,y\n1,2\n#N/A,4\n", "line 3"),
        ("x,y\n1,inf\n", "not a finite number"),
        ("x,y\n", "no row below"),
        ("A,0,0\nid,x,y\nZ,800,0\n", "line 1: this looks like data"),
        ("7,0,0,\nid,x,y,height\nZ,800,0,25\n", "line 1: this looks like data"),
        ("50 N,8 W\nlat,lon\n50 N,8.1 W\n", "line 1: this looks like data"),
        ("0,0\n800,0\n", "no columns headed"),
        ("lat,lon\n52.1,13.4\n", "Project latitude"),
        ("x_km,y\n1,2\n", "different units"),
        ("x,y,x_km\n1,2,3\n", "mean the same"),
        ("id,x,y\n1,0,0\n1,5,5\n", "also in line 2"),
        ("id,x,y\nA,0,0\nTotal,5,5\n", '"Total" does not look like an id'),
        ("", "is empty"),
    ],
)
def test_doubtful_coordinates_are_refused(refusal, text, complaint):
    write(s=text, u=USERS)
    message = refusal(layout=LAYOUT)
    assert "layout.sites" in message and "s.csv" in message and complaint in message


def test_unused_columns_and_a_tiny_extent_warn(resolved):
    write(s="x,y,z\n0,0,25\n0.8,0,25\n", u="x,y\n0.1,0.2\n")
    unused, extent, *_ = resolved(layout=LAYOUT).warnings
    assert '"z"' in unused and "x_km" in extent


@pytest.mark.parametrize(
    ("sites", "ids", "keys"),
    [
        ("id,x,y\nA,0,0\nB,800,0\n", ["b", "", "A"], {}),
        ("id,x,y\n1,0,0\n2,800,0\n", [2, -1, 1], {}),
        ("id,x,y\n\u00c5,0,0\nB,800,0\n", ["B", "", "A\u030a"], {}),
        (SITES, [1, -1, 0], {}),
        (SITES, [2, 0, 1], {"first_id": 1}),
    ],
)
def test_serving_stations_and_weights_follow_their_users(resolved, sites, ids, keys):
    write(s=sites, u="user,x,y,station,weight\n3,9,9,{2},0.5\n1,100,1,{0},2\n2,5,5,{1},1\n".format(*ids))
    given = resolved(layout=LAYOUT, channels=keys, scheduling={"weights": "fixed"}).givens[0]
    assert_array_equal(given.serving, [1, -1, 0])
    assert_array_equal(given.weights, [2, 1, 0.5])


def test_a_serving_column_is_checked_against_a_channel_file(resolved):
    write(s=SITES, u="x,y,station\n100,1,0\n5,5,1\n")
    np.save("h.npy", 1e-5 * np.array([[1, 1j], [1, 0]]))
    (warning,) = resolved(layout=LAYOUT, channels={"file": "h.npy", "axes": "station user"}).warnings
    assert "serving station is all zero" in warning


def test_serving_ids_from_one_need_the_setting(refusal):
    write(s=SITES, u="x,y,station\n100,1,1\n5,5,2\n")
    assert "channels.first_id = 1" in refusal(layout=LAYOUT)


def test_a_cell_may_hold_only_as_many_users_as_a_packet_can_name():
    write(s=SITES, u="x,y\n" + "100,0\n" * 65_536)
    radio = {"station_antennas": 1, "user_antennas": 1}
    loaded = load_scenario({"layout": LAYOUT, "radio": radio | {"shadowing": "0 dB"}})
    with pytest.raises(InputError, match="station 0 serves 65,536 users"):
        Experiment(loaded).hosting("inline", None)
    # Shadowing sends some of them to the other station.
    Experiment(load_scenario({"layout": LAYOUT, "radio": radio})).hosting("inline", None)


def test_faults_beside_other_ids_warn(resolved):
    write(s="id,x,y\n1,0,0\n2,800,0\n", u=USERS)
    assert "from 0" in resolved(layout=LAYOUT, faults=[{"kind": "crash", "station": 1}]).warnings[0]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("station,user,gain_db\n0,0,-90.5\n0,1,-100\n0,2,-110\n1,0,-120\n1,1,-95\n1,2,-105.125\n", {}),
        ("Run 7\nUE;BS;Path loss (dB)\n3;2;105,125\n1;1;90,5\n2;1;100\n3;1;110\n1;2;120\n2;2;95\n", {}),
        ("user,2,1\n0,-120,-90.5\n1,-95,-100\n2,-105.125,-110\n", {}),
        ("1,2,user\n-90.5,-120,0\n-100,-95,1\n-110,-105.125,2\n", {}),
        ("Station;a;b;c\nn;-90,5;-100;-110\ns;-120;-95;-105,125\n", {}),
        ("-90.5,-100,-110\n-120,-95,-105.125\n", {"axes": "station user"}),
        ("Gains\n-90.5 -120\n-100 -95\n-110 -105.125\n", {"axes": "user station"}),
        ("# 3 rows, one per user\n-90.5 -120\n# moved\n-100 -95\n-110 -105.125\n", {"axes": "user station"}),
        ("# from each user to each station\n# user 1 2\n0 -90.5 -120\n1 -100 -95\n2 -110 -105.125\n", {}),
        ("-80.5;-90;-100\n-110;-85;-95.125\n", {"axes": "station user", "offset": "-10 dB"}),
    ],
)
def test_every_form_of_gains(resolved, text, keys):
    write(g=text)
    network = resolved(channels=GAINS | keys)
    assert_allclose(network.givens[0].gains, 10 ** (GAINS_DB / 10))
    assert network.warnings == []


def test_a_row_without_numbers_above_a_bare_matrix_warns(resolved):
    write(g="#N/A,#N/A\n-90,-100\n-95,-80\n")
    assert "line 1 is taken for a heading" in resolved(channels=GAINS | {"axes": "user station"}).warnings[0]


def test_absent_links_have_no_gain(resolved):
    write(g="station,user,gain_db\n0,0,-100\n0,1,-inf\n1,1,-90\n")
    network = resolved(channels=GAINS)
    assert_allclose(network.givens[0].gains, [[1e-10, 0], [0, 1e-9]])
    assert "leaves out 1 of 4" in network.warnings[0]


@pytest.mark.parametrize(
    ("text", "keys", "complaint"),
    [
        ("-90,-100\n-95,-80\n", {}, "set channels.axes"),
        ("-90,-100\n-95\n", {"axes": "user station"}, "Fill every row"),
        ("0,1\n-90,-100\n", {"axes": "user station"}, "counts up like ids"),
        ("user,a\n0,-90\n", {"axes": "station user"}, "against channels.axes"),
        ("station,user,gain_db\n0,0,90\n", {}, "path_loss_db"),
        ("station,user,gain_db\n0,0,1e-9\n", {}, "0 dB or more"),
        ("station,user,gain\n0,0,-90\n", {}, "no column holds gains in dB"),
        ("station,user,gain_db\n0,0,-90\n0,0,-91\n", {}, "also in line 2"),
        ("station,user,gain_db\n0,0,nan\n", {}, "not a finite number"),
        ("east,0,-90\nstation,user,gain_db\nwest,0,-95\n", {}, "the header is in line 2"),
        ("# nothing yet\n", {"axes": "user station"}, "only comments"),
        ("user,tower,gain_db\n0,0,-90\n", {}, "both ends"),
    ],
)
def test_doubtful_gains_are_refused(refusal, text, keys, complaint):
    write(g=text)
    assert complaint in refusal(channels=GAINS | keys)


def test_gains_are_matched_to_sites_by_id(resolved, refusal):
    write(s="id,x,y\nn,0,0\ns,800,0\n", u=USERS, g="user,S,N\n0,-120,-90.5\n1,-95,-100\n2,-105.125,-110\n")
    assert_allclose(resolved(layout=LAYOUT, channels=GAINS).givens[0].gains, 10 ** (GAINS_DB / 10))
    write(g="user,s,w\n0,-120,-90\n")
    assert 'there is no station "w"' in refusal(layout=LAYOUT, channels=GAINS)


def test_coordinates_beside_a_channel_file(resolved, refusal, channels):
    write(s=SITES, u=USERS)
    keys = {"file": "h.npy", "axes": "station user rx tx"}
    np.save("h.npy", channels[:2, :3])
    given = resolved(layout=LAYOUT, channels=keys, backhaul={"latency_per_km": "5 us"}).givens[0]
    assert_array_equal(given.channels, [channels[:2, :3]])
    assert_array_equal(given.station_xy_m, [[0, 0], [800, 0]])
    np.save("h.npy", channels)
    assert "has 2 stations and 3 users" in refusal(layout=LAYOUT, channels=keys)
