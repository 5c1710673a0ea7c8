"""Changing single keys of a scenario by their dotted names, for `--set`, the API and sweeps."""

import os
import tomllib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from cellfp.agents.interface.algorithm import AnyAlgorithm
from cellfp.errors import InputError
from cellfp.keys.units import Power
from cellfp.scenario.algorithms import class_name
from cellfp.scenario.forms import forms_at, is_index
from cellfp.scenario.schema import Scenario

DEEPEST_NESTING = 12


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is TOML or else text, and a list may be written as a,b,c."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not key or not equals:
        raise InputError(f'--set "{setting}": write KEY=VALUE, such as slots=100 or backhaul.latency=5ms.')
    key = key.replace('"', "")  # as in the file's sweep."backhaul.loss"
    forms = forms_at(key)
    value = _toml_or_text(text)
    if forms and all(form.type is str for form in forms):
        return key, value if isinstance(value, str) else text
    takes_list = [bool(form.items) for form in forms] or [key.startswith("sweep.")]
    if all(takes_list) and not isinstance(value, list) and value != text:
        return key, [value]
    if value == text and (all(takes_list) or (any(takes_list) and "," in text)):
        return key, [_toml_or_text(part.strip()) for part in text.split(",")]
    return key, value


def _toml_or_text(text: str) -> Any:
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return parsed["value"] if len(parsed) == 1 else text


def plain(value: Any, depth: int = 0) -> Any:
    """A deep copy in TOML's own types, so that tuples, paths, classes and NumPy values work."""
    if depth > DEEPEST_NESTING:
        raise InputError("lists and tables are nested more deeply than any key allows. Remove some brackets.")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, type) and issubclass(value, AnyAlgorithm):
        return class_name(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    return str(value) if isinstance(value, os.PathLike | Power) else value


def dotted(table: dict[str, Any], prefix: str = "", whole: Collection[str] = ()) -> Iterator[tuple[str, Any]]:
    """The keys of nested tables as dotted names. An empty table, or one named in `whole`, is a value."""
    for name, value in table.items():
        if isinstance(value, dict) and value and prefix + name not in whole:
            yield from dotted(value, f"{prefix}{name}.", whole)
        else:
            yield prefix + name, value


def covers(outer: str, inner: str) -> bool:
    return f"{inner}.".startswith(f"{outer}.")


def assign(document: dict[str, Any], key: str, value: Any) -> None:
    """Set one dotted key. A table is merged into what is there, and None restores the default."""
    if isinstance(value, dict):
        for name, item in value.items():
            assign(document, f"{key}.{name}", item)
        return
    parts = key.split(".")
    holder: Any = document
    for depth, part in enumerate(parts):
        parent = ".".join(parts[:depth])
        last = depth == len(parts) - 1
        leads_to_list = not last and is_index(parts[depth + 1])
        fresh: Any = [] if leads_to_list else {}
        if isinstance(holder, dict):
            place: Any = part
            if holder.get(part) is None:
                holder[part] = _default_list(parts[: depth + 1]) if leads_to_list else fresh
        elif not isinstance(holder, list):
            raise InputError(f"{key}: {parent} holds a single value. Set {parent} itself.")
        elif is_index(part) and int(part) <= len(holder):
            place = int(part)
            if place == len(holder):
                holder.append(fresh)
        else:
            raise InputError(
                f"{key}: {parent} is a list of {len(holder)}. Name an item by its place, as in {parent}.0."
            )
        if last:
            holder[place] = value
        elif leads_to_list and isinstance(holder[place], dict):
            holder[place] = [holder[place]]  # a list's only table, written without the list
        holder = holder[place]


def _default_list(parts: list[str]) -> list[Any]:
    default: Any = Scenario()
    for part in parts:
        default = getattr(default, part, None)
    return list(default) if isinstance(default, list) else []
