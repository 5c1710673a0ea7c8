"""No messages: fractional power control, and each cell's best schedule at those powers."""

from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, model_validator

from cellfp.agents.interface import algorithm
from cellfp.agents.interface.algorithm import (
    COMPENSATION,
    FULL_POWER_SNR_DB,
    Algorithm,
    Decision,
    Interferers,
    Victims,
    fractional_powers,
    setting,
)
from cellfp.agents.kernels.lone_cell import LoneCell
from cellfp.errors import InputError
from cellfp.keys.units import Decibels, Power

PASSES = 2  # greedy selection, then one chance to replace each user
HIGHEST_P0_W = 0.252  # 24 dBm: p0-NominalWithGrant in TS 38.331


def _total(p0: Power) -> Power:
    if "/" in p0.unit:
        raise InputError(f'"{p0}" is a density. Write the power of one resource block, such as "-86 dBm".')
    if p0.watts(1) > HIGHEST_P0_W:
        raise InputError(f'"{p0}" is above the 24 dBm that NR allows. Is a minus missing, as in "-86 dBm"?')
    return p0


class Uncoordinated(Algorithm):
    sends_decisions = False
    sends_feedback = False
    most_rounds = 1

    class Settings(algorithm.Settings):
        """Fractional power control for the `uncoordinated` scheduler."""

        compensation: float = setting(
            COMPENSATION,
            "3GPP's alpha: the share of path loss, in dB, that power makes up for. "
            "Left out beside `p0`, it is 1, as in NR.",
            ge=0,
            le=1,
        )
        full_power_snr: Decibels = setting(
            f"{FULL_POWER_SNR_DB:g} dB",
            "Users with at most this SNR per antenna at full power use full power.",
            ge=-300,
            le=300,
        )
        p0: Annotated[Power, AfterValidator(_total)] | None = setting(
            None, "[P0 of TS 38.213](nr.md#power-control), in place of `full_power_snr`."
        )

        @model_validator(mode="before")
        @classmethod
        def _with_alpha_of_nr(cls, keys: Any) -> Any:
            """An absent alpha is 1 (P0-PUSCH-AlphaSet in TS 38.331)."""
            return {"compensation": 1.0} | keys if isinstance(keys, dict) and keys.get("p0") else keys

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
        alone = LoneCell(cell.own * amplitudes[:, None, None], cell.weights)
        choice = Decision(self.decision.users[:0], self.decision.beams[:0])
        for _ in range(PASSES):
            choice = alone.reschedule(choice)
        return Decision(choice.users, choice.beams * amplitudes[choice.users, None]), alone.rate(choice)
