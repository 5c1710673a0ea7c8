"""Which kind of array file this is. Its first bytes decide, not its name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from cellfp.errors import InputError
from cellfp.readers.arrays import matlab_files, matlab_hdf5, numpy_files
from cellfp.readers.arrays.headers import Stored
from cellfp.readers.text import read_start


class Format(NamedTuple):
    list: Callable[[Path], dict[str, Stored]]
    read: Callable[[Path, str], NDArray[Any]]
    list_inside: Callable[[Path, str], dict[str, Stored]] = lambda path, container: {}


PICKLE_MARKS = [bytes([0x80, protocol]) for protocol in range(2, 6)]
OTHER_FORMATS = {
    b"\x80\x02\x8a\x0al\xfc\x9cF": numpy_files.FROM_PYTORCH,  # its format before zip archives
    b"\x80": "is a pickle, which cellfp never loads. Save the array with numpy.save",
    b"\x89HDF": "is plain HDF5. Save the array with numpy.save, or in MATLAB or Octave with save -v7",
    b"# Created by Octave": "is in Octave's text format. Save it with save -v7",
    b"version https://git-lfs": "is a Git LFS pointer. Fetch the file itself with git lfs pull",
}


def is_array_file(path: Path) -> bool:
    """As opposed to text. It may still be of a kind that is refused."""
    start = read_start(path, 128)
    return _readable(start) is not None or start.startswith((*PICKLE_MARKS, b"\x89HDF"))


def format_of(path: Path) -> Format:
    start = read_start(path, 128)
    if readable := _readable(start):
        return readable
    complaint = next(
        (words for mark, words in OTHER_FORMATS.items() if start.startswith(mark)),
        "is not a .npy, .npz or .mat (v5 to v7.3) file. Save it with numpy.save or MATLAB's save -v7",
    )
    raise InputError(f"{path} {complaint}.")


def _readable(start: bytes) -> Format | None:
    if start.startswith(b"\x93NUMPY"):
        return Format(numpy_files.list_npy, numpy_files.read_npy)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return Format(numpy_files.list_npz, numpy_files.read_npz)
    # A .mat header ends with its version and a mark of the byte order.
    if start[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return Format(matlab_files.list_mat, matlab_files.read_mat, matlab_files.list_inside_mat)
    if start[124:] in (b"\x00\x02IM", b"\x02\x00MI"):
        return Format(matlab_hdf5.list_mat73, matlab_hdf5.read_mat73, matlab_hdf5.list_inside_mat73)
    return None
