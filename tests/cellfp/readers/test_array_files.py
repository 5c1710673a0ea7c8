import pickle
import zipfile
from pathlib import Path

import h5py
import matlab_saving
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from cellfp.errors import InputError
from cellfp.readers.arrays.files import read_array

pytestmark = pytest.mark.usefixtures("here")


def save_v73(name, array, matlab_class=None):
    matlab_saving.save_v73(name, {"H": array}, matlab_class)


SAVERS = {
    "plain.npy": np.save,
    "fortran.npy": lambda name, array: np.save(name, np.asfortranarray(array)),
    "swapped.npy": lambda name, array: np.save(name, array.astype(array.dtype.newbyteorder())),
    "plain.npz": lambda name, array: np.savez(name, H=array),
    "packed.npz": lambda name, array: np.savez_compressed(name, H=array),
    "v5.mat": lambda name, array: scipy.io.savemat(name, {"H": array}),
    "v7.mat": lambda name, array: scipy.io.savemat(name, {"H": array}, do_compression=True),
    "v73.mat": save_v73,
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64, np.float64, np.float32])
def test_every_container_gives_the_saved_values(resolved, channels, name, dtype):
    array = (channels if np.dtype(dtype).kind == "c" else channels.real).astype(dtype)
    SAVERS[name](name, array.transpose(2, 3, 1, 0))
    read = resolved(channels={"file": name, "axes": "rx tx user station"}).givens[0].channels
    np.testing.assert_array_equal(read, array[np.newaxis])
    assert read.dtype == np.complex128 and read.flags.c_contiguous


def test_the_variable_is_needed_among_several():
    np.savez("a.npz", H=np.ones((2, 3)), G=np.arange(4))
    np.testing.assert_array_equal(read_array("a.npz", "G"), np.arange(4))
    for variable in (None, "h"):
        with pytest.raises(InputError, match=r"H \(2 x 3\), G \(4\)"):
            read_array("a.npz", variable)


class LeavesATrace:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "pickle.npy"])
def test_nothing_is_unpickled(name):
    objects = np.array([LeavesATrace()], dtype=object)
    np.save("a.npy", objects)
    np.savez("a.npz", H=objects)
    Path("pickle.npy").write_bytes(pickle.dumps(objects))
    with pytest.raises(InputError, match="never loads"):
        read_array(name)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize(
    ("value", "complaint"),
    [
        ({"field": 1.0}, "MATLAB struct"),
        (np.array([1.0, "a"], dtype=object), "MATLAB cell"),
        ("text", "MATLAB char"),
        (scipy.sparse.csc_array(np.eye(2)), "MATLAB sparse"),
        (np.zeros((0, 3)), "is empty"),
    ],
)
def test_matlab_values_that_are_no_arrays_of_numbers(value, complaint):
    scipy.io.savemat("a.mat", {"H": value})
    with pytest.raises(InputError, match=complaint):
        read_array("a.mat", "H")


def test_v73_text_is_not_taken_for_numbers():
    save_v73("a.mat", np.array([[104, 105]], dtype=np.uint16), "char")
    with pytest.raises(InputError, match="MATLAB char"):
        read_array("a.mat")


def test_plain_hdf5_is_refused_since_its_order_of_axes_is_unknown():
    with h5py.File("a.mat", "w") as file:
        file["H"] = np.ones((2, 3))
    with pytest.raises(InputError, match="plain HDF5"):
        read_array("a.mat")


def test_arrays_saved_one_after_another_are_refused():
    with Path("a.npy").open("wb") as file:
        np.save(file, np.ones(2))
        np.save(file, np.ones(2))
    with pytest.raises(InputError, match="more data follows"):
        read_array("a.npy")


def test_the_size_is_refused_from_the_header_alone():
    header = {"descr": "<c8", "fortran_order": False, "shape": (10**6, 10**6)}
    with zipfile.ZipFile("a.npz", "w") as archive, archive.open("H.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="past the limit of 4,096 MiB"):
        read_array("a.npz")
