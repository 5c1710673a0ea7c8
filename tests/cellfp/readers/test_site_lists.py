from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from small_runs import entry, run_small, small_plan

from cellfp.network.radio.drop import Drop

pytestmark = pytest.mark.usefixtures("here")

# Each id is in both columns, for different rows.
CROSSED = "site_id,cell_id,x,y\n2,1,0,0\n1,2,800,0\n"
SECTORS = "site_id,cell_id,x,y\n7,1,0,0\n7,2,0,0\n8,1,800,0\n"


def layout(sites, users):
    Path("s.csv").write_text(sites, "utf-8")
    Path("u.csv").write_text(users)
    return {"sites": "s.csv", "users": "u.csv"}


# The distances are geodesics on WGS 84, from PROJ.
@pytest.mark.parametrize(
    ("sites", "user", "distance_m", "signs"),
    [
        ("lat,lon\n48,11.5\n", "48.004496,11.5537", 4038.270, [1, 1]),
        ("Longitude (deg);Latitude (deg)\n11,500;48,000\n", "48.004496,11.5537", 4038.270, [1, 1]),
        ("lng,lat\n179.99,-17\n", "-17.02,-179.98", 3886.298, [1, -1]),
    ],
)
def test_degrees_are_projected(resolved, sites, user, distance_m, signs):
    network = resolved(layout=layout(sites, f"latitude,longitude\n{user}\n"))
    (offset_m,) = network.givens[0].user_xy_m - network.givens[0].station_xy_m
    assert np.hypot(*offset_m) == pytest.approx(distance_m, abs=0.01)
    assert_array_equal(np.sign(offset_m), signs)
    assert network.warnings == []


@pytest.mark.parametrize("header", ["X,Y", "x_km,y_km"])
def test_degrees_under_x_and_y_are_named(resolved, header):
    sites, users = "\n11.5,48\n", "\n11.5537,48.004496\n"
    warning = resolved(layout=layout(header + sites, header + users)).warnings[0]
    assert "head the columns longitude and latitude" in warning and "x_km" not in warning
    given = resolved(layout=layout("longitude,latitude" + sites, "longitude,latitude" + users)).givens[0]
    assert np.linalg.norm(given.user_xy_m - given.station_xy_m) == pytest.approx(4038.27, abs=0.01)


@pytest.mark.parametrize(
    ("sites", "users", "complaint"),
    [
        ("lat,lon\n139.7,35.7\n", "lat,lon\n35.7,139.7\n", "line 2: this is no place on Earth"),
        ("lat,lon\n48,11.5\n", "lat,lon\n48,11.51\n11.5,48\n", "u.csv, line 3: this place is 5,"),
        ("lat,lon\n48,11.5\n0,0\n48,11.6\n", "lat,lon\n48,11.51\n", "s.csv, line 3: this place is"),
        ("x,y\n0,0\n,\n9,9\n800,0\n", "x,y,station\n1,1,0\n2,2,1\n", "line 3: this row is blank"),
        (CROSSED, "x,y,station\n1,1,1\n", 'head the column that is meant "station"'),
        ("site,cell,x,y\n1,1,0,0\n1,2,0,0\n2,3,9,0\n", "x,y,station\n1,1,2\n", "the column that is meant"),
        (SECTORS, "x,y,cell_id\n1,1,1\n", '"cell_id" does not tell the stations apart'),
    ],
)
def test_doubtful_places_and_ids_are_refused(refusal, sites, users, complaint):
    assert complaint in refusal(layout=layout(sites, users))


@pytest.mark.parametrize(
    ("sites", "columns", "ids", "x_m"),
    [
        (CROSSED, "cell_id", "1", 0),
        (CROSSED, "serving_cell", "1", 0),
        (CROSSED, "Site ID", "1", 800),
        (CROSSED, "site_id,cell_id", "1,2", 800),
        (CROSSED.replace("site_id", "station"), "station", "1", 800),
        ("site_id,cell_id,x,y\n1,11,0,0\n2,21,800,0\n", "station", "21", 800),
        ("id,site_id,x,y\n1,5,0,0\n2,5,0,0\n3,6,800,0\n", "station", "3", 800),
    ],
)
def test_users_name_stations_by_the_column_of_their_heading(resolved, sites, columns, ids, x_m):
    given = resolved(layout=layout(sites, f"x,y,{columns}\n400,1,{ids}\n")).givens[0]
    assert given.station_xy_m[given.serving[0], 0] == x_m


