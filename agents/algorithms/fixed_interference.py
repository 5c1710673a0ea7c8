"""The paper's fixed-interference baseline, which alternates two stages.

Every round is a WMMSE step on the scheduled users' beams and powers. It serves the whole network's weighted
sum rate, so Y travels beside (s, V), as in FP. In some early rounds a cell then picks its users again,
against the interference that it last heard and blind to what they cost its peers.
"""

import math

import numpy as np

from cellfp.agents.algorithms.fp import FractionalProgramming
from cellfp.agents.interface.algorithm import (
    Cell,
    Decision,
    Victims,
    fractional_powers,
)
from cellfp.agents.kernels.lone_cell import LoneCell
from cellfp.base.arrays import Complexes, Reals

MOVE_CHANCE = 0.5  # cells that all reschedule at once chase each other in circles
SCHEDULING_SHARE = 0.2  # of the rounds; in the rest, beams and powers settle


class FixedInterference(FractionalProgramming):
    reads_outgoing = True

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self._moves = cell.random("moves").random(cell.rounds + 1) < MOVE_CHANCE
        self._moves[1 + math.ceil(SCHEDULING_SHARE * cell.rounds) :] = False
        # WMMSE moves a strong user's power slowly, so the power at which it joins matters. It backs off no
        # further than to where its peers together hear it at the level of the noise.
        leaks = (np.abs(cell.outgoing) ** 2).mean(axis=(2, 3)).sum(axis=1)
        self._join_at(np.maximum(fractional_powers(cell), 1 / np.maximum(leaks, 1)))

    def start(self) -> Decision:
        return self._rescheduled(self.decision, None)

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        refitted, share = self._pairings.refit(self.decision, self._receivers, heard)
        if not self._moves[self.round]:
            return refitted, share
        return self._rescheduled(refitted, self._receivers.root), share

    def _start_with(self, powers: Reals) -> Decision:
        self._join_at(powers)
        return super()._start_with(powers)

    def _join_at(self, powers: Reals) -> None:
        self._amplitudes = np.sqrt(powers)[:, None]
        self._channels = self.cell.own * self._amplitudes[:, None]

    def _rescheduled(self, decision: Decision, root: Complexes | None) -> Decision:
        """Newcomers join at their starting power. Those who stay keep what WMMSE gave them."""
        amplitudes, (users, beams, _) = self._amplitudes, decision
        cell = LoneCell(self._channels, self.cell.weights, root)
        chosen, directions, _ = cell.reschedule(Decision(users, beams / amplitudes[users]))
        by_user = np.empty((len(amplitudes), beams.shape[1]), np.complex128)
        by_user[chosen] = directions * amplitudes[chosen]
        by_user[users] = beams
        return Decision(chosen, by_user[chosen])
