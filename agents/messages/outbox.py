"""A station's decisions and feedback as packets. Prices and channels differ from peer to peer."""

from itertools import pairwise

import numpy as np

from cellfp.agents.channels.estimates import Sight
from cellfp.agents.interface.algorithm import Algorithm, Feedback
from cellfp.agents.interface.real_time import RealTimeAlgorithm
from cellfp.agents.kernels.beams import noise_term
from cellfp.agents.kernels.price_roots import price_roots
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Integers
from cellfp.network.backhaul.precision import Rows, Vectors, encode_positive, index_type
from cellfp.network.backhaul.wire import PLACE, Kind, Packets, encode


class Outbox:
    def __init__(self, spec: StationSpec, algorithm: type[Algorithm], sight: Sight) -> None:
        self._spec, self._sight = spec, sight
        self._is_real_time = issubclass(algorithm, RealTimeAlgorithm)
        decisions = Kind.V if algorithm.lists_all_users and not spec.shortlist else Kind.SV
        self._decision_kind = int(decisions if spec.codebook is None else Kind.S_CODEWORD)
        self._feedback_kind = int(Kind.YD if algorithm.sends_weights else Kind.Y)
        self._lists_places = self._decision_kind != Kind.V
        self._beams, self._receivers = (
            Vectors(spec.tx, spec.messages.bits),
            Vectors(spec.rx, spec.messages.bits),
        )
        self._roots, self._channels = (
            Rows(spec.tx**2, spec.messages.bits),
            Vectors(spec.rx * spec.tx, spec.messages.bits),
        )
        self._shares = list(pairwise(np.cumsum([0, *spec.listener_users]).tolist()))

    def open_slot(self, slot: int) -> None:
        self._slot = slot
        # The last full packet of each topic: its round, and the values in it.
        self._sent: dict[Kind, tuple[int, bytes, list[Complexes]]] = {}

    def decision(self, round: int, places: bytes, beams: Complexes, codewords: Integers | None) -> bytes:
        spec = self._spec
        if spec.messages.threshold and (notice := self._unchanged(Kind.SAME_V, round, places, [beams])):
            return notice
        if codewords is None or spec.codebook is None:
            values = self._beams.encode(beams)
        else:
            values = codewords.astype(index_type(len(spec.codebook))).tobytes()
        if self._lists_places:
            return encode(self._decision_kind, spec.station, self._slot, round, places, values)
        return encode(self._decision_kind, spec.station, self._slot, round, values)

    def feedback(self, round: int, feedback: Feedback, lead: int = 0) -> Packets:
        """A real-time station has no rounds, and writes its lead in their place."""
        spec, y, d = self._spec, feedback.y, feedback.d
        if spec.messages.threshold:
            values = [y] if d is None else [y, d[:, None].astype(np.complex128)]
            if notice := self._unchanged(Kind.SAME_Y, round, b"", values):
                return notice
        if spec.feedback == "prices":
            return self._prices(round, y if d is None else y * np.sqrt(d)[:, None], lead)
        weights = None if d is None else encode_positive(d, spec.messages.bits)
        return encode(
            self._feedback_kind, spec.station, self._slot, round, self._receivers.encode(y), weights
        )

    def channels(self, lead: int) -> Packets | None:
        """In the slots with a new measurement."""
        spec = self._spec
        if not spec.sends_channels or self._slot % spec.sounding.every:
            return None
        data = self._channels.encode(self._sight.listened(lead).reshape(-1, spec.rx * spec.tx))
        return self._for_each(Kind.H, lead, data, self._channels.row_bytes)

    def _prices(self, round: int, y: Complexes, lead: int) -> Packets:
        data = self._roots.encode(price_roots(self._sight.listened(lead), y))
        if not self._is_real_time:
            return self._for_each(Kind.A, round, data, self._roots.row_bytes)
        white = encode_positive(np.array([noise_term(y)]), self._spec.messages.bits)
        return self._for_each(Kind.AD, round, data, self._roots.row_bytes, white)

    def _for_each(
        self, kind: Kind, round: int, data: bytes, row_bytes: int, second: bytes | None = None
    ) -> list[bytes]:
        """Each listener gets the rows of its own users."""
        header = int(kind), self._spec.station, self._slot, round
        return [
            encode(*header, data[first * row_bytes : last * row_bytes], second)
            for first, last in self._shares
        ]

    def _unchanged(self, kind: Kind, round: int, places: bytes, values: list[Complexes]) -> bytes | None:
        """A notice that the last full packet still holds, or None if a new one must go out."""
        if kind in self._sent:
            base, sent_places, sent = self._sent[kind]
            if places == sent_places and all(map(self._is_close, values, sent)):
                return encode(
                    int(kind), self._spec.station, self._slot, round, np.array(base, PLACE).tobytes()
                )
        self._sent[kind] = round, places, [rows.copy() for rows in values]
        return None

    def _is_close(self, rows: Complexes, sent: Complexes) -> bool:
        # Against the whole packet, so that a user who is fading out does not keep it flowing.
        if rows.shape != sent.shape:
            return False
        change = rows - sent
        return bool(
            np.vdot(change, change).real <= self._spec.messages.threshold**2 * np.vdot(sent, sent).real
        )
