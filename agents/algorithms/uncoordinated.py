"""No messages: fractional power control, and each cell's best schedule at those powers."""

from functools import cached_property

import numpy as np

from cellfp.agents.algorithm import Algorithm, Cell, Decision, Interferers, Settings, Victims, setting
from cellfp.agents.kernels.lone_cell import lone_rate, reschedule
from cellfp.keys.units import Decibels
from cellfp.network.arrays import Reals

PASSES = 2  # greedy selection, then one chance to replace each user
COMPENSATION, FULL_POWER_SNR_DB = 0.35, 10.0


def fractional_powers(
    cell: Cell, compensation: float = COMPENSATION, full_power_snr_db: float = FULL_POWER_SNR_DB
) -> Reals:
    """3GPP's open loop, P = min(P_max, P_0 + alpha * path loss) in dB, for each of the cell's users.

    P_0 is given as the SNR at which a user reaches P_max, which holds for channels in any unit.
    """
    snr = (np.abs(cell.own) ** 2).mean(axis=(1, 2)) * (1 + cell.background)  # over thermal noise alone
    return np.asarray(np.maximum(snr / 10 ** (full_power_snr_db / 10), 1) ** -compensation)


class Uncoordinated(Algorithm):
    sends_decisions = False
    sends_feedback = False

    class Settings(Settings):
        """Fractional power control for the `uncoordinated` scheduler."""

        compensation: float = setting(
            COMPENSATION, "3GPP's alpha: the share of path loss, in dB, that power makes up for.", ge=0, le=1
        )
        full_power_snr: Decibels = setting(
            f"{FULL_POWER_SNR_DB:g} dB",
            "Users with at most this SNR per antenna at full power use full power.",
            ge=-300,
            le=300,
        )

    def start(self) -> Decision:
        return self._choice[0]

    def receive(self, heard: Interferers) -> None:
        """There is nothing to hear."""

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        return self._choice

    @cached_property
    def _choice(self) -> tuple[Decision, float]:
        cell = self.cell
        amplitudes = np.sqrt(
            fractional_powers(cell, cell.settings.compensation, cell.settings.full_power_snr)
        )
        channels = cell.own * amplitudes[:, None, None]
        users, beams = self.decision.users[:0], self.decision.beams[:0]
        for _ in range(PASSES):
            users, beams = reschedule(channels, cell.weights, users, beams)
        rate = lone_rate(channels, cell.weights, users, beams)
        return Decision(users, beams * amplitudes[users, None]), rate
