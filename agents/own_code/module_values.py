"""The values in a user's modules that the text of their files does not show."""

import os
import pickletools
import re
import reprlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from cellfp.agents.own_code.captured import Captured, Copy
from cellfp.agents.own_code.class_digest import value_digest

SCALAR = int | float | complex | str | bytes | np.generic | None
QUOTED_WORD = re.compile(rb"""["'](\w\w+)(?=["'])""")


def outside_values(captured: Captured) -> dict[str, str]:
    """By name, a hash of each value that a module holds once it is imported, as from a file of data.

    What a function reads later cannot be seen, except for the environment's variables that the code names.
    """
    found = {f"${name}": value_digest(value) for name, value in named_environment(captured).items()}
    for name in captured.sources:
        members = vars(module) if (module := sys.modules.get(f"{captured.token}.{name}")) else {}
        for member, value in list(members.items()):
            if not member.startswith("__") and not isinstance(value, ModuleType) and value is not os.environ:
                found[f"{name}.{member}"] = value_digest(value, captured.token)
    return dict(sorted(found.items()))


def named_environment(captured: Captured) -> dict[str, str]:
    texts = [source.text for source in captured.sources.values() if source.text]
    if not any(
        word in text for text in (*texts, captured.pickled or b"") for word in (b"environ", b"getenv")
    ):
        return {}
    named = {word.decode() for text in texts for word in QUOTED_WORD.findall(text)}
    named |= {item for _, item, _ in pickletools.genops(captured.pickled or b".") if isinstance(item, str)}
    return {name: os.environ[name] for name in named & os.environ.keys()}


def ignored_values(captured: Captured) -> Iterator[str]:
    """Warns where a program has changed a module in memory, since a run takes the module from its file."""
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
