import itertools

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from cellfp.scenario.loading import load_scenario
from cellfp.scenario.sweep import expand
from cellfp.study.inputs import resolve

pytestmark = pytest.mark.usefixtures("here")

ORDER = ["station", "user", "rx", "tx"]
NPY = {"file": "h.npy", "axes": "station user rx tx"}
MAT = {"file": "h.mat", "variable": "H", "axes": "station user rx tx"}


def test_axes_in_every_order(resolved, channels):
    for order in itertools.permutations(range(4)):
        np.save("h.npy", channels.transpose(order))
        network = resolved(channels=NPY | {"axes": ", ".join(ORDER[axis].title() for axis in order)})
        assert (network.stations, network.users, network.rx, network.tx, network.warnings) == (3, 5, 4, 2, [])
        assert_array_equal(network.givens[0].channels, [channels])


def test_axes_left_out_have_length_one(resolved, channels):
    np.save("h.npy", channels[0, :, :, 0])
    assert_array_equal(
        resolved(channels=NPY | {"axes": "user rx"}).givens[0].channels, [channels[:1, :, :, :1]]
    )


def test_trailing_axes_that_matlab_dropped(resolved, channels):
    scipy.io.savemat("h.mat", {"H": channels[:, :, 0, 0]})
    network = resolved(channels=MAT)
    assert_array_equal(network.givens[0].channels, [channels[:, :, :1, :1]])
    assert network.warnings == []


def test_a_dropped_station_axis_warns_until_it_is_confirmed(resolved, channels):
    scipy.io.savemat("h.mat", {"H": channels[0, 0]})
    keys = MAT | {"axes": "rx tx user station"}
    assert "layout.cells = 1" in resolved(channels=keys).warnings[0]
    network = resolved(channels=keys, layout={"cells": 1})
    assert_array_equal(network.givens[0].channels, [channels[:1, :1]])
    assert network.warnings == []


@pytest.mark.parametrize(
    ("axes", "warning"), [("user station rx tx", "more stations"), ("station user tx rx", "more antennas")]
)
def test_signs_of_swapped_axes(resolved, channels, axes, warning):
    np.save("h.npy", channels)
    assert warning in resolved(channels=NPY | {"axes": axes}).warnings[0]


def test_time_steps_are_slots(resolved, refusal, channels):
    steps = np.stack([channels * factor for factor in range(1, 7)])
    np.save("h.npy", np.moveaxis(steps, 0, 2))
    keys = NPY | {"axes": "station user time rx tx"}
    assert_array_equal(resolved(slots=6, channels=keys).givens[0].channels, steps)
    assert_array_equal(resolved(channels=keys | {"time": 2}).givens[0].channels, steps[2:3])
    assert "6 time steps" in refusal(slots=7, channels=keys)


def test_sionna(resolved, refusal):
    # batch, receiver, its antenna, transmitter, its antenna, symbol, subcarrier
    response = 1e-8 * np.arange(1, 40321).reshape(6, 3, 4, 5, 2, 7, 8)
    np.save("h.npy", response)
    keys = NPY | {"axes": "Sionna"}
    network = resolved(drops=6, slots=7, channels=keys | {"subcarrier": 5})
    assert_array_equal(network.givens[4].channels[6, 2, 3], response[4, 2, :, 3, :, 6, 5])
    assert "channels.subcarrier" in refusal(channels=keys)
    assert "from 0 to 7" in refusal(channels=keys | {"subcarrier": 8})
    scipy.io.savemat("h.mat", {"H": response[0]})
    for spelling in ("sionna", "[sionna]"):
        assert "does not fit" in refusal(channels=MAT | {"axes": spelling})


def test_deepmimo_is_a_downlink(resolved, refusal, channels):
    downlink = np.stack([0 * channels, channels], axis=-1).swapaxes(2, 3)
    np.savez("h.npz", stacked=downlink, a=downlink[0], b=downlink[1], c=downlink[2])
    keys = {"file": "h.npz", "axes": "deepmimo", "subcarrier": 1}
    stacked = resolved(channels=keys | {"variable": "stacked"})
    assert_array_equal(stacked.givens[0].channels, [channels])
    assert "channels.offset" in stacked.warnings[0]
    listed = resolved(channels=keys | {"variable": ["a", "b", "c"], "offset": "20 dB"})
    assert_allclose(listed.givens[0].channels, [10 * channels])
    assert listed.warnings == []
    assert "could be one station" in refusal(channels=keys | {"variable": "a"})


def test_a_file_for_each_drop(resolved, refusal, channels):
    for number in (1, 2, 10):
        np.save(f"drop{number}.npy", number * channels)
    pattern = NPY | {"file": "drop*.npy"}
    for keys in (pattern, NPY | {"file": ["drop1.npy", "drop2.npy", "drop10.npy"]}):
        givens = resolved(drops=3, channels=keys).givens
        assert_array_equal([given.channels[0] for given in givens], [channels, 2 * channels, 10 * channels])
    assert "later ones do not run" in resolved(channels=pattern).warnings[0]
    assert "holds 3 drops" in refusal(drops=4, channels=pattern)
    np.save("drop3.npy", channels[:, :4])
    assert "same sizes" in refusal(channels=pattern)


