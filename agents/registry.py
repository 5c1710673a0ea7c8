"""From an algorithm's name to its class."""

import importlib
import sys
from collections.abc import Sequence

from cellfp.agents.algorithm import Algorithm
from cellfp.agents.guard import guarded
from cellfp.errors import InputError

# By import path, so that an actor loads only the algorithms that it runs.
BUILT_IN = {
    "fp": "cellfp.agents.algorithms.fp:FractionalProgramming",
    "wmmse": "cellfp.agents.algorithms.wmmse:Wmmse",
    "wmmse-frugal": "cellfp.agents.algorithms.frugal:FrugalWmmse",
    "fixed-interference": "cellfp.agents.algorithms.fixed_interference:FixedInterference",
    "priced": "cellfp.agents.algorithms.priced:Priced",
    "uncoordinated": "cellfp.agents.algorithms.uncoordinated:Uncoordinated",
}
WITH_CODEBOOK = {"fp": "cellfp.agents.algorithms.discrete:DiscreteFp"}


def find_algorithm(name: str, has_codebook: bool = False, folders: Sequence[str] = ()) -> type[Algorithm]:
    """A built-in, or the user's `module:Class`, which may also lie in one of the folders."""
    if name in BUILT_IN:
        module, _, member = (WITH_CODEBOOK if has_codebook else BUILT_IN)[name].partition(":")
        built_in: type[Algorithm] = getattr(importlib.import_module(module), member)
        return built_in
    return guarded(_users_class(name, folders), name)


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
