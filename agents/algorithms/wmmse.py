"""WMMSE, equations (57) and (58): every user has a stream, and scheduling is left to the powers.

It is FP without the matching. Its receiver u and weight d = w (1 + gamma) make FP's y = sqrt(d) u.
"""

import numpy as np

from cellfp.agents.algorithm import Cell, Decision, Feedback, Interferers, Victims, strongest_beams
from cellfp.agents.algorithms.fp import FractionalProgramming
from cellfp.agents.algorithms.uncoordinated import fractional_powers
from cellfp.agents.kernels.beams import refit
from cellfp.network.arrays import Complexes, Reals
from cellfp.network.draws import complex_normal


class Wmmse(FractionalProgramming):
    sends_weights = True
    lists_all_users = True

    def start(self) -> Decision:
        """WMMSE turns a strong user down only slowly, so a start at full power makes it a weak baseline."""
        cell, (users, _, tx) = self.cell, self.cell.own.shape
        if cell.options.get("start") == "random":
            beams = complex_normal(cell.random("start"), (users, tx))
            return Decision(np.arange(users), beams / np.linalg.norm(beams, axis=1, keepdims=True))
        _, strongest = strongest_beams(cell)
        return Decision(np.arange(users), strongest * np.sqrt(fractional_powers(cell))[:, None])

    def receive(self, heard: Interferers) -> Feedback:
        super().receive(heard)
        d = self.cell.weights[self.decision.users] * (1 + self.sinr)
        return Feedback(self.y / np.sqrt(d + (d == 0))[:, None], d)

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        assert heard.d is not None
        scaled = Victims(heard.peers, heard.y * np.sqrt(heard.d)[:, None])
        return refit_beams(self.cell, self.decision, self.y, self.sinr, scaled)


def refit_beams(
    cell: Cell, decision: Decision, y: Complexes, sinr: Reals, heard: Victims
) -> tuple[Decision, float]:
    """WMMSE's step: each stream keeps its user and gets its best beam. Returns the share of f_q too."""
    users = decision.users
    if not len(users):
        return decision, 0.0
    utilities, beams = np.empty(len(users)), np.empty_like(decision.beams)
    noise = refit(
        cell.own, cell.outgoing, cell.weights, users, y, sinr, heard.peers, heard.y, utilities, beams
    )
    return Decision(users, beams), float(utilities.sum()) - noise