def test_so_does_a_list_of_gains(resolved):
    Path("g.csv").write_text("site_id,user,gain_db\n1,0,-90\n2,0,-100\n")
    given = resolved(layout=layout(CROSSED, "x,y,cell_id\n9,9,1\n"), channels={"gains": "g.csv"}).givens[0]
    assert_array_equal(given.station_xy_m[:, 0], [0, 800])
    assert_allclose(given.gains[:, 0], [1e-10, 1e-9])
    assert_array_equal(given.serving, [0])


def test_sectors_are_stations_without_a_pattern(resolved):
    network = resolved(layout=layout(SECTORS, "x,y\n100,1\n"))
    assert_array_equal(network.givens[0].station_xy_m[:, 0], [0, 0, 800])
    assert "several cells at a site" in network.warnings[0]


UMA = {"model": "38.901-uma", "multipath": "rayleigh"}
USER = "x,y\n100,50\n"


def in_results(sites, users=USER, **keys):
    files = layout(sites, users)
    return run_small({"slots": 1, "layout": files, "layout.users_per_cell": None} | keys)


def coupling_gains(sites, users):
    plan = small_plan({"layout": layout(sites, users), "layout.users_per_cell": None, "radio": UMA})
    return Drop(plan.drop).gains


@pytest.mark.parametrize(
    ("new_site", "old_ones"), [("30,47.4,9.9,0", [0, 1]), ("15,47.1,8.2,0", [0, 2]), ("5,46.9,8.7,", [1, 2])]
)
def test_a_new_site_changes_no_other_link(new_site, old_ones):
    sites = "id,lat,lon,azimuth\n10,47.37,8.54,70\n20,47.372,8.547,250\n"
    users = "lat,lon\n47.371,8.542\n47.3695,8.5461\n47.373,8.539\n"
    before, after = coupling_gains(sites, users), coupling_gains(sites + new_site, users)
    assert_allclose(10 * np.log10(after[old_ones] / before), 0, atol=0.02)


@pytest.mark.parametrize("radio", [UMA, {}])
@pytest.mark.parametrize(
    ("sites", "x_m", "lines"),
    [
        ("x,y,azimuth,LTE\n0,0,0,B3\n0,0,120,B3\n0,0,360,B7\n2,0,125,B7\n", [0, 0], "lines 2, 4; 3, 5."),
        ("site,x,y,azimuth\nA,0,0,10\nA,0,0,10\nB,500,0,10\n", [0, 500], "lines 2, 3."),
        ("cell,x,y,azimuth\n11,0,0,10\n21,500,0,10\n12,0,0,10\n", [0, 500], "lines 2, 4."),
        ("x,y,Freq (MHz)\n0,0,700\n0,0,3500\n500,0,700\n", [0, 500], "lines 2, 3."),
        ("cell,x,y,band\n1,0,0,n1\n2,0,0,n1\n3,0,0,n78\n4,0,0,n78\n", [0, 0], "lines 2, 4; 3, 5."),
        ("site,sector,x,y,band\nA,1,0,0,n1\nA,2,0,0,n78\nA,1,0,0,n78\n", [0, 0], "lines 2, 4."),
    ],
)
def test_a_row_for_each_band_is_one_cell(resolved, radio, sites, x_m, lines):
    network = resolved(layout=layout(sites, USER), radio=radio)
    assert network.givens[0].station_xy_m[:, 0].tolist() == x_m and lines in network.warnings[0]


@pytest.mark.parametrize(
    ("sites", "named"),
    [
        ("cell_id,x,y,azimuth\n21,500,0,0\n11,0,0,0\n12,0,0,0\n", "cell_id\n1,1,12\n2,2,21"),
        ("x,y,azimuth\n0,0,0\n0,0,0\n500,0,0\n", "station\n1,1,0\n2,2,2"),
        ("eci,x,y,azimuth\n900,0,0,0\n901,0,0,0\n800,500,0,0\n", "station\n1,1,901\n2,2,800"),
        ("site_name,x,y\nMill,0,0\nDock,500,0\n", "station\n1,1,0\n2,2,1"),
    ],
)
def test_users_may_name_any_row_of_their_cell(resolved, sites, named):
    given = resolved(layout=layout(sites, f"x,y,{named}\n")).givens[0]
    assert given.station_xy_m[given.serving, 0].tolist() == [0, 500]


