"""FP with beams and powers from a codebook, equations (48) to (50). V travels as indices."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from cellfp.agents.algorithms.codebook import Codebook
from cellfp.agents.algorithms.fp import FractionalProgramming
from cellfp.agents.interface.algorithm import Cell, Decision, Victims, best_alone
from cellfp.agents.kernels.codewords import SEARCH, weigh_codewords
from cellfp.agents.kernels.nearest import projection
from cellfp.agents.kernels.steps import projections_and_prices
from cellfp.base.arrays import Reals


class DiscreteFp(FractionalProgramming):
    Settings = Codebook

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        assert cell.codebook is not None
        self._codebook = cell.codebook
        projects = cell.own.shape[2] == 1 or cell.settings.search == "nearest"
        self._project = projection(cell.codebook) if projects else None

    def start(self) -> Decision:
        """The M users with the best w log(1 + SNR), each on its strongest codeword."""
        snr = (np.abs(self.cell.own @ self._codebook.T) ** 2).sum(axis=1)
        users = best_alone(self.cell, snr.max(axis=1))
        codewords = snr[users].argmax(axis=1)
        return Decision(users, self._codebook[codewords], codewords)

    def _start_with(self, powers: Reals) -> Decision:
        """Each on the codeword nearest to its beam, whatever their common phase."""
        users, beams, _ = super()._start_with(powers)
        nearness = 2 * np.abs(beams.conj() @ self._codebook.T) - (np.abs(self._codebook) ** 2).sum(axis=1)
        codewords = nearness.argmax(axis=1)
        return Decision(users, self._codebook[codewords], codewords)

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        """Each pairing gets the best codeword by (49), or the nearest to its best beam by (50)."""
        cell, receivers = self.cell, self._receivers
        codewords = np.full((len(receivers.y), len(cell.own)), SEARCH)
        if self._project:
            self._pairings.weigh(receivers, heard)
            codewords = self._project(self._pairings.beams.reshape(-1, cell.own.shape[2])).reshape(
                codewords.shape
            )
        utilities, priced = np.empty(codewords.shape), projections_and_prices(cell, receivers.y, heard)
        weigh_codewords(*priced, cell.weights, receivers.sinr, self._codebook, codewords, utilities)
        streams, users = linear_sum_assignment(utilities, True)
        matched = utilities[streams, users]
        is_useful = matched > 0
        chosen = codewords[streams, users][is_useful]
        share = float(matched.sum() - np.vdot(self._receivers.y, self._receivers.y).real)
        return Decision(users[is_useful], self._codebook[chosen], chosen), share
