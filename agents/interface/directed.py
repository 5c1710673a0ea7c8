"""The interface of a scheduler that is decided from outside its station.

Its slot has two steps. Every station that is up reports an observation. One director, in the coordinator,
turns those into an action for each. The station then acts. Both travel at once and for free, past the
backhaul, so they hold only what the codec packs: numbers, text, lists, dicts and arrays.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from cellfp.agents.interface.scheduler import Scheduler, Slot
from cellfp.base.arrays import Complexes, Integers

MOST_SEEN = 10_000_000  # channel coefficients, of a network that is seen whole


class DirectorSetup(NamedTuple):
    seed: int
    drop: int
    users: Integers  # (S,): of each cell
    settings: Any  # the scheduler's `Settings`, checked, if it declares them


class Director(ABC):
    """Its attributes are its state, as a `Scheduler`'s are."""

    def __init__(self, spec: DirectorSetup) -> None:
        self.spec = spec

    @abstractmethod
    def direct(
        self, slot: int, observations: Sequence[Any], held: Sequence[tuple[bytes, bytes]]
    ) -> list[Any]:
        """An action for each station, anything but None.

        One that is down has the observation None, and its action is unused. `held` are the places and beams
        that each has on the air, which stay there while it is down.
        """


class Directed(Scheduler):
    director: ClassVar[type[Director]]
    sees_all: ClassVar[bool] = False  # every station is its peer, without a link. It is never the baseline

    @abstractmethod
    def observe(self, slot: Slot) -> Any:
        """Anything but None."""

    @abstractmethod
    def act(self, slot: Slot, action: Any) -> Complexes:
        """This slot's schedule."""

    def decide(self, slot: Slot) -> Complexes:
        raise NotImplementedError("its station calls `observe` and `act`")
