"""FP's steps as objects that own their work arrays, so that an algorithm's file can read as steps.

Each round writes into the same arrays, until the number of own or heard streams changes.
"""

import numpy as np

from cellfp.agents.interface.algorithm import Cell, Decision, Feedback, Interferers, Victims
from cellfp.agents.kernels.beams import beam_room, refit
from cellfp.agents.kernels.codewords import SEARCH, weigh_codewords
from cellfp.agents.kernels.matching import CONTESTED, match, weigh_and_match
from cellfp.agents.kernels.nearest import Projection
from cellfp.agents.kernels.prices import project_and_price, side_by_side
from cellfp.agents.kernels.receivers import fit_receivers
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.network.mmse import mmse_room


class Receivers:
    """The SINRs (38) and the receivers y (41) of a cell's streams."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._streams = self._interferers = -1

    def fit(self, decision: Decision, heard: Interferers) -> Feedback:
        cell = self._cell
        if len(decision.users) != self._streams or len(heard.users) != self._interferers:
            self._make_room(len(decision.users), len(heard.users))
        fit_receivers(
            cell.own,
            decision.users,
            decision.beams,
            cell.weights,
            cell.incoming,
            heard.users,
            heard.beams,
            self.y,
            self.sinr,
            self._signals,
            self._room,
        )
        return self._feedback

    def _make_room(self, streams: int, interferers: int) -> None:
        rx = self._cell.own.shape[1]
        self._streams, self._interferers = streams, interferers
        self.y, self.sinr = np.empty((streams, rx), np.complex128), np.empty(streams)
        self._feedback = Feedback(self.y)
        self._signals = np.empty((streams + interferers, rx), np.complex128)
        self._room = mmse_room(streams + interferers, rx)


class Pairings:
    """Every user on every stream: its best beam (42), what that is worth (44), and the best matching (45)."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._streams = self._victims = -1

    def weigh(self, receivers: Receivers, heard: Victims) -> None:
        if len(receivers.y) != self._streams or len(heard.y) != self._victims:
            self._make_room(len(receivers.y), len(heard.y))
        self._count, self._total, self._noise = weigh_and_match(
            _in_lanes(self._cell),
            self._cell.weights,
            receivers.y,
            receivers.sinr,
            heard.peers,
            heard.y,
            self._cell._quoted,
            self._utilities,
            self.beams,
            self._room,
            self._matrices,
            self._next.users,
            self._next.beams,
        )

    def match(self) -> tuple[Decision, float]:
        """The new decision, and its share of f_q."""
        count, total, decision = self._count, self._total, self._next
        if count == CONTESTED:
            count, total = match(self._utilities, self.beams, decision.users, decision.beams)
        if count < self._streams:
            decision = Decision(decision.users[:count], decision.beams[:count])
        return decision, total - self._noise

    def _make_room(self, streams: int, victims: int) -> None:
        users, _, tx = self._cell.own.shape
        self._streams, self._victims = streams, victims
        self._utilities = np.empty((streams, users))
        self.beams = np.empty((streams, users, tx), np.complex128)
        self._room, self._matrices = beam_room(streams + victims, tx)
        self._next = Decision(np.empty(streams, np.int64), np.empty((streams, tx), np.complex128))


def weigh_with_codebook(
    cell: Cell, receivers: Receivers, heard: Victims, project: Projection | None
) -> tuple[Reals, Integers]:
    """Utilities and codewords (streams, K): the best by (49), or the nearest to the best beam by (50)."""
    assert cell.codebook is not None
    codewords = np.full((len(receivers.y), len(cell.own)), SEARCH)
    if project:
        pairings = Pairings(cell)
        pairings.weigh(receivers, heard)
        codewords = project(pairings.beams.reshape(-1, cell.own.shape[2])).reshape(codewords.shape)
    known = _in_lanes(cell), cell.weights, receivers.y, receivers.sinr, heard.peers, heard.y, cell._quoted
    return weigh_codewords(*known, cell.codebook, codewords), codewords


def refit_beams(
    cell: Cell, decision: Decision, receivers: Receivers, heard: Victims
) -> tuple[Decision, float]:
    """WMMSE's step: each stream keeps its user and gets its best beam. Returns the share of f_q too."""
    users, y, sinr = decision.users, receivers.y, receivers.sinr
    if not len(users):
        return decision, 0.0
    utilities, beams = np.empty(len(users)), np.empty_like(decision.beams)
    noise = refit(
        cell.own,
        cell.outgoing,
        cell.weights,
        users,
        y,
        sinr,
        heard.peers,
        heard.y,
        cell._quoted,
        utilities,
        beams,
    )
    return Decision(users, beams), float(utilities.sum()) - noise


def peers_prices(cell: Cell, heard: Victims) -> Complexes:
    """A (K, N, N), from the peers' streams alone."""
    return project_and_price(_in_lanes(cell), len(cell.own), heard.y[:0], heard.peers, heard.y, cell._quoted)[
        1
    ]


def _in_lanes(cell: Cell) -> Reals:
    lanes: Reals | None = cell._derived.get("lanes")
    if lanes is None:
        lanes = cell._derived["lanes"] = side_by_side(cell.own, cell.outgoing, np.arange(len(cell.own)))
    return lanes
