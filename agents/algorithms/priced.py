"""A scheduler on FP's messages that reads the peers' Y as prices, and so needs few rounds.

Each round, a station raises its exact weighted sum rate under the interference that it heard, less what its
beams cost the peers. Between slots it keeps its latest decisions, to start from them again.
"""

from functools import cached_property

import numpy as np

from cellfp.agents.algorithms.fp import FractionalProgramming
from cellfp.agents.interface import algorithm
from cellfp.agents.interface.algorithm import Cell, Decision, Victims, setting
from cellfp.agents.kernels.lone_cell import LoneCell
from cellfp.agents.kernels.steps import projections_and_prices
from cellfp.base.arrays import Complexes, Integers

DISCOUNT = 0.7  # on a challenger's price: a peer with several antennas will turn its receivers away from it
HOLD_CHANCE = 0.5  # cells that all return to an earlier schedule at once chase each other in circles
GUESSED_INTERFERENCE = 3.0  # with the noise, before anything is heard
GUESSED_PRICE = 0.1  # of a unit of power at a peer's antenna, in the cell's mean weight
SIGNATURE_LENGTH = 8  # channel entries to the own station, and as many to the peers
RECOGNISED = 0.3  # distance between signatures: 0 for the same channels, about 1 for independent ones


class Priced(FractionalProgramming):
    reads_outgoing = True

    class Settings(algorithm.Settings):
        """The `priced` scheduler."""

        replay_slots: int = setting(
            16,
            "A slot starts from the decision of this many slots before, if the channels are still much the "
            "same; 0 never does.",
            ge=0,
            le=1000,
        )

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        period = cell.settings.replay_slots
        self._turn = str(cell.slot % period) if period else None
        self._abandoned: set[frozenset[int]] = set()  # this slot's earlier schedules

    def start(self) -> Decision:
        """The decision of one period ago if all its users are recognised, or a reply to guessed peers."""
        cell, (users, beams, _) = self.cell, self.decision
        if not cell.weights.any():
            return self.decision
        if self._turn in cell.memory:
            signatures, beams = cell.memory[self._turn]
            users, rows = self._recognise(signatures)
            beams = beams[rows]
            if len(users) == len(signatures):
                return Decision(users, beams)
        prices = np.einsum("kpma,kpmb->abk", cell.outgoing.conj(), cell.outgoing, order="C")
        prices *= GUESSED_PRICE * cell.weights.mean()
        guess = LoneCell(cell.own / np.sqrt(GUESSED_INTERFERENCE), cell.weights).respond(
            Decision(users, beams), prices
        )
        return guess if len(guess.users) else super().start()

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        """The share is the cell's new rate less the rise in its cost: its part of the predicted f_o."""
        cell, receivers = self.cell, self._receivers
        alone, (_, prices) = (
            LoneCell(cell.own, cell.weights, receivers.root),
            projections_and_prices(cell, receivers.y[:0], heard),
        )
        new = self._break_cycle(
            alone.respond(self.decision, prices, DISCOUNT if cell.own.shape[1] > 1 else 1.0)
        )
        if self._turn:  # after every round, since any may be the slot's last
            cell.memory[self._turn] = self._signatures[new.users], new.beams
        return new, alone.rate(new) - (_cost(prices, new) - _cost(prices, self.decision))

    def _break_cycle(self, proposal: Decision) -> Decision:
        present, proposed = frozenset(self.decision.users.tolist()), frozenset(proposal.users.tolist())
        if proposed == present:
            return proposal
        if proposed in self._abandoned and self._draws.random() < HOLD_CHANCE:
            return self.decision
        self._abandoned.add(present)
        return proposal

    @cached_property
    def _draws(self) -> np.random.Generator:
        return self.cell.random("holds")

    @cached_property
    def _signatures(self) -> Complexes:
        """Users are known by their channels: these may have faded, and a shortlist moves users' places."""
        cell = self.cell
        count, rx, tx = cell.own.shape
        own, outgoing = cell.own.reshape(count, rx * tx), cell.outgoing[:, :, 0, 0]
        return np.hstack([own[:, :SIGNATURE_LENGTH], outgoing[:, :SIGNATURE_LENGTH]])

    def _recognise(self, signatures: Complexes) -> tuple[Integers, Integers]:
        """The distinct users that some of these signatures belong to, and the rows of those."""
        then, now = signatures[:, None], self._signatures[None]
        sizes = np.abs(then) ** 2 + np.abs(now) ** 2
        distances = (np.abs(then - now) ** 2 / (sizes + (sizes == 0))).mean(axis=2)
        rows = np.flatnonzero(distances.min(axis=1) < RECOGNISED)
        users, firsts = np.unique(distances[rows].argmin(axis=1), return_index=True)
        return users, rows[firsts]


def _cost(prices: Complexes, decision: Decision) -> float:
    users, beams, _ = decision
    return float(np.einsum("sa,abs,sb->", beams.conj(), prices.take(users, axis=2), beams).real)
