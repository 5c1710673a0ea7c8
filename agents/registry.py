"""From an algorithm's name to its class."""

import importlib
import sys
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from cellfp.agents import algorithms
from cellfp.agents.algorithm import Algorithm, Settings, declared_settings
from cellfp.agents.codebook import Codebook
from cellfp.agents.guard import guarded
from cellfp.errors import InputError
from cellfp.network.codec import unpack

# Each name's module and class in agents/algorithms. An actor loads only those that it runs.
BUILT_IN = {
    "fp": "fp:FractionalProgramming",
    "fp-plain": "fp_plain:PlainFp",
    "wmmse": "wmmse:Wmmse",
    "wmmse-frugal": "frugal:FrugalWmmse",
    "fixed-interference": "fixed_interference:FixedInterference",
    "priced": "priced:Priced",
    "uncoordinated": "uncoordinated:Uncoordinated",
}
WITH_CODEBOOK = {"fp": "discrete:DiscreteFp"}


class Table(NamedTuple):
    """A scenario's table of settings, and the built-in algorithms that read it."""

    settings: type[Settings]
    readers: list[str]


def find_algorithm(name: str, has_codebook: bool = False, code: bytes | None = None) -> type[Algorithm]:
    """A built-in, or the user's `module:Class`, from its captured code."""
    if name in BUILT_IN:
        module, _, member = (WITH_CODEBOOK if has_codebook else BUILT_IN)[name].partition(":")
        built_in: type[Algorithm] = getattr(
            importlib.import_module(f"{algorithms.__name__}.{module}"), member
        )
        return built_in
    return guarded(_users_class(name, unpack(code) if code else ()), name)


@cache
def settings_tables() -> dict[str, Table]:
    """By the table's name, which is that of the first algorithm with those settings."""
    tables: dict[type[Settings], tuple[str, Table]] = {
        Codebook: ("codebook", Table(Codebook, list(WITH_CODEBOOK)))
    }
    for name in BUILT_IN:
        if settings := declared_settings(find_algorithm(name)):
            first = name.replace("-", "_"), Table(settings, [])
            tables.setdefault(settings, first)[1].readers.append(name)
    return dict(tables.values())


def _users_class(name: str, folders: Sequence[str]) -> type[Algorithm]:
    module, _, member = name.partition(":")
    # Last on the path, where the user's files cannot hide an installed package.
    sys.path += [folder for folder in folders if folder not in sys.path]
    importlib.invalidate_caches()
    try:
        found = getattr(importlib.import_module(module), member, None)
    except Exception as error:
        raise InputError(
            f'algorithm "{name}": importing {module} failed with {type(error).__name__}: {error}. '
            "Write module:Class, with the module installed, beside the scenario or in the current folder."
        ) from None
    if not (isinstance(found, type) and issubclass(found, Algorithm)):
        raise InputError(f'algorithm "{name}": {module} has no subclass of cellfp.Algorithm named {member}.')
    if found.__abstractmethods__:
        raise InputError(f'algorithm "{name}": define {" and ".join(sorted(found.__abstractmethods__))}.')
    return found
