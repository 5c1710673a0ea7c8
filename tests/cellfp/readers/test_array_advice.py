"""Arrays that are not quite channels. Doing what a message says must give the clean result."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from cellfp.errors import InputError
from cellfp.readers.arguments import check_problem

pytestmark = pytest.mark.usefixtures("here")

NPY = {"file": "h.npy", "axes": "station user rx tx"}
NPZ = {"file": "h.npz", "variable": "H", "axes": "station user rx tx"}
GAINS_DB = np.array([[-90.5, -100, -110], [-120, -95, -np.inf]])
GAINS = 10 ** (GAINS_DB / 10)


def advised(message):
    return dict(re.findall(r'channels\.(\w+)(?: =|, such as) "([^"]+)"', message))


def test_the_advice_on_deepmimos_axes_keeps_that_on_its_power(resolved, refusal, channels):
    np.save("h.npy", channels.swapaxes(2, 3) / np.sqrt(512))
    message = refusal(channels=NPY | {"axes": "deepmimo"})
    assert '"station user tx rx"' in message
    mended = resolved(channels=NPY | {"axes": "station user tx rx"} | advised(message))
    assert_allclose(mended.givens[0].channels, [channels], rtol=1e-3)
    np.save("h.npy", channels[0, :, 0])
    assert advised(refusal(channels=NPY | {"axes": "deepmimo"})) == {"offset": "27.1 dB"}


@pytest.mark.parametrize("offset", ["0 dB", "-140 dB"])
def test_decibels_are_no_channels(resolved, refusal, offset):
    scipy.io.savemat("g.mat", {"G": GAINS_DB.T})
    assert "as channels.gains" in refusal(
        channels={"file": "g.mat", "axes": "user station", "offset": offset}
    )
    network = resolved(channels={"gains": "g.mat", "axes": "user station"})
    assert_allclose(network.givens[0].gains, GAINS)
    assert (network.rx, network.tx, network.warnings) == (4, 2, [])


def test_solve_refuses_decibels_too():
    with pytest.raises(InputError, match="gains in dB"):
        check_problem(np.nan_to_num(GAINS_DB, neginf=-200), [0, 1, 0], [1, 1, 1])


def test_no_offset_silences_the_warning_on_power_ratios(resolved):
    np.save("g.npy", GAINS)
    (warning,) = resolved(channels={"file": "g.npy", "axes": "station user", "offset": "100 dB"}).warnings
    mended = resolved(channels={"gains": "g.npy", "axes": "station user"} | advised(warning))
    assert_allclose(mended.givens[0].gains, GAINS)
    np.save("h.npy", np.sqrt(GAINS).astype(complex))
    assert resolved(channels=NPY | {"axes": "station user"}).warnings == []


def test_decibels_of_both_signs_show_by_their_name(resolved):
    np.savez("h.npz", gainOverNoisedB=np.array([[20.0, -3], [-8, 12]]))
    assert "says dB" in resolved(channels={"file": "h.npz", "axes": "station user"}).warnings[0]


@pytest.mark.parametrize("file", ["g.npy", "g.csv"])
@pytest.mark.parametrize("written", [-GAINS_DB, GAINS])
def test_losses_and_power_ratios(resolved, refusal, file, written):
    np.save("g.npy", written)
    np.savetxt("g.csv", written, delimiter=",")
    keys = {"gains": file, "axes": "station user"}
    network = resolved(channels=keys | advised(refusal(channels=keys)))
    assert_allclose(network.givens[0].gains, GAINS)
    assert network.warnings == []


def test_power_ratios_taken_for_losses_warn(resolved):
    keys = {"gains": "g.npy", "axes": "station user", "gains_are": "loss-dB", "offset": "-100 dB"}
    np.save("g.npy", GAINS + 1e-15)
    assert "a loss of only" in resolved(channels=keys).warnings[0]


def test_gains_with_drops_serving_stations_and_coordinates(resolved, refusal):
    losses = np.array([[[90, 100, 110], [120, 95, 130]], [[91, 101, 111], [121, 96, 131]]], dtype=np.uint8)
    np.savez("g.npz", L=losses.T, s=[0, 1, 1])
    Path("s.csv").write_text("x,y\n0,0\n800,0\n")
    Path("u.csv").write_text("x,y\n1,0\n700,0\n400,0\n")
    keys = {"gains": "g.npz", "variable": "L", "axes": "user station drop", "gains_are": "loss-db"}
    layout = {"sites": "s.csv", "users": "u.csv"}
    givens = resolved(drops=2, layout=layout, channels=keys | {"serving": "s", "offset": "-10 dB"}).givens
    assert_allclose([given.gains for given in givens], 10 ** (losses / -10 - 1))
    assert_array_equal(givens[1].serving, [0, 1, 1])
    assert_array_equal(givens[1].station_xy_m, [[0, 0], [800, 0]])
    assert "only the axes" in refusal(channels=keys | {"axes": "user station rx"})
    assert "no named arrays" in refusal(channels=keys | {"gains": "s.csv"})


@pytest.mark.parametrize("names", [("H_real", "H_imag"), ("Hr", "Hi"), ("reH", "imH"), ("H", "H_im")])
@pytest.mark.parametrize("named", [0, 1])
def test_one_part_alone_warns_of_the_other(resolved, channels, names, named):
    np.savez("h.npz", **dict(zip(names, (channels.real, channels.imag), strict=True)))
    (warning,) = resolved(channels=NPZ | {"variable": names[named]}).warnings
    mended = resolved(channels=NPZ | advised(warning))
    assert_array_equal(mended.givens[0].channels, [channels])
    assert mended.warnings == []


def test_parts_in_two_files_and_for_each_station(resolved, channels):
    np.save("h_re.npy", channels.real)
    np.save("h_im.npy", channels.imag)
    assert "h_re + 1j * h_im" in resolved(channels=NPY | {"file": "h_re.npy"}).warnings[0]
    parts = {"variable": ["a", "b", "c"], "imaginary": ["d", "e", "f"]}
    np.savez("h.npz", **dict(zip("abcdef", [*channels.real, *channels.imag], strict=True)))
    assert_array_equal(resolved(channels=NPZ | parts | {"axes": "user rx tx"}).givens[0].channels, [channels])


def test_parts_along_an_axis(resolved, refusal, channels):
    np.save("h.npy", np.stack([channels.real, channels.imag], axis=-1))
    assert '"part"' in refusal(channels=NPY)
    mended = resolved(channels=NPY | {"axes": "station user rx tx part"})
    assert_array_equal(mended.givens[0].channels, [channels])
    assert "would have length 3" in refusal(channels=NPY | {"axes": "part station user rx tx"})


@pytest.mark.parametrize(
    ("imaginary", "complaint"), [("C", "complex already"), ("H", "different arrays"), ("S", "of one shape")]
)
def test_parts_that_do_not_fit(refusal, channels, imaginary, complaint):
    np.savez("h.npz", H=channels.real, C=channels, S=channels.imag[:2])
    assert complaint in refusal(channels=NPZ | {"imaginary": imaginary})


@pytest.mark.parametrize("form", [np.asarray, np.transpose, np.float32, lambda matrix: matrix[np.newaxis]])
def test_an_association_matrix(resolved, channels, form):
    serving = np.array([2, 0, -1, 1, 2])
    np.savez("h.npz", H=channels, A=form(serving == np.arange(3)[:, np.newaxis]))
    assert_array_equal(resolved(channels=NPZ | {"serving": "A"}).givens[0].serving, serving, strict=True)


@pytest.mark.parametrize("axes", ["station user", "user station"])
def test_a_square_association_matrix_follows_the_channels(resolved, channels, axes):
    matrix = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    np.savez("h.npz", H=channels[:, :3], A=matrix)
    serving = resolved(channels=NPZ | {"axes": f"{axes} rx tx", "serving": "A"}).givens[0].serving
    assert_array_equal(serving, [2, 0, 1] if axes == "station user" else [1, 2, 0])


def test_association_matrices_that_are_in_doubt(resolved, refusal, channels):
    matrix = np.array([[1, 1, 0, 0, 0], [0, 0, 1, 1, 1]])
    np.savez("h.npz", H=[channels[:2]] * 2, A=matrix, B=matrix == 1, both=matrix >= 0)
    keys = NPZ | {"axes": "drop station user rx tx"}
    assert "as booleans" in refusal(drops=2, channels=keys | {"serving": "A"})
    assert_array_equal(resolved(drops=2, channels=keys | {"serving": "B"}).givens[0].serving, matrix[1])
    assert "user 0 to 2 stations" in refusal(channels=keys | {"serving": "both"})


@pytest.mark.parametrize("name", ["zipped.pt", "old.pt"])
def test_pytorchs_files_are_named(refusal, name):
    with zipfile.ZipFile("zipped.pt", "w") as archive:
        archive.writestr("H/data.pkl", b"\x80\x02.")
    Path("old.pt").write_bytes(b"\x80\x02\x8a\x0a" + (0x1950A86A20F9469CFC6C).to_bytes(10, "little") + b".")
    message = refusal(channels=NPY | {"file": name})
    assert "PyTorch" in message and "numpy.save" in message
