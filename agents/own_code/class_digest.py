"""A hash of a class that has no file, which is the same in each process that defines it alike.

Its pickle will not do: that holds addresses, the numbers of a notebook's cells, and sets in any order.
"""

import hashlib
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from pydantic import BaseModel

# What Python and pydantic derive from the rest of a class, or from where it was written.
DERIVED = (
    "_abc_",
    "__pydantic",
    "__signature__",
    "__firstlineno__",
    "__module__",
    "__slotnames__",
    "__dict__",
)


def class_digest(algorithm: type) -> bytes:
    return hashlib.blake2b(repr(_Describer().described(algorithm)).encode()).digest()


def value_digest(value: Any, token: str | None = None) -> str:
    """`token` names a copy of the user's modules. Its classes and functions count by what they hold."""
    try:
        text = repr(_Describer(token).described(value))
    except RecursionError:  # too deep to compare, so it is like no other
        return uuid.uuid4().hex
    return hashlib.blake2b(text.replace(token or "", "").encode(), digest_size=8).hexdigest()


def importable_name(value: Any) -> str | None:
    """`module:name`, if that leads to this very module, class or function."""
    if isinstance(value, ModuleType):
        return None if value.__name__ == "__main__" else f"{value.__name__}:"
    if not callable(value):
        return None
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not (isinstance(module, str) and isinstance(name, str)) or module == "__main__":
        return None
    found: Any = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module}:{name}" if found is value else None


def codes_within(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_within(constant)


class _Describer:
    def __init__(self, token: str | None = None) -> None:
        self._token = token
        self._open: list[int] = []
        self._defined: dict[int, tuple[int, Any]] = {}

    def described(self, value: Any) -> Any:
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return value
        name = importable_name(value)
        if name and not (self._token and name.startswith(self._token) and callable(value)):
            return name
        if self._token and isinstance(value, CodeType):
            return None  # the files' text stands for it
        if id(value) in self._open:
            return "cycle", self._open.index(id(value))
        if id(value) in self._defined:
            return "again", self._defined[id(value)][0]
        if isinstance(value, type | FunctionType):
            self._defined[id(value)] = len(self._defined), value
        self._open.append(id(value))
        parts = [self.described(part) for part in _parts(value, with_globals=not self._token)]
        self._open.pop()
        return type(value).__name__, sorted(parts, key=repr) if isinstance(value, set | frozenset) else parts


def _parts(value: Any, with_globals: bool) -> list[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [value.dtype.str, value.shape, hashlib.blake2b(value.tobytes()).digest()]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, FunctionType):
        names = sorted({name for code in codes_within(value.__code__) for name in code.co_names})
        used = {name: value.__globals__[name] for name in names if with_globals and name in value.__globals__}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, _enclosed(value), used, vars(value)]
    if isinstance(value, type):
        members = {name: item for name, item in sorted(vars(value).items()) if not name.startswith(DERIVED)}
        fields = value.model_fields if issubclass(value, BaseModel) else {}
        defaults = {name: (field.default, field.default_factory) for name, field in fields.items()}
        return [value.__name__, value.__bases__, members, defaults]
    if hasattr(value, "py_func"):  # compiled by Numba
        return [value.py_func, getattr(value, "targetoptions", None)]
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    with suppress(Exception):  # what cannot be pickled counts by its type alone
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
    return []


def _enclosed(function: FunctionType) -> list[Any]:
    contents = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            contents.append(cell.cell_contents)
    return contents
