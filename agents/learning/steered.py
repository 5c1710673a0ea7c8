"""The agent in an environment, where its actions come from outside the run."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from cellfp.agents.interface.directed import Directed, Director
from cellfp.agents.interface.scheduler import Slot
from cellfp.agents.learning.agent import Agent
from cellfp.base.arrays import Complexes, Reals


class Relay(Director):
    def direct(
        self, slot: int, observations: Sequence[Any], held: Sequence[tuple[bytes, bytes]]
    ) -> list[Any]:
        """The environment holds back the call that carries these, and puts the actions in their place."""
        return list(observations)


class Steered(Agent, Directed):
    director = Relay

    def observe(self, slot: Slot) -> Any:
        return self._observation(slot)

    def act(self, slot: Slot, action: Reals) -> Complexes:
        return self._schedule(slot, action)


@cache
def steered(listed_users: int, message_size: int) -> type[Steered]:
    return type("Steered", (Steered,), {"listed_users": listed_users, "message_size": message_size})
