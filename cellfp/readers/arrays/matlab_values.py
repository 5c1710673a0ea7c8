"""The arrays inside a MATLAB value, whichever version of the file it came from.

A struct's field is named with a dot. The elements of a cell or struct array are joined into one array, whose
axes are an element's and then the container's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellfp.readers.arrays.headers import Stored, shape_text

NUMERIC_CLASSES = {"double", "single"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
CELLS = ""  # a cell array is treated as a struct array with this one field


@dataclass(frozen=True)
class Value:
    kind: str  # MATLAB's class
    shape: tuple[int, ...] = (1, 1)
    numbers: Callable[[], NDArray[Any]] = lambda: np.empty(0)
    # For each field, its value in every element, with the first index running fastest.
    fields: Callable[[], dict[str, list["Value"]]] = dict

    @property
    def stored(self) -> Stored:
        stored = Stored(self.shape, from_matlab=True, is_boolean=self.kind == "logical")
        if self.kind in ("struct", "cell"):
            return replace(stored, container=self.kind)
        if self.kind in NUMERIC_CLASSES or stored.is_boolean:
            return stored
        mend = "Save it as full(...)" if self.kind == "sparse" else "Save an array of class double or single"
        return replace(stored, obstacle=f"is a MATLAB {self.kind}. {mend}")


class Array(NamedTuple):
    stored: Stored
    read: Callable[[], NDArray[Any]]


def variable_of(name: str) -> str:
    return name.partition(".")[0]


def arrays_in(value: Value, name: str) -> dict[str, Array]:
    """The value itself, and all that it holds, by their dotted names."""
    arrays = {name: Array(value.stored, value.numbers)}
    if 0 in value.shape:
        return arrays
    for field, elements in value.fields().items():
        inside = [arrays_in(element, name if field == CELLS else f"{name}.{field}") for element in elements]
        for inner in dict.fromkeys(inner for found in inside for inner in found):
            arrays[inner] = _joined([found.get(inner) for found in inside], value)
    return arrays


def _joined(elements: list[Array | None], container: Value) -> Array:
    first, outer = next(element for element in elements if element), container.shape
    if math.prod(outer) == 1 or all(element and element.stored.container for element in elements):
        return first

    def refused(place: int, complaint: str) -> Array:
        index = ", ".join(str(i + 1) for i in np.unravel_index(place, outer, order="F"))
        obstacle = f"lies in a MATLAB {container.kind} array whose element ({index}) {complaint}"
        return Array(Stored(outer, obstacle, from_matlab=True), first.read)

    arrays = []
    for place, element in enumerate(elements):
        if element is None or element.stored.container:
            return refused(place, "is built unlike the others. Give every element the same fields")
        if element.stored.obstacle:
            return refused(place, element.stored.obstacle)
        if element.stored.shape != first.stored.shape:
            sizes = f"is {shape_text(element.stored.shape)}, and the first {shape_text(first.stored.shape)}"
            return refused(place, f"{sizes}. Give all one size, with zeros for a channel that is absent")
        arrays.append(element)
    shape = first.stored.shape + outer
    while shape[-1] == 1:
        shape = shape[:-1]
    return Array(
        replace(first.stored, shape=shape, is_joined=True),
        lambda: np.stack([array.read() for array in arrays], axis=-1).reshape(shape, order="F"),
    )
