"""`uncoordinated` with NR grants or P0: open-loop power control, and each cell's best schedule under it."""

import numpy as np

from cellfp.agents.algorithms.uncoordinated import PASSES, Uncoordinated
from cellfp.agents.interface.scheduler import CellSetup, Scheduler, Slot
from cellfp.agents.kernels.best_grants import Rules, improve_grants
from cellfp.agents.kernels.best_response import respond
from cellfp.agents.kernels.covariance import roots_of, whitened
from cellfp.agents.kernels.streams import EMPTY
from cellfp.agents.mac.link_adaptation import INTERFERENCE_STEP
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Reals

P0_HZ = 180e3  # P0 is for a block at 15 kHz; a wider one gets 2^mu times as much (TS 38.213, 7.1.1)
LEAST_GAIN = 1e-300


class OpenLoop(Scheduler):
    sends_decisions = False
    sends_feedback = False
    _makes_grants = True
    Settings = Uncoordinated.Settings

    def __init__(self, cell: CellSetup) -> None:
        super().__init__(cell)
        self.usual = np.tile(np.eye(cell.station_antennas) + 0j, (cell.subbands, 1, 1))  # interference

    def decide(self, slot: Slot) -> Complexes:
        cell, tx = self.cell, self.cell.user_antennas
        if slot.interference is not None:
            self.usual += INTERFERENCE_STEP * (slot.interference - self.usual)
        channels = whitened(slot.own(), roots_of(self.usual), cell.gap)
        schedule = np.zeros((cell.subbands, cell.users, tx), np.complex128)
        no_prices = np.zeros((cell.subbands, tx, tx, cell.users), np.complex128)
        densities = _densities(cell, slot._spec)
        if cell.precoders is not None:
            rules = Rules.of(cell, 1.0, 1.0, PASSES)._replace(open_loop=densities)
            improve_grants(channels, slot.weights, no_prices, rules, schedule)
            return schedule
        amplitudes, streams = np.sqrt(np.minimum(densities, 1)), np.full((cell.subbands, cell.streams), EMPTY)
        weights = slot.weights * (np.ones((cell.subbands, 1)) if slot.in_reach is None else slot.in_reach)
        respond(channels * amplitudes, weights, no_prices, 1.0, PASSES, 0, streams, schedule)
        return schedule * amplitudes[:, None]


def _densities(cell: CellSetup, spec: StationSpec) -> Reals:
    """P0 plus alpha times the path loss, in dB, before the power limit (TS 38.213, 7.1.1).

    Our own choices: the path loss is that of the user's mean gain, and there is no closed loop.
    """
    keys, snr = cell.settings, np.maximum(cell.gains, LEAST_GAIN)
    if keys.p0 is None:
        return np.asarray((snr / 10 ** (keys.full_power_snr / 10)) ** -keys.compensation)
    path_gains = snr * (spec.noise_w / spec.max_power_w)
    whole_band_w = keys.p0.watts(1) * (spec.occupied_hz / P0_HZ)
    return np.asarray(whole_band_w / spec.max_power_w * path_gains**-keys.compensation)
