"""NumPy's .npy and .npz files. Nothing is unpickled."""

import zipfile
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from cellfp.errors import InputError
from cellfp.readers.arrays.headers import Stored

UNNAMED = ""  # a .npy file's only array
FROM_PYTORCH = (
    "was saved by PyTorch, as a pickle, which cellfp never loads. "
    'Save the tensor with numpy.save("H.npy", tensor.numpy(force=True))'
)
# Zip archives that are no .npz, by the end of a member's name.
OTHER_ARCHIVES = {
    "/data.pkl": FROM_PYTORCH,
    "/workbook.xml": "is a spreadsheet. Save gains as CSV, and channels with numpy.save",
}


def list_npy(path: Path) -> dict[str, Stored]:
    with path.open("rb") as file:
        return {UNNAMED: _header(file)}


def read_npy(path: Path, name: str) -> NDArray[Any]:
    with path.open("rb") as file:
        array = npy.read_array(file, allow_pickle=False)
        if file.read(1):
            raise ValueError("more data follows its array, as after several calls of numpy.save")
        return array


def list_npz(path: Path) -> dict[str, Stored]:
    stored = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            for end, complaint in OTHER_ARCHIVES.items():
                if member.endswith(end):
                    raise InputError(f"{path} {complaint}.")
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    stored[member.removesuffix(".npy")] = _header(file)
    return stored


def read_npz(path: Path, name: str) -> NDArray[Any]:
    with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as file:
        return npy.read_array(file, allow_pickle=False)


def _header(file: IO[bytes]) -> Stored:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return Stored(
            shape, "holds pickled Python objects, which cellfp never loads. Save one array of numbers"
        )
    obstacle = "" if dtype.kind in "biufc" else f"holds values of type {dtype}. Save numbers"
    return Stored(shape, obstacle, is_boolean=dtype.kind == "b")
