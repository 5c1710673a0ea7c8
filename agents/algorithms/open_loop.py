"""`uncoordinated` with NR grants or P0: open-loop power control, and each cell's best schedule under it."""

import numpy as np

from cellfp.agents.algorithms.uncoordinated import PASSES, Uncoordinated
from cellfp.agents.interface.scheduler import CellSetup, Scheduler, Slot
from cellfp.agents.kernels.best_grants import Rules, improve_grants
from cellfp.agents.kernels.best_response import respond
from cellfp.agents.kernels.covariance import roots_of, whitened
from cellfp.agents.kernels.streams import EMPTY
from cellfp.agents.mac.link_adaptation import INTERFERENCE_STEP
from cellfp.agents.mac.power_control import PowerControl
from cellfp.base.arrays import Complexes


class OpenLoop(Scheduler):
    sends_decisions = False
    sends_feedback = False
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
        densities = PowerControl.of(cell.settings).densities(cell.gains, cell)
        if cell.precoders is not None:
            rules = Rules.of(cell, 1.0, 1.0, PASSES)._replace(open_loop=densities)
            improve_grants(channels, slot.weights, no_prices, rules, schedule)
            return schedule
        amplitudes, streams = np.sqrt(np.minimum(densities, 1)), np.full((cell.subbands, cell.streams), EMPTY)
        weights = slot.weights * (np.ones((cell.subbands, 1)) if slot.in_reach is None else slot.in_reach)
        respond(channels * amplitudes, weights, no_prices, 1.0, PASSES, 0, streams, schedule)
        return schedule * amplitudes[:, None]
