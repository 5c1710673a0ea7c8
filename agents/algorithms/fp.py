"""Algorithms 1 and 2 of the paper, as one station sees them. Only (s, V) and Y travel."""

from functools import cached_property

import numpy as np

from cellfp.agents.algorithm import Algorithm, Cell, Decision, Feedback, Interferers, Victims
from cellfp.agents.kernels.beams import beam_room, noise_term, weigh_pairings
from cellfp.agents.kernels.matching import CONTESTED, match, match_favourites
from cellfp.agents.kernels.prices import side_by_side
from cellfp.agents.kernels.receivers import fit_receivers
from cellfp.network.arrays import Complexes, Integers, Reals, lean
from cellfp.network.mmse import mmse_room


class FractionalProgramming(Algorithm):
    """Each round writes into the same arrays, until the number of own or heard streams changes."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self._stream_count = self._interferer_count = self._victim_count = -1

    def receive(self, heard: Interferers) -> Feedback:
        cell, decision = self.cell, self.decision
        if len(decision.users) != self._stream_count or len(heard.users) != self._interferer_count:
            self._make_room_to_receive(len(decision.users), len(heard.users))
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
            self._mmse_room,
        )
        return self._feedback

    def transmit(self, heard: Victims) -> tuple[Decision, float]:
        if len(heard.y) != self._victim_count:
            self._make_room_to_transmit(len(heard.y))
        users, beams = self._next.users, self._next.beams
        count, total, noise = _decide(
            self._side_by_side,
            self.cell.weights,
            self.y,
            self.sinr,
            heard.peers,
            heard.y,
            self._utilities,
            self._beams,
            self._room,
            self._matrices,
            users,
            beams,
        )
        if count == CONTESTED:
            count, total = match(self._utilities, self._beams, users, beams)
        decision = self._next if count == self._stream_count else Decision(users[:count], beams[:count])
        return decision, total - noise

    @cached_property
    def _side_by_side(self) -> Reals:
        return side_by_side(self.cell.own, self.cell.outgoing, np.arange(len(self.cell.own)))

    def _make_room_to_receive(self, streams: int, interferers: int) -> None:
        rx = self.cell.own.shape[1]
        self._stream_count, self._interferer_count, self._victim_count = streams, interferers, -1
        self.y, self.sinr = np.empty((streams, rx), np.complex128), np.empty(streams)
        self._feedback = Feedback(self.y)
        self._signals = np.empty((streams + interferers, rx), np.complex128)
        self._mmse_room = mmse_room(streams + interferers, rx)

    def _make_room_to_transmit(self, victims: int) -> None:
        streams, (users, _, tx) = self._stream_count, self.cell.own.shape
        self._victim_count = victims
        self._utilities = np.empty((streams, users))
        self._beams = np.empty((streams, users, tx), np.complex128)
        self._room, self._matrices = beam_room(streams + victims, tx)
        self._next = Decision(np.empty(streams, np.int64), np.empty((streams, tx), np.complex128))


@lean
def _decide(
    channels: Reals,
    weights: Reals,
    y: Complexes,
    sinr: Reals,
    peers: Integers,
    heard_y: Complexes,
    utilities: Reals,
    beams: Complexes,
    room: Reals,
    matrices: Complexes,
    users: Integers,
    chosen: Complexes,
) -> tuple[int, float, float]:
    """In one call, since a call from Python costs as much as the smaller steps."""
    weigh_pairings(channels, weights, y, sinr, peers, heard_y, utilities, beams, room, matrices)
    count, total = match_favourites(utilities, beams, users, chosen)
    return count, total, noise_term(y)
