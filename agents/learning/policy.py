"""The agent in a study, where it chooses its own actions."""

from abc import abstractmethod
from os import PathLike
from typing import Any, BinaryIO, ClassVar

import numpy as np

from cellfp.agents.interface.scheduler import Slot
from cellfp.agents.learning.agent import Agent
from cellfp.base.arrays import Complexes


class Policy(Agent):
    """The agent of `parallel_env` as an algorithm of a study. Subclass it, and define `act`.

    It is a `Scheduler`, so its instance's attributes are its state. The names below are set on the class.

    Attributes:
        message_size: As in the environment that it was trained in.
        listed_users: Likewise.
        parameters_file: A file of trained parameters, beside the class's module or in the current folder.
            It is read once as the study starts, travels to the actors, and is part of the code's hash.
        parameters: What `load` made of that file. They enter no checkpoint, so do not change them.
        load: A class method that gets the open file, once in each process. By default it reads NumPy's
            .npy as an array, and .npz as a dict of them. For PyTorch it could return `torch.load(file)`.
    """

    parameters_file: ClassVar[str | PathLike[str] | None] = None
    parameters: ClassVar[Any] = None

    __slots__ = ("_slot_under_way",)

    @abstractmethod
    def act(self, observation: Any) -> Any:
        """The action for an observation. Both are as in the environment."""

    @classmethod
    def load(cls, file: BinaryIO) -> Any:
        arrays = np.load(file)
        return arrays if isinstance(arrays, np.ndarray) else dict(arrays)

    def read(self, observation: Any) -> dict[str, Any]:
        """An observation's fields by name."""
        return self._layout.read(observation)

    def random(self, purpose: str = "") -> np.random.Generator:
        """Within `act`: a generator keyed by the seed, the drop, the slot, the station and the purpose."""
        return self._slot_under_way.random(purpose)

    def decide(self, slot: Slot) -> Complexes:
        self._slot_under_way = slot
        return self._schedule(slot, self._layout.checked_action(self.act(self._observation(slot))))
