import numpy as np
import pytest
from matlab_saving import cells, save_v7, save_v73
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.usefixtures("here")

KEYS = {"file": "w.mat", "variable": "H", "axes": "rx tx user station"}


@pytest.fixture(params=[save_v7, save_v73])
def save(request):
    return lambda **variables: request.param("w.mat", variables)


@pytest.fixture
def matlab(channels):
    """rx, tx, user, station"""
    return channels.transpose(2, 3, 1, 0)


def struct_array(**fields):
    array = np.empty(next(iter(fields.values())).shape, [(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = values
    return array


def nested(matlab):
    """H{station}.ue{user}.h, in rows"""
    stations = np.empty((1, 3), dtype=object)
    for station in range(3):
        users = np.empty((1, 5), dtype=object)
        users[0] = [{"h": matlab[:, :, user, station]} for user in range(5)]
        stations[0, station] = {"ue": users}
    return stations


@pytest.mark.parametrize(
    ("variable", "build"),
    [
        ("H", lambda h: h),
        ("H.drop.h", lambda h: {"seed": np.ones((1, 1)), "drop": {"h": h}}),
        ("H", lambda h: cells(h, 2)),
        ("H", lambda h: cells(h, 1)[np.newaxis]),
        ("H", lambda h: cells(h, 1)[:, np.newaxis]),
        ("H.links", lambda h: {"links": cells(h, 2)}),
        ("H.h", lambda h: struct_array(other=cells(2 * h, 2), h=cells(h, 2))),
        ("H.ue.h", nested),
    ],
)
def test_every_way_to_hold_channels(resolved, save, channels, matlab, variable, build):
    save(H=build(matlab), unrelated={"x": np.ones((2, 2))})
    network = resolved(channels=KEYS | {"variable": variable})
    assert_array_equal(network.givens[0].channels, [channels])
    assert network.warnings == []


@pytest.mark.parametrize("axes", ["rx tx user station", "rx user station"])
def test_cells_of_column_vectors(resolved, save, channels, matlab, axes):
    save(H=cells(matlab[:, :1], 2))
    assert_array_equal(resolved(channels=KEYS | {"axes": axes}).givens[0].channels, [channels[..., :1]])


def test_a_struct_lists_its_fields_and_holds_the_serving_stations_too(resolved, refusal, save, matlab):
    serving = np.array([[0, 2, 1, 1, 0]])
    save(H={"h": matlab, "assoc": serving == np.arange(3)[:, np.newaxis]})
    assert "H.h (4 x 2 x 5 x 3)" in refusal(channels=KEYS)
    assert 'channels.serving = "H.assoc"' in resolved(channels=KEYS | {"variable": "H.h"}).warnings[0]
    network = resolved(channels=KEYS | {"variable": "H.h", "serving": "H.assoc"})
    assert_array_equal(network.givens[0].serving, serving[0])


def test_cells_of_other_sizes_are_named_as_matlab_counts(refusal, save, matlab):
    links = cells(matlab, 2)
    links[3, 1] = links[3, 1][:2]
    save(H=links)
    assert "element (4, 2) is 2 x 2, and the first 4 x 2" in refusal(channels=KEYS)


def test_an_object_is_refused_by_its_name(refusal, matlab):
    save_v7("w.mat", {"H": matlab})
    assert "is a MATLAB object" in refusal(channels=KEYS | {"variable": "author"})


def test_cells_joined_with_cat_are_sent_back_to_the_cell_array(resolved, save, matlab):
    save(H=matlab.reshape(4, 2, 15, order="F"))
    assert "save the cell array H itself" in resolved(channels=KEYS).warnings[0]


def test_users_counted_within_their_cells(resolved, refusal, save):
    rng = np.random.default_rng(1)
    by_cell = 1e-5j * rng.normal(size=(4, 2, 5, 3, 3))
    save(H=by_cell)
    keys = KEYS | {"axes": "rx tx user cell station"}
    given = resolved(channels=keys).givens[0]
    for user, cell, station in np.ndindex(5, 3, 3):
        assert_array_equal(given.channels[0, station, 5 * cell + user], by_cell[:, :, user, cell, station])
    assert_array_equal(given.serving, [0] * 5 + [1] * 5 + [2] * 5)
    assert "users in 5 cells, but 3 stations" in refusal(channels=keys | {"axes": "rx tx cell user station"})
