"""Where each number stands in an observation and in an action. docs/learning.md says what they mean."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cellfp.agents.interface.checked_values import Broken
from cellfp.agents.messages.kinds.own import MOST_BYTES
from cellfp.base.arrays import Reals
from cellfp.errors import InputError
from cellfp.keys import limits

LISTED_USERS = 16
MOST_PEERS = 64  # a station knows its users' gains to at least so many, in a network that has them


@dataclass(frozen=True)
class Layout:
    users: int
    subbands: int
    peers: int
    message_size: int

    @cached_property
    def fields(self) -> dict[str, tuple[slice, tuple[int, ...]]]:
        users, peers = self.users, self.peers
        shapes: dict[str, tuple[int, ...]] = {
            "mask": (users,),
            "weights": (users,),
            "gains": (users, self.subbands),
            "cross_gains": (users, peers),
            "top_weight": (1,),
            "interference": (self.subbands,),
        }
        if self.message_size:
            shapes |= {"heard": (peers,), "ages": (peers,), "messages": (peers, self.message_size)}
        fields, end = {}, 0
        for name, shape in shapes.items():
            fields[name] = slice(end, end := end + math.prod(shape)), shape
        return fields

    @cached_property
    def observation_size(self) -> int:
        return sum(math.prod(shape) for _, shape in self.fields.values())

    @cached_property
    def action_size(self) -> int:
        return self.users * self.subbands + self.message_size

    def read(self, observation: Any) -> dict[str, Any]:
        """Of any array that can be sliced and reshaped, such as a tensor, with any axes in front."""
        if observation.shape[-1:] != (self.observation_size,):
            raise InputError(
                f"an observation has {self.observation_size} numbers on its last axis, "
                f"and this has the shape {tuple(observation.shape)}."
            )
        return {
            name: observation[..., place].reshape(*observation.shape[:-1], *shape)
            for name, (place, shape) in self.fields.items()
        }

    def checked_action(self, action: Any) -> Reals:
        try:
            numbers = np.asarray(action)
        except (TypeError, ValueError, RuntimeError) as error:
            raise Broken(f"the action is no array of numbers ({error})") from None
        if numbers.dtype.kind not in "biuf":
            raise Broken(f"the action must hold real numbers, not {action!r:.60}")
        if numbers.shape != (self.action_size,):
            raise Broken(
                f"the action must have the shape ({self.action_size},), not {numbers.shape}: {self.users} "
                f"listed users x {self.subbands} subbands, and a message of {self.message_size}"
            )
        if not np.isfinite(numbers).all():
            raise Broken("the action must be finite, but it holds NaN or an infinity")
        return numbers.astype(np.float64)


def check_sizes(listed_users: Any, message_size: Any) -> None:
    check_whole("listed_users", listed_users, 1, limits.USERS_IN_A_CELL)
    check_whole("message_size", message_size, 0, MOST_BYTES // 8)


def check_whole(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
