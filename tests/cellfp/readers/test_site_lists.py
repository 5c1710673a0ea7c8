from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.usefixtures("here")

# Each id is in both columns, for different rows.
CROSSED = "site_id,cell_id,x,y\n2,1,0,0\n1,2,800,0\n"
SECTORS = "site_id,cell_id,x,y\n7,1,0,0\n7,2,0,0\n8,1,800,0\n"


def layout(sites, users):
    Path("s.csv").write_text(sites)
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
