"""What a station has heard from its peers in this slot.

Only an intact packet of this slot counts, and only if it is newer than what is held. A peer that has been
silent for too long is forgotten. A peer from whom nothing is held counts as silent.

The arrays that a method returns are overwritten when it is next called.
"""

from collections.abc import Sequence

import numpy as np

from cellfp.agents.interface.algorithm import Interferers, Victims
from cellfp.agents.kernels import inbox
from cellfp.agents.kernels.price_roots import prices_of
from cellfp.agents.messages.kinds.kind import DECISIONS, FEEDBACK
from cellfp.agents.messages.precision import Rows, Vectors, decode_positive, index_type
from cellfp.agents.messages.wire import intact
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags


class _Gathered:
    """One topic's views, end to end."""

    def __init__(self, row_bytes: int, room: int) -> None:
        self.row_bytes = row_bytes
        self.rows, self.values = np.empty(room // row_bytes, np.int64), np.empty(room, np.uint8)
        self.decoded = -1  # the rows of an earlier result that shows `values` itself, if there is one


class PeerState:
    _interferers: Interferers
    _victims: Victims

    def __init__(self, spec: StationSpec, has_weights: bool) -> None:
        self._spec, self._has_weights = spec, has_weights
        self._beams, self._receivers = (
            Vectors(spec.tx, spec.messages.bits),
            Vectors(spec.rx, spec.messages.bits),
        )
        self._roots = Rows(spec.tx**2, spec.messages.bits)
        self._table = np.zeros((inbox.COLUMNS, 2, len(spec.peers)), np.int64)
        self._table[inbox.STATION], _, self._table[inbox.FIRST_ROW] = spec.peer_table()
        self._table[inbox.ROUND : inbox.BASE + 1] = inbox.NOTHING
        self._blank = self._table.copy()
        self._held, self._joined = np.empty(0, np.uint8), intact if spec.may_get_damaged else b"".join
        self.no_victims = Victims(
            np.empty(0, np.int64), np.empty((0, spec.rx), np.complex128), np.empty(0) if has_weights else None
        )
        self._make_room(0)
        self.open_slot(0)

    def open_slot(self, slot: int) -> None:
        self._slot, self._table, self._heard_at_s = slot, self._blank.copy(), np.zeros(len(self._spec.peers))

    def interferers(self, packets: Sequence[bytes], round: int, now_s: float) -> tuple[Interferers, int, int]:
        """Read a phase's packets. Also returns how many views are of earlier rounds, and their age."""
        gathered, count, stale, age = self._take(packets, DECISIONS, round, now_s)
        if count != gathered.decoded:
            data, codebook = gathered.values[: count * gathered.row_bytes], self._spec.codebook
            if codebook is None:
                beams = self._beams.decode(data)
                gathered.decoded = count if self._spec.messages.bits == 64 else -1
            else:
                beams = codebook[data.view(index_type(len(codebook)))]
            self._interferers = Interferers(gathered.rows[:count], beams)
        return self._interferers, stale, age

    def holds_decisions(self) -> Flags:
        """Of each peer."""
        return np.asarray(self._table[inbox.ROUND, DECISIONS] != inbox.NOTHING)

    def victims(self, packets: Sequence[bytes], round: int, now_s: float) -> tuple[Victims, int, int]:
        """Likewise."""
        gathered, count, stale, age = self._take(packets, FEEDBACK, round, now_s)
        if count != gathered.decoded:
            bits, end = self._spec.messages.bits, count * gathered.row_bytes
            weights = gathered.values[end : end + count * bits // 8]
            d = decode_positive(weights, bits) if self._has_weights else None
            self._victims = Victims(gathered.rows[:count], self._receivers.decode(gathered.values[:end]), d)
            gathered.decoded = count if bits == 64 else -1
        return self._victims, stale, age

    def prices(self, packets: Sequence[bytes], round: int, now_s: float) -> tuple[Complexes, int, int]:
        """In place of `victims`: the sum of the peers' prices (K, N, N)."""
        gathered, count, stale, age = self._take(packets, FEEDBACK, round, now_s)
        roots = self._roots.decode(gathered.values[: count * gathered.row_bytes])
        users, tx = self._spec.users, self._spec.tx
        return prices_of(roots, tx).reshape(count // max(users, 1), users, tx, tx).sum(axis=0), stale, age

    def _take(
        self, packets: Sequence[bytes], topic: int, round: int, now_s: float
    ) -> tuple[_Gathered, int, int, int]:
        gathered = self._gathered[topic]
        count, stale, age = inbox.take_in(
            self._joined(packets),
            self._table,
            self._heard_at_s,
            self._held,
            gathered.rows,
            gathered.values,
            gathered.row_bytes,
            self._slot,
            topic,
            round,
            now_s,
            self._spec.forget_after_s,
            self._spec.rounds,
        )
        if count == inbox.TOO_SMALL:
            self._make_room(packet_bytes=stale)  # in its place
            return self._take(packets, topic, round, now_s)  # reading a packet twice changes nothing
        return gathered, count, stale, age

    def _make_room(self, packet_bytes: int) -> None:
        spec, peers = self._spec, len(self._spec.peers)
        held = np.empty((2 * peers, packet_bytes * 5 // 4), np.uint8)
        if len(self._held):
            held[:, : len(self._held) // len(held)] = self._held.reshape(len(held), -1)
        self._held, room = held.ravel(), held.size // 2
        beam_bytes = (
            self._beams.row_bytes if spec.codebook is None else index_type(len(spec.codebook)).itemsize
        )
        self._gathered = {
            DECISIONS: _Gathered(beam_bytes, room),
            FEEDBACK: _Gathered(
                (self._roots if spec.feedback == "prices" else self._receivers).row_bytes, room
            ),
        }
