"""Arrays of numbers from .npy, .npz and .mat files. A file's first bytes decide its kind, not its name."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.readers import matlab_files, numpy_files
from cellfp.readers.stored import Stored, shape_text
from cellfp.readers.text import read_start

Lister = Callable[[Path], dict[str, Stored]]
Reader = Callable[[Path, str], NDArray[Any]]

MOST_NAMES_SHOWN = 20
OTHER_FORMATS = {
    b"\x80": "is a pickle, which cellfp never loads. Save the array with numpy.save",
    b"\x89HDF": "is plain HDF5. Save the array with numpy.save, or in MATLAB or Octave with save -v7",
    b"# Created by Octave": "is in Octave's text format. Save it with save -v7",
    b"version https://git-lfs": "is a Git LFS pointer. Fetch the file itself with git lfs pull",
}


def read_array(path: Path | str, variable: str | None = None) -> NDArray[Any]:
    """One array of numbers, with the axes that its author saw. `variable` is needed among several."""
    file = ArrayFile(Path(path))
    return file.read(file.choose(variable))


class ArrayFile:
    """A file whose headers have been read, so that sizes are known before any array is unpacked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lister, self._reader = _format(path)
        with self._naming_damage():
            self.stored = lister(path)
        if not self.stored:
            raise InputError(f"{path} holds no arrays. Save them with numpy.savez or MATLAB's save.")

    def label(self, name: str) -> str:
        return f"{name} in {self.path}" if name else str(self.path)

    def choose(self, variable: str | None) -> str:
        """The name of the array that is meant, once its header shows that it can be read."""
        if variable is None and len(self.stored) > 1:
            raise InputError(f"{self.path} holds several arrays. Name one as the variable: {self._names()}.")
        name = next(iter(self.stored)) if variable is None else variable
        if name not in self.stored:
            if numpy_files.UNNAMED in self.stored:
                raise InputError(
                    f'{self.path} holds one array without a name, so there is no "{name}". '
                    "Leave the name out, or save named arrays with numpy.savez."
                )
            raise InputError(f'{self.path} has no array "{name}". Name one of: {self._names()}.')
        stored = self.stored[name]
        if stored.obstacle:
            raise InputError(f"{self.label(name)} {stored.obstacle}.")
        if 0 in stored.shape:
            raise InputError(f"{self.label(name)} is empty ({shape_text(stored.shape)}). Save it again.")
        limits.check_unpacked_size(
            f"{self.label(name)} ({shape_text(stored.shape)})", math.prod(stored.shape)
        )
        return name

    def read(self, name: str) -> NDArray[Any]:
        with self._naming_damage():
            array = self._reader(self.path, name)
            if array.shape != self.stored[name].shape or array.dtype.kind not in "iufc":
                raise ValueError("the data does not match its header")
        return array

    def _names(self) -> str:
        names = [f"{name} ({shape_text(stored.shape)})" for name, stored in self.stored.items()]
        return ", ".join(names[:MOST_NAMES_SHOWN]) + (", ..." if len(names) > MOST_NAMES_SHOWN else "")

    @contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise InputError(f"{self.path} does not fit in memory. Save a smaller part of it.") from None
        except Exception as error:  # on damaged bytes, the three libraries raise nearly every type
            raise InputError(
                f"{self.path} is damaged or cut short ({error}). Copy or save it again."
            ) from None


def _format(path: Path) -> tuple[Lister, Reader]:
    start = read_start(path, 128)
    if start.startswith(b"\x93NUMPY"):
        return numpy_files.list_npy, numpy_files.read_npy
    if start.startswith(b"PK"):
        return numpy_files.list_npz, numpy_files.read_npz
    # A .mat header ends with its version and a mark of the byte order.
    if start[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab_files.list_mat, matlab_files.read_mat
    if start[124:] in (b"\x00\x02IM", b"\x02\x00MI"):
        return matlab_files.list_mat73, matlab_files.read_mat73
    complaint = next(
        (words for mark, words in OTHER_FORMATS.items() if start.startswith(mark)),
        "is not a .npy, .npz or .mat (v5 to v7.3) file. Save it with numpy.save or MATLAB's save -v7",
    )
    raise InputError(f"{path} {complaint}.")