def test_one_file_serves_all_drops_and_sweep_points(channels):
    np.save("h.npy", channels)
    loaded = load_scenario({"drops": 2, "channels": NPY, "sweep": {"seed": [1, 2]}})
    first, second = (resolve(loaded, point) for point in expand(loaded))
    assert first.givens[0] is first.givens[1] is second.givens[0]
    assert "same channels" in first.warnings[0]


@pytest.mark.parametrize("shape", [(5, 1), (1, 5)])
def test_serving_and_weights_as_matlab_saves_them(resolved, channels, shape):
    ids, weights = np.reshape([1.0, 3, 0, 2, 3], shape), np.reshape([1, 2, 3, 0, 0.5], shape)
    scipy.io.savemat("h.mat", {"H": channels, "s": ids, "w": weights})
    keys = MAT | {"serving": "s", "first_id": 1, "weights": "w"}
    network = resolved(channels=keys, scheduling={"weights": "fixed"})
    assert_array_equal(network.givens[0].serving, np.array([0, 2, -1, 1, 2]), strict=True)
    assert_array_equal(network.givens[0].weights, weights.ravel())
    assert "no serving station for user 2" in network.warnings[0]


@pytest.mark.parametrize(("drops", "transposed"), [(2, False), (2, True), (5, False)])
def test_serving_stations_for_each_drop(resolved, channels, drops, transposed):
    serving = np.array([[0, 1, 2, drop % 3, 0] for drop in range(drops)])
    np.savez("h.npz", H=[channels] * drops, s=serving.T if transposed else serving)
    keys = {"file": "h.npz", "variable": "H", "axes": "drop station user rx tx", "serving": "s"}
    assert_array_equal([given.serving for given in resolved(drops=drops, channels=keys).givens], serving)


@pytest.mark.parametrize(
    ("ids", "complaint"),
    [
        ([1, 2, 3, 1, 1], "set channels.first_id = 1"),
        ([1, 2, 2, 1, 1], "could count from 0 or from 1"),
        ([0, 1.5, 2, 1, 1], "1.5 at index [1]"),
        ([0, 1, np.nan, 1, 1], "nan at index [2]"),
        ([0, 1, 2], "5 users"),
        ([-1] * 5, "no user has a station"),
    ],
)
def test_doubtful_ids_are_refused(refusal, channels, ids, complaint):
    scipy.io.savemat("h.mat", {"H": channels, "s": ids})
    message = refusal(channels=MAT | {"serving": "s"})
    assert "channels.serving" in message and "h.mat" in message and complaint in message


def test_arrays_that_are_not_named_are_not_used(resolved, refusal, channels):
    scipy.io.savemat("h.mat", {"H": channels, "serving_bs": [1, 2, 3, 1, 1], "weights": np.ones(5)})
    network = resolved(channels=MAT, scheduling={"weights": "fixed"})
    assert network.givens[0].serving is None and network.givens[0].weights is None
    assert "channels.serving" in network.warnings[0] and "channels.weights" in network.warnings[1]
    assert 'write "fixed"' in refusal(channels=MAT | {"weights": "weights"})


def test_a_sweep_can_switch_the_files_weights_on_and_off(channels):
    scipy.io.savemat("h.mat", {"H": channels, "w": np.ones(5)})
    sweep = {"scheduling.weights": ["fixed", "proportional-fair"]}
    loaded = load_scenario({"channels": MAT | {"weights": "w"}, "sweep": sweep})
    assert [resolve(loaded, point).givens[0].weights is None for point in expand(loaded)] == [False, True]


def test_zero_channels(resolved, refusal, channels):
    channels[:, 3] = 0
    np.save("h.npy", channels)
    assert "all zero for user 3" in resolved(channels=NPY).warnings[0]
    np.save("h.npy", 0 * channels)
    assert "all channels are zero" in refusal(channels=NPY)


def test_nan_is_named_by_its_index_in_the_file(refusal, channels):
    channels[2, 4, 1, 0] = np.nan
    np.save("h.npy", channels.T)
    assert "index [0, 1, 4, 2]" in refusal(channels=NPY | {"axes": "tx rx user station"})


@pytest.mark.parametrize("factor", [1e5, 1e-5])
def test_absurd_snr_warns_about_units(resolved, channels, factor):
    np.save("h.npy", factor * channels)
    assert "slip in units" in resolved(channels=NPY).warnings[0]


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"layout.cells": 7}, "layout.cells: it is 7"),
        ({"layout.users_per_cell": 2}, "5 users for 3 stations"),
        ({"radio.user_antennas": 1}, "2 user antennas"),
        ({"backhaul.latency_per_km": "5 us"}, "no distances"),
        ({"faults": [{"kind": "crash", "station": 3}]}, "write 0 to 2"),
        ({"channels.axes": None}, "is 3 x 5 x 4 x 2"),
        ({"channels.axes": "station user rx"}, "does not fit"),
        ({"channels.axes": "station user rx tx time"}, "does not fit"),
        ({"channels.axes": "station user rx rx"}, "named twice"),
        ({"channels.axes": "station user rx antenna"}, "not an axis"),
        ({"channels.serving": "s"}, "one array without a name"),
        ({"channels.file": "other.npy"}, "there is no file"),
    ],
)
def test_keys_that_the_file_contradicts(refusal, channels, tables, complaint):
    np.save("h.npy", channels)
    assert complaint in refusal(channels=NPY, **tables)


def test_too_many_antennas(refusal):
    np.save("h.npy", np.ones((1, 1, 1, 65)))
    assert "65 user antennas are past the limit" in refusal(channels=NPY)
