"""MATLAB's .mat files of v7.3, through h5py. They are HDF5, which lists MATLAB's axes last to first."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from cellfp.readers.arrays.headers import Stored
from cellfp.readers.arrays.matlab_values import CELLS, Value, arrays_in, variable_of


def list_mat73(path: Path) -> dict[str, Stored]:
    with h5py.File(path, "r") as file:
        return {name: _value(item).stored for name, item in _members(file).items()}


def list_inside_mat73(path: Path, variable: str) -> dict[str, Stored]:
    with h5py.File(path, "r") as file:
        return {name: array.stored for name, array in arrays_in(_value(file[variable]), variable).items()}


def read_mat73(path: Path, name: str) -> NDArray[Any]:
    variable = variable_of(name)
    with h5py.File(path, "r") as file:
        return arrays_in(_value(file[variable]), variable)[name].read()


def _members(group: Any) -> dict[str, Any]:
    # Names with "#" are MATLAB's own bookkeeping, and a link could lead to another file.
    return {
        name: group[name]
        for name in group
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
    }


def _value(item: Any) -> Value:
    kind = item.attrs.get("MATLAB_class", "value without a class")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if "MATLAB_sparse" in item.attrs:
        return Value("sparse")
    if not isinstance(item, h5py.Dataset):
        return _struct(_members(item)) if kind == "struct" else Value("object")
    if item.external or item.is_virtual:
        return Value("reference to another file")
    if item.attrs.get("MATLAB_empty"):  # it is stored as the list of its sizes
        return Value(kind, (0, 0))
    if kind == "cell":
        return Value(kind, item.shape[::-1], fields=lambda: {CELLS: _elements(item)})
    return Value(kind, item.shape[::-1], lambda: _numbers(item))


def _struct(members: dict[str, Any]) -> Value:
    # In a struct array, each field is an array of references that has no class of its own.
    first = next(iter(members.values()), None)
    if isinstance(first, h5py.Dataset) and first.dtype.hasobject and "MATLAB_class" not in first.attrs:
        return Value(
            "struct", first.shape[::-1], fields=lambda: {n: _elements(m) for n, m in members.items()}
        )
    return Value("struct", fields=lambda: {name: [_value(member)] for name, member in members.items()})


def _elements(references: Any) -> list[Value]:
    file = references.file
    return [_value(file[reference]) for reference in references[()].ravel()]


def _numbers(dataset: Any) -> NDArray[Any]:
    array = np.asarray(dataset[()])
    if array.dtype.names:
        array = array["real"] + 1j * array["imag"]
    return array.T
