"""Warns where a program has changed a module in memory, since a run takes the module from its file."""

import reprlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from cellfp.agents.hosting.captured import Captured, Copy

SCALAR = int | float | complex | str | bytes | np.generic | None


def ignored_values(captured: Captured) -> Iterator[str]:
    copy = Copy(captured.token, captured.sources.get, captured.folders)
    for name, source in captured.sources.items():
        imported = sys.modules.get(name)
        is_calling = getattr(getattr(imported, "__spec__", None), "_initializing", False)
        if getattr(imported, "__file__", None) != source.path or is_calling:
            continue
        with suppress(Exception):  # a module that fails is reported when the algorithm imports it
            copied = copy.module(name)
            for place, held, written in _differences(name, imported, copied):
                yield (
                    f"{place} is {reprlib.repr(held)} in this program, but {reprlib.repr(written)} in "
                    f"{source.path}, and the file is what runs. To vary a value, use [options]; "
                    "after an edit, reload the module."
                )


def _differences(place: str, imported: Any, copied: Any) -> Iterator[tuple[str, Any, Any]]:
    for name in dir(copied):
        written = getattr(copied, name, None)
        held = getattr(imported, name, written)
        if name.startswith("__") or held is written:
            continue
        if isinstance(held, type) and isinstance(written, type):
            if not isinstance(copied, type):
                yield from _differences(f"{place}.{name}", held, written)
        elif _comparable(held) != _comparable(written):
            yield f"{place}.{name}", held, written


def _comparable(value: Any) -> Any:
    """Data by its content, a function by the file that defines it, and anything else as alike."""
    if isinstance(value, SCALAR):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.hasobject or value.tobytes()
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return [_comparable(item) for item in value]
    return value.__code__.co_filename if isinstance(value, FunctionType) else None
