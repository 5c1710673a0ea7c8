"""Open-loop power control: P0 plus alpha times the path loss, in dB (TS 38.213, 7.1.1).

Our own choices: the path loss is that of the user's mean gain, and there is no closed loop.
"""

from typing import Any, NamedTuple

import numpy as np

from cellfp.agents.interface.scheduler import CellSetup
from cellfp.base.arrays import Reals

P0_HZ = 180e3  # P0 is for a block at 15 kHz; a wider one gets 2^mu times as much
LEAST_GAIN = 1e-300


class PowerControl(NamedTuple):
    compensation: float
    full_power_snr_db: float = 0.0
    p0_w: float | None = None  # in place of that SNR

    @classmethod
    def of(cls, keys: Any) -> "PowerControl":
        """From the table `[uncoordinated]`."""
        return cls(keys.compensation, keys.full_power_snr, keys.p0 and keys.p0.watts(1))

    def densities(self, snr: Reals, cell: CellSetup) -> Reals:
        """Before the power limit, for users with these mean SNRs at full power."""
        snr = np.maximum(snr, LEAST_GAIN)
        if self.p0_w is None:
            return np.asarray((snr / 10 ** (self.full_power_snr_db / 10)) ** -self.compensation)
        path_gains = snr * (cell.noise_w / cell.max_power_w)
        whole_band_w = self.p0_w * (cell.occupied_hz / P0_HZ)
        return np.asarray(whole_band_w / cell.max_power_w * path_gains**-self.compensation)


FULL_POWER = PowerControl(0.0)
