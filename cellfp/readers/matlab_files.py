"""MATLAB's .mat files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
from numpy.typing import NDArray

from cellfp.readers.stored import Stored

NUMERIC_CLASSES = {"double", "single"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
MENDS = {
    "struct": "Save its fields as variables, with save(file, '-struct', name)",
    "cell": "Join its cells into one array, with cat",
    "sparse": "Save it as full(...)",
}


def list_mat(path: Path) -> dict[str, Stored]:
    variables = scipy.io.whosmat(str(path), appendmat=False)
    return {name: _stored(tuple(shape), kind) for name, shape, kind in variables if not name.startswith("__")}


def read_mat(path: Path, name: str) -> NDArray[Any]:
    return np.asarray(scipy.io.loadmat(str(path), appendmat=False, variable_names=[name])[name])


def list_mat73(path: Path) -> dict[str, Stored]:
    with h5py.File(path, "r") as file:
        # Names with "#" are MATLAB's own bookkeeping, and a link could lead to another file.
        return {
            name: _stored_in_hdf5(file[name])
            for name in file
            if not name.startswith("#") and isinstance(file.get(name, getlink=True), h5py.HardLink)
        }


def read_mat73(path: Path, name: str) -> NDArray[Any]:
    with h5py.File(path, "r") as file:
        array = np.asarray(file[name][()])
    if array.dtype.names:
        array = array["real"] + 1j * array["imag"]
    return array.T  # HDF5 lists MATLAB's axes last to first


def _stored_in_hdf5(item: Any) -> Stored:
    kind = item.attrs.get("MATLAB_class", "value without a class")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if not isinstance(item, h5py.Dataset):
        return _stored((1, 1), "sparse" if "MATLAB_sparse" in item.attrs else "struct")
    if item.external or item.is_virtual:
        return _stored((1, 1), "reference to another file")
    # An empty array is stored as the list of its sizes.
    return _stored((0, 0) if item.attrs.get("MATLAB_empty") else item.shape[::-1], kind)


def _stored(shape: tuple[int, ...], kind: str) -> Stored:
    mend = MENDS.get(kind, "Save an array of class double or single")
    return Stored(shape, "" if kind in NUMERIC_CLASSES else f"is a MATLAB {kind}. {mend}", from_matlab=True)
