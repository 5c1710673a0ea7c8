"""WMMSE whose packets leave out the users who have gone silent.

A silent user does not transmit, but its station goes on updating its faint beam. WMMSE does bring users back
from very low powers, and dropping them for good would cost log-utility.
"""

from cellfp.agents.algorithms.wmmse import Wmmse
from cellfp.agents.interface.algorithm import Cell, Decision, Feedback, Interferers, Victims
from cellfp.agents.kernels.silence import audible
from cellfp.base.arrays import Complexes, Integers


class FrugalWmmse(Wmmse):
    lists_all_users = False

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self._with_silent: Decision | None = None

    def receive(self, heard: Interferers) -> Feedback:
        self.decision = self._with_silent or self.decision
        y, d = super().receive(heard)
        assert d is not None
        sent = self._audible_rows(self.decision.beams)
        return Feedback(y.take(sent, axis=0), d[sent])

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        self._with_silent, share = super().transmit(heard)
        users, beams, _ = self._with_silent
        sent = self._audible_rows(beams)
        return Decision(users[sent], beams.take(sent, axis=0)), share

    def _audible_rows(self, new_beams: Complexes) -> Integers:
        users, beams, _ = self.decision
        return audible(self.cell.weights, users, self._receivers.sinr, beams, new_beams).nonzero()[0]
