"""The names by which a scenario asks for an algorithm."""

import re

from cellfp.agents import registry
from cellfp.errors import InputError
from cellfp.scenario.problems import nearest

BUILT_IN = tuple(registry.BUILT_IN)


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
