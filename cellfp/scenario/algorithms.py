"""The names by which a scenario asks for an algorithm."""

import re
from collections.abc import Mapping

from cellfp.agents.algorithms import registry
from cellfp.errors import InputError
from cellfp.scenario.problems import nearest

BUILT_IN = tuple(registry.BUILT_IN)


def class_name(algorithm: type) -> str:
    """How a scenario and its results name a class that was passed as it is."""
    module = "__main__" if algorithm.__module__ == "__mp_main__" else algorithm.__module__
    return f"{module}:{algorithm.__name__}"


def classes_in(*values: object) -> dict[str, type]:
    """Those anywhere in a scenario's mapping or its overrides, by name."""
    found: dict[str, type] = {}
    waiting, seen = list(values), set()
    while waiting:
        value = waiting.pop()
        if isinstance(value, type) and found.setdefault(class_name(value), value) is not value:
            raise InputError(f'two classes are named "{class_name(value)}". Give each a __name__ of its own.')
        if isinstance(value, Mapping | list | tuple) and id(value) not in seen:
            seen.add(id(value))
            waiting += value.values() if isinstance(value, Mapping) else value
    return found


def algorithm_name(written: str) -> str:
    """A built-in's name in its usual spelling, or a user's `module:Class` as it is."""
    if ":" in written:
        return written
    name = re.sub(r"[\s_]+", "-", written.strip().lower())
    if name in BUILT_IN:
        return name
    guess = nearest(name, BUILT_IN)
    raise InputError(
        f'"{written}" is not an algorithm. '
        + (f'Did you mean "{guess}"? ' if guess else "")
        + f"Choose from {', '.join(BUILT_IN)}, or name your own as module:Class."
    )