@pytest.mark.parametrize(
    ("sites", "ids", "site_ids"),
    [
        ("site_id,x,y,azimuth\nK,0,0,30\nK,0,0,150\nL,500,0,30\n", ["K/30", "K/150", "L/30"], [*"KKL"]),
        ("Site,Sector,x,y\n4,a,0,0\n4,b,3,0\n2,a,500,0\n", ["4/a", "4/b", "2/a"], [4, 4, 2]),
        ("cell_id,x,y\n730,0,0\n45,500,0\n", [45, 730], [0, 1]),
        ("id,x,y\n007,0,0\n1E2,0,0\n100,500,0\n=Öd,900,0\n", ["007", "1E2", "100", "=Öd"], [0, 0, 1, 2]),
        ("eNodeB ID,Cell Name,x,y\n9,Up,0,0\n9,Down,4,0\n", ["Up", "Down"], [9, 9]),
        ("x,y\n0,0\n500,0\n", ["", ""], [0, 1]),
    ],
)
def test_the_results_keep_the_ids(sites, ids, site_ids):
    result = in_results(sites, 'user,x,y\n"van, 2",90,0\n17,400,0\n')
    stations = result.table("stations")
    assert (stations["id"].tolist(), stations["site"].tolist()) == (ids, site_ids)
    assert result.table("users")["id"].tolist() == ["van, 2", "17"]
    assert "\n=" not in (result.folder / "stations.csv").read_text("utf-8").replace(",", "\n")


