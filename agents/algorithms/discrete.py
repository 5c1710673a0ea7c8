"""FP with beams and powers from a codebook, equations (48) to (50). V travels as indices."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from cellfp.agents.algorithm import Cell, Decision, Victims, best_alone
from cellfp.agents.algorithms.fp import FractionalProgramming
from cellfp.agents.kernels.beams import weigh_pairings
from cellfp.agents.kernels.codewords import SEARCH, weigh_codewords
from cellfp.agents.kernels.nearest import projection


class DiscreteFp(FractionalProgramming):
    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        assert cell.codebook is not None
        self._codebook = cell.codebook
        projects = cell.own.shape[2] == 1 or cell.options.get("search") == "nearest"
        self._project = projection(cell.codebook) if projects else None

    def start(self) -> Decision:
        """The M users with the best w log(1 + SNR), each on its strongest codeword."""
        snr = (np.abs(self.cell.own @ self._codebook.T) ** 2).sum(axis=1)
        users = best_alone(self.cell, snr.max(axis=1))
        codewords = snr[users].argmax(axis=1)
        return Decision(users, self._codebook[codewords], codewords)

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        cell = self.cell
        if len(heard.y) != self._victim_count:
            self._make_room_to_transmit(len(heard.y))
        known = self._side_by_side, cell.weights, self.y, self.sinr, heard.peers, heard.y
        if self._project is None:
            codewords = np.full(self._utilities.shape, SEARCH)
        else:
            weigh_pairings(*known, self._utilities, self._beams, self._room, self._matrices)
            continuous = self._beams.reshape(-1, cell.own.shape[2])
            codewords = self._project(continuous).reshape(self._utilities.shape)
        utilities = weigh_codewords(*known, self._codebook, codewords)
        streams, users = linear_sum_assignment(utilities, True)
        matched = utilities[streams, users]
        is_useful = matched > 0
        chosen = codewords[streams, users][is_useful]
        share = float(matched.sum() - np.vdot(self.y, self.y).real)
        return Decision(users[is_useful], self._codebook[chosen], chosen), share
