"""Arrays of numbers from .npy, .npz and .mat files."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.readers.arrays import numpy_files
from cellfp.readers.arrays.formats import format_of
from cellfp.readers.arrays.headers import shape_text
from cellfp.readers.arrays.matlab_values import variable_of

MOST_NAMES_SHOWN = 20


def read_array(path: Path | str, variable: str | None = None) -> NDArray[Any]:
    """One array of numbers, with the axes that its author saw. `variable` is needed among several."""
    file = ArrayFile(Path(path))
    return file.read(file.choose(variable))


class ArrayFile:
    """A file whose headers have been read, so that sizes are known before any array is unpacked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._format = format_of(path)
        self._opened: set[str] = set()
        with self._naming_damage():
            self.stored = self._format.list(path)
        if not self.stored:
            raise InputError(f"{path} holds no arrays. Save them with numpy.savez or MATLAB's save.")

    def label(self, name: str) -> str:
        return f"{name} in {self.path}" if name else str(self.path)

    def choose(self, variable: str | None, may_be_boolean: bool = False) -> str:
        """The name of the array that is meant, once its header shows that it can be read."""
        if variable is None and len(self.stored) > 1:
            raise InputError(
                f"{self.path} holds several arrays. Name one as the variable: {self._listed(self.stored)}."
            )
        name = next(iter(self.stored)) if variable is None else variable
        self._open(variable_of(name))
        if name not in self.stored:
            if numpy_files.UNNAMED in self.stored:
                raise InputError(
                    f'{self.path} holds one array without a name, so there is no "{name}". '
                    "Leave the name out, or save named arrays with numpy.savez."
                )
            raise InputError(f'{self.path} has no array "{name}". Name one of: {self._listed(self.stored)}.')
        stored = self.stored[name]
        if stored.container and 0 not in stored.shape:
            fields = self._listed(field for field in self.stored if field.startswith(f"{name}."))
            mend = f"Name one of its fields: {fields}" if fields else "Save an array of numbers"
            raise InputError(f"{self.label(name)} is a MATLAB {stored.container}. {mend}.")
        if stored.is_boolean and not may_be_boolean:
            raise InputError(f"{self.label(name)} holds only true and false. Name an array of numbers.")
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
            array = self._format.read(self.path, name)
            if array.shape != self.stored[name].shape or array.dtype.kind not in "biufc":
                raise ValueError("the data does not match its header")
        return array

    def _open(self, variable: str) -> None:
        """Only the struct or cell array that is asked for, since to list one may mean to unpack it."""
        if variable in self.stored and self.stored[variable].container and variable not in self._opened:
            self._opened.add(variable)
            with self._naming_damage():
                inside = self._format.list_inside(self.path, variable)
            self.stored = inside | self.stored | inside  # first in a message's list

    def _listed(self, chosen: Iterable[str]) -> str:
        names = [f"{n} ({self.stored[n].container or shape_text(self.stored[n].shape)})" for n in chosen]
        return ", ".join(names[:MOST_NAMES_SHOWN]) + (", ..." if len(names) > MOST_NAMES_SHOWN else "")

    @contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except MemoryError:
            raise InputError(f"{self.path} does not fit in memory. Save a smaller part of it.") from None
        except Exception as error:  # on damaged bytes, the three libraries raise nearly every type
            raise InputError(
                f"{self.path} is damaged or cut short ({error}). Copy or save it again."
            ) from None
