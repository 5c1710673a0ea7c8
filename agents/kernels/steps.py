"""The kernels as steps on one band's `Cell`, so that an algorithm's file can read as steps.

Each round writes into the same arrays, until the number of the cell's streams changes.
"""

import numpy as np

from cellfp.agents.interface.algorithm import Cell, Decision, Feedback, Interferers, Victims
from cellfp.agents.kernels.beams import weigh_pairings
from cellfp.agents.kernels.matching import match
from cellfp.agents.kernels.prices import project_and_price, side_by_side
from cellfp.agents.kernels.receivers import fit_receivers
from cellfp.base.arrays import Complexes, Integers

NO_HOLDERS = np.empty(0, np.int64)


class Receivers:
    """The SINRs (38) and the receivers y (41) of a cell's streams, and the root of what it heard."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._streams, rx = cell, -1, cell.own.shape[1]
        self.root = np.empty((rx, rx), np.complex128)

    def fit(self, decision: Decision, heard: Interferers) -> Feedback:
        cell, (users, beams, _) = self._cell, decision
        if len(users) != self._streams:
            self._streams = len(users)
            self.y, self.sinr = np.empty((len(users), len(self.root)), np.complex128), np.empty(len(users))
            self._feedback = Feedback(self.y)
        fit_receivers(
            cell.own, users, beams, cell.weights, cell.incoming, *heard, self.y, self.sinr, self.root
        )
        return self._feedback


class Pairings:
    """Every user on every stream: its best beam (42), what that is worth (44), and the best matching (45)."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._rows = cell, -1

    def weigh(self, receivers: Receivers, heard: Victims, holders: Integers = NO_HOLDERS) -> None:
        cell, rows = self._cell, 1 if len(holders) else len(receivers.y)
        if rows != self._rows:
            users, _, tx = cell.own.shape
            self._rows, self._utilities = rows, np.empty((rows, users))
            self.beams = np.empty((rows, users, tx), np.complex128)
            self._next = Decision(np.empty(rows, np.int64), np.empty((rows, tx), np.complex128))
        self._noise = weigh_pairings(
            _side_by_side(cell),
            cell.weights,
            receivers.y,
            receivers.sinr,
            heard.peers,
            heard.y,
            cell._quoted,
            holders,
            self._utilities,
            self.beams,
        )

    def match(self) -> tuple[Decision, float]:
        """The new decision, and its share of f_q."""
        decision = self._next
        count, total = match(self._utilities, self.beams, decision.users, decision.beams)
        if count < self._rows:
            decision = Decision(decision.users[:count], decision.beams[:count])
        return decision, total - self._noise

    def refit(self, decision: Decision, receivers: Receivers, heard: Victims) -> tuple[Decision, float]:
        """WMMSE's step: each stream keeps its user and gets its best beam. Returns the share of f_q too."""
        users = decision.users
        if not len(users):
            return decision, 0.0
        self.weigh(receivers, heard, users)
        return Decision(users, self.beams[0].take(users, 0)), sum(self._utilities[0].tolist()) - self._noise


def projections_and_prices(cell: Cell, y: Complexes, heard: Victims) -> tuple[Complexes, Complexes]:
    """H' y (streams, N, K) for these own receivers, and A (N, N, K) from them and the peers."""
    users, _, tx = cell.own.shape
    projections, prices = (
        np.empty((len(y), tx, users), np.complex128),
        np.empty((tx, tx, users), np.complex128),
    )
    project_and_price(_side_by_side(cell), y, heard.peers, heard.y, cell._quoted, projections, prices)
    return projections, prices


def _side_by_side(cell: Cell) -> Complexes:
    channels: Complexes | None = cell._derived.get("side by side")
    if channels is None:
        channels = cell._derived["side by side"] = side_by_side(cell.own, cell.outgoing)
    return channels
