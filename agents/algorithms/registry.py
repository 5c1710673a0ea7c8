"""From an algorithm's name to its class."""

import importlib
import platform
import weakref
from collections import Counter
from functools import cache, lru_cache
from typing import NamedTuple

from cellfp.agents import algorithms
from cellfp.agents.algorithms.codebook import Codebook
from cellfp.agents.interface.algorithm import AnyAlgorithm, Settings, declared_settings
from cellfp.agents.interface.checks import guarded
from cellfp.agents.own_code.captured import Captured, Copy, forget_copy
from cellfp.errors import InputError, RunError

# Each name's module and class in agents/algorithms. An actor loads only those that it runs.
BUILT_IN = {
    "fp": "fp:FractionalProgramming",
    "fp-plain": "fp_plain:PlainFp",
    "wmmse": "wmmse:Wmmse",
    "wmmse-frugal": "frugal:FrugalWmmse",
    "fixed-interference": "fixed_interference:FixedInterference",
    "priced": "priced:Priced",
    "pipelined": "pipelined.scheduler:Pipelined",
    "local": "local.scheduler:Local",
    "uncoordinated": "uncoordinated:Uncoordinated",
    "central": "central:Central",
}
WITH_CODEBOOK = ["fp"]
# A name's second class, and the keys of which one calls for it.
VARIANTS = {
    "fp": ("discrete:DiscreteFp", {"codebook"}),
    "uncoordinated": ("open_loop:OpenLoop", {"grants", "p0"}),
}
COPIES_KEPT = 32
# By token: users' classes that run as they are, in this process alone.
HELD: weakref.WeakValueDictionary[str, type[AnyAlgorithm]] = weakref.WeakValueDictionary()
_loads = Counter[str]()


class Table(NamedTuple):
    """A scenario's table of settings, and the built-in algorithms that read it."""

    settings: type[Settings]
    readers: list[str]


def calls_for_variant(name: str, **is_set: bool) -> bool:
    return name in VARIANTS and any(is_set[key] for key in VARIANTS[name][1])


def find_algorithm(name: str, is_variant: bool = False, code: bytes | None = None) -> type[AnyAlgorithm]:
    """A built-in, or the user's `module:Class`, from its captured code."""
    if name in BUILT_IN:
        module, _, member = (VARIANTS[name][0] if is_variant else BUILT_IN[name]).partition(":")
        built_in: type[AnyAlgorithm] = getattr(
            importlib.import_module(f"{algorithms.__name__}.{module}"), member
        )
        return built_in
    assert code, "a user's algorithm is captured before it is planned"
    return _users_class(name, code)


@cache
def settings_tables() -> dict[str, Table]:
    """By the table's name, which is that of the first algorithm with those settings."""
    tables: dict[type[Settings], tuple[str, Table]] = {Codebook: ("codebook", Table(Codebook, WITH_CODEBOOK))}
    for name in BUILT_IN:
        if settings := declared_settings(find_algorithm(name)):
            first = name.replace("-", "_"), Table(settings, [])
            tables.setdefault(settings, first)[1].readers.append(name)
    return dict(tables.values())


def checked_class(name: str, found: object) -> type[AnyAlgorithm]:
    module, _, member = name.partition(":")
    if not (isinstance(found, type) and issubclass(found, AnyAlgorithm)):
        raise InputError(
            f'algorithm "{name}": {module} has no subclass of cellfp.Algorithm named {member}, '
            "nor of cellfp.Scheduler."
        )
    if missing := getattr(found, "__abstractmethods__", ()):
        raise InputError(f'algorithm "{name}": define {" and ".join(sorted(missing))}.')
    return found


@lru_cache(COPIES_KEPT)
def _users_class(name: str, code: bytes) -> type[AnyAlgorithm]:
    captured = Captured.unpacked(code)
    if captured.obstacle:
        return guarded(HELD[captured.token], name)
    copy = Copy(captured.token, captured.sources.get, captured.folders)
    try:
        found = copy.unpickled(captured.pickled) if captured.pickled else copy.member(*name.split(":"))
    except Exception as error:
        raise RunError(
            f'algorithm "{name}" cannot be loaded on {platform.node()}: {type(error).__name__}: {error}. '
            "Its code travels, but the libraries and the data files that it uses must be on every node."
        ) from None
    algorithm = guarded(found, name)
    _loads[captured.token] += 1
    weakref.finalize(algorithm, _unload, captured.token)
    return algorithm


def _unload(token: str) -> None:
    """A copy's modules may hold much, such as a model, and each run has a copy of its own."""
    _loads[token] -= 1
    if not _loads[token]:
        del _loads[token]
        forget_copy(token)
