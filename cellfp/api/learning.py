"""The way to the environment, which needs PettingZoo only once it is called."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cellfp.agents.learning.layout import LISTED_USERS
from cellfp.errors import CellfpWarning, InputError
from cellfp.study.earlier_work.resuming import Source

if TYPE_CHECKING:
    from cellfp.api.environment import Environment


def parallel_env(
    scenario: Source,
    overrides: Mapping[str, Any] | None = None,
    message_size: int = 0,
    *,
    listed_users: int = LISTED_USERS,
) -> "Environment":
    """A PettingZoo parallel environment, with an agent for each station and a step for each slot.

    The scenario's algorithms and its sweep are left out.

    Args:
        scenario: A path, a shipped name, or a mapping with the file's keys.
        overrides: Dotted keys and their values, such as {"backhaul.latency": "5 ms"}.
        message_size: How many numbers each station sends to its peers in a slot.
        listed_users: How many users an observation has places for.
    """
    try:
        from cellfp.api.environment import Environment
    except ModuleNotFoundError as error:
        if str(error.name).partition(".")[0] not in ("pettingzoo", "gymnasium"):
            raise
        raise _NotInstalled(
            'parallel_env needs PettingZoo. Run `pip install pettingzoo`, or `pip install ".[learning]"` '
            "in cellfp's folder."
        ) from None
    environment = Environment(scenario, overrides, message_size, listed_users)
    for warning in environment._warnings:
        warnings.warn(warning, CellfpWarning, stacklevel=2)
    return environment


class _NotInstalled(InputError, ImportError):
    """Programs catch either."""
