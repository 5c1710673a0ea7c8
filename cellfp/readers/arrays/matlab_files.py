"""MATLAB's .mat files up to v7, through SciPy."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray
from scipy.io.matlab import varmats_from_mat

from cellfp.readers.arrays.headers import Stored
from cellfp.readers.arrays.matlab_values import CELLS, Array, Value, arrays_in, variable_of


def list_mat(path: Path) -> dict[str, Stored]:
    try:
        variables = _variables(str(path))
    except TypeError:  # SciPy cannot list an object, such as a string or a table, and so not its file
        with path.open("rb") as file:
            variables = [found for name, part in varmats_from_mat(file) for found in _alone(name, part)]
    return {name: value.stored for name, value in variables if not name.startswith("__")}


def list_inside_mat(path: Path, variable: str) -> dict[str, Stored]:
    return {name: array.stored for name, array in _arrays(path, variable).items()}


def read_mat(path: Path, name: str) -> NDArray[Any]:
    return _arrays(path, variable_of(name))[name].read()


def _variables(file: Any) -> list[tuple[str, Value]]:
    listed = scipy.io.whosmat(file, appendmat=False)
    return [(name, Value(kind, tuple(shape))) for name, shape, kind in listed]


def _alone(name: str, part: Any) -> list[tuple[str, Value]]:
    """From a file of one variable."""
    try:
        return _variables(part)
    except TypeError:
        if name == "None":  # before SciPy 1.18, an object's name is its first field
            name = scipy.io.loadmat(part)[name][0][0].decode("latin1")
        return [(name, Value("object"))]


def _arrays(path: Path, variable: str) -> dict[str, Array]:
    loaded = scipy.io.loadmat(str(path), appendmat=False, variable_names=[variable])[variable]
    return arrays_in(_value(loaded), variable)


def _value(loaded: Any) -> Value:
    if hasattr(loaded, "toarray"):  # SciPy lists a sparse matrix of booleans as logical, so it gets read
        return Value("sparse", loaded.shape, loaded.toarray)
    if type(loaded) is not np.ndarray:
        return Value("object")
    if loaded.dtype.hasobject:
        parts = {name: loaded[name] for name in loaded.dtype.names or ()} or {CELLS: loaded}
        return Value(
            "cell" if CELLS in parts else "struct",
            loaded.shape,
            fields=lambda: {name: list(map(_value, part.ravel("F"))) for name, part in parts.items()},
        )
    return Value("double" if loaded.dtype.kind in "biufc" else "char", loaded.shape, lambda: loaded)