def test_the_results_keep_the_ids_of_gains_and_number_the_sites_of_hexagons():
    Path("g.csv").write_text("user,West,East\n8,-90,-99\n3,-99,-90\n")
    result = run_small({"layout": None, "channels.gains": "g.csv"})
    assert result.table("stations")["id"].tolist() == ["West", "East"]
    assert result.table("users")["id"].tolist() == [3, 8]
    sectors = run_small({"slots": 1, "layout.cells": 21, "layout.sectors": 3, "radio": UMA})
    assert sectors.table("stations")["site"].tolist() == [cell // 3 for cell in range(21)]


@pytest.mark.parametrize("channels", [{}, {"gains": "g.csv"}, {"file": "h.npy", "axes": "station user"}])
@pytest.mark.parametrize("with_users", [True, False])
def test_a_site_s_cells_do_not_wait_for_each_other(channels, with_users):
    Path("g.csv").write_text("user,5,6\n0,-90,-99\n1,-99,-90\n")
    np.save("h.npy", 1e-5j * (1 + np.eye(2)))
    for other_site, waits_s in (("P", 0), ("Q", 0.04)):
        files = layout(f"cell,site,x,y\n5,P,0,0\n6,{other_site},60,0\n", "x,y\n0,90\n60,90\n")
        keys = {"layout": files if with_users else {"sites": "s.csv"}, "channels": channels, "radio": None}
        keys |= {"layout.users_per_cell": None, "backhaul.latency": "10 ms", "scheduling.rounds": 2}
        assert entry(keys)["decision_time_s"] == pytest.approx(waits_s)


# In Web Mercator, at 60 degrees north, where it doubles each distance. The sites are 558 m apart.
MERCATOR = "x,y,lat,lon\n1113195,8399738,60,10\n1114308,8399738,60,10.01\n"


@pytest.mark.parametrize(
    ("users", "warning"),
    [
        ("lat,lon\n60,10.005\n", 'does not use the column "x", "y"'),
        ("x,y,lat,lon\n1113751.5,8399738,60,10.005\n", 'does not use the column "x", "y"'),
        ("x,y\n1113751.5,8399738\n", "are divided by 1.99"),
        ("x,y,lat,lon\n1113751.5,8399738,,\n", "are divided by 1.99"),
    ],
)
def test_distances_are_those_on_the_ground(resolved, users, warning):
    network = resolved(layout=layout(MERCATOR, users))
    given = network.givens[0]
    assert_allclose(np.hypot(*(given.station_xy_m - given.user_xy_m).T), 279, atol=0.1)
    assert warning in network.warnings[-1]


@pytest.mark.parametrize(
    "sites",
    [
        "lat,lon\n33.51 S,70.2575 W\n",
        "lat;lon\ns33,51;W 70,2575°\n",
        "lat;lon\n33°30'36\"S;70°15'27\"W\n",
        'lat,lon\n"33° 30\' 36"" S","-70° 15\' 27"""\n',
        "lat\tlon\n33º30\u203236\u2033S\t70º15.45\u2019W\n",
        "lat,lon\n33S30'36'',70W15'27''\n",
        "lat,lon\n33-30-36.0S,070-15-27.0W\n",
        "lat,lon\n-33:30:36,-70 15 27\n",
        "lat,lon\n33d30m36sS,-70d15m27s\n",
        "lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\n33,30,36,S,70,15,27,W\n",
        "Sitelat,Sitelng\n-33.51,-70.2575\n",
    ],
)
def test_hemispheres_and_minutes(resolved, sites):
    network = resolved(layout=layout(sites, "lat,lon\n-33.51,-70.2575\n"))
    assert_allclose(network.givens[0].user_xy_m, network.givens[0].station_xy_m, atol=1e-3)
    assert not any("column" in warning for warning in network.warnings)


@pytest.mark.parametrize(
    ("sites", "complaint"),
    [
        ("lat,lon\n8 W,50 N\n", 'column "lon", line 2: "50 N" lies along the other axis'),
        ("lat,lon\n50,-8 E\n", '"-8 E" is no angle'),
        ("lat,lon\n50,8.5 O\n", '"8.5 O" is no angle'),
        ("lat,lon\n50 75 00 N,8\n", '"50 75 00 N" is no angle'),
        ("lat,lon\n50,8\n,8\n", 'column "lat", line 3: a value is missing'),
        ("x,y,Height\n0,0,30\n500,0,0\n", 'column "Height", line 3: TR 38.901 does not hold'),
        ("x,y,tilt\n0,0,102\n", 'column "tilt", line 2: this is no tilt'),
        ("site,x,y\nA,0,0\nA,500,0\n", "add a column sector or azimuth_deg"),
        ("cell,x,y\n1,0,0\n1.250,500,0\n", 'line 3: "1.250" could be a name or a number'),
        ("site,cell,x,y\nA,1,0,0\nB,2,500,0\nTotal,3,500,0\n", 'column "site", line 4: "Total"'),
        ("cell,x,y\n1,0,0\n,500,0\n", 'column "cell", line 3: an id is missing'),
    ],
)
def test_a_refusal_names_the_line_and_the_column(refusal, sites, complaint):
    Path("s.csv").write_text(sites, "utf-8")
    assert complaint in refusal(layout={"sites": "s.csv"}, radio=UMA)


@pytest.mark.parametrize(
    ("sites", "keys", "warning"),
    [
        ("x,y\n1113195,8399738\n", {}, "not for Web Mercator"),
        ("x,y,Operator\n0,0,Red\n500,0,Blue\n", {}, "2 operators"),
        ("site,cell,x,y\nA,1,0,0\nA,2,1500,0\n", {}, "lines 2 and 3 are 1.5 km apart"),
        ("x,y,tilt\n0,0,4\n", UMA, "no effect on one element"),
        ("x,y,tilt\n0,0,-4\n", UMA | {"column_elements": 4}, "point upwards"),
        ("x,y,tilt\n0,0,4\n", UMA | {"column_elements": 4, "downtilt": "9 deg"}, "downtilt has no effect"),
    ],
)
def test_what_may_mislead_gets_a_warning(resolved, sites, keys, warning):
    Path("s.csv").write_text(sites, "utf-8")
    assert any(warning in text for text in resolved(layout={"sites": "s.csv"}, radio=keys).warnings)


def test_blanks_take_the_defaults():
    sites = "x,y,azimuth,height,tilt_deg\n0,0,90°,31 m,3\n0,0,210,31,\n500,0,N/A,,NULL\n"
    keys = {"layout": layout(sites, USER) | {"station_height": "18 m"}, "layout.users_per_cell": None}
    city = Drop(small_plan(keys | {"radio": UMA | {"downtilt": "7 deg"}}).drop).city
    assert [(mast.height_m, mast.downtilts.tolist()) for mast in city.masts] == [(31, [3, 7]), (18, [7])]
    assert_array_equal(city.azimuths_deg(), [90, 210, np.nan])
    assert [mast.downtilts.tolist() for mast in city.masts_of([1])] == [[7]]
