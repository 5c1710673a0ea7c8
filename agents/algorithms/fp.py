"""Algorithms 1 and 2 of the paper on compiled kernels. fp_plain.py spells out the same steps in NumPy."""

from cellfp.agents.interface.algorithm import Algorithm, Cell, Decision, Feedback, Interferers, Victims
from cellfp.agents.kernels.steps import Pairings, Receivers


class FractionalProgramming(Algorithm):
    reads_prices = True

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self._receivers, self._pairings = Receivers(cell), Pairings(cell)

    def receive(self, heard: Interferers) -> Feedback:
        return self._receivers.fit(self.decision, heard)  # (38), (41)

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        self._pairings.weigh(self._receivers, heard)  # (42), (44)
        return self._pairings.match()  # (45)
