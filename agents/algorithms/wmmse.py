"""WMMSE, equations (57) and (58): every user has a stream, and scheduling is left to the powers.

It is FP without the matching. Its receiver u and weight d = w (1 + gamma) make FP's y = sqrt(d) u.
"""

from typing import Literal

import numpy as np

from cellfp.agents.algorithms.fp import FractionalProgramming
from cellfp.agents.interface import algorithm
from cellfp.agents.interface.algorithm import (
    Decision,
    Feedback,
    Interferers,
    Victims,
    everyone_at,
    fractional_powers,
    setting,
)
from cellfp.base.arrays import Reals
from cellfp.base.draws import complex_normal


class Wmmse(FractionalProgramming):
    sends_weights = True
    lists_all_users = True

    class Settings(algorithm.Settings):
        """The `wmmse` and `wmmse-frugal` schedulers."""

        start: Literal["power-control", "random"] = setting(
            "power-control",
            "Each user's strongest beam at the default powers of `uncoordinated`; or the paper's random "
            "beams, at full power, which end much lower after 20 rounds or more but can lead after 2 to 5.",
        )

    def start(self) -> Decision:
        """WMMSE turns a strong user down only slowly, so a start at full power makes it a weak baseline."""
        cell, (users, _, tx) = self.cell, self.cell.own.shape
        if cell.settings.start == "random":
            beams = complex_normal(cell.random("start"), (users, tx))
            return Decision(np.arange(users), beams / np.linalg.norm(beams, axis=1, keepdims=True))
        return self._start_with(fractional_powers(cell))

    def _start_with(self, powers: Reals) -> Decision:
        return everyone_at(self.cell, powers)

    def receive(self, heard: Interferers) -> Feedback:
        y = super().receive(heard).y
        d = self.cell.weights[self.decision.users] * (1 + self._receivers.sinr)
        return Feedback(y / np.sqrt(d + (d == 0))[:, None], d)

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        assert heard.d is not None
        scaled = Victims(heard.peers, heard.y * np.sqrt(heard.d)[:, None])
        return self._pairings.refit(self.decision, self._receivers, scaled)
