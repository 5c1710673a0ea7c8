"""No messages: fractional power control, and each cell's best schedule at those powers."""

from functools import cached_property

import numpy as np

from cellfp.agents.algorithm import Algorithm, Cell, Decision, Interferers, Victims
from cellfp.agents.kernels.lone_cell import lone_rate, reschedule
from cellfp.network.arrays import Reals

PASSES = 2  # greedy selection, then one chance to replace each user


def fractional_powers(cell: Cell, compensation: float = 0.35, full_power_snr_db: float = 10.0) -> Reals:
    """3GPP's open loop, P = min(P_max, P_0 + alpha * path loss) in dB, for each of the cell's users.

    P_0 is given as the SNR at which a user reaches P_max, which holds for channels in any unit.
    """
    snr = (np.abs(cell.own) ** 2).mean(axis=(1, 2)) * (1 + cell.background)  # over thermal noise alone
    return np.asarray(np.maximum(snr / 10 ** (full_power_snr_db / 10), 1) ** -compensation)


class Uncoordinated(Algorithm):
    sends_decisions = False
    sends_feedback = False

    def start(self) -> Decision:
        return self._choice[0]

    def receive(self, heard: Interferers) -> None:
        """There is nothing to hear."""

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        return self._choice

    @cached_property
    def _choice(self) -> tuple[Decision, float]:
        cell = self.cell
        amplitudes = np.sqrt(fractional_powers(cell, **cell.options))
        channels = cell.own * amplitudes[:, None, None]
        users, beams = self.decision.users[:0], self.decision.beams[:0]
        for _ in range(PASSES):
            users, beams = reschedule(channels, cell.weights, users, beams)
        rate = lone_rate(channels, cell.weights, users, beams)
        return Decision(users, beams * amplitudes[users, None]), rate
