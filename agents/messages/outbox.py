"""A station's decisions and feedback as packets. Prices and channels differ from peer to peer."""

from typing import NamedTuple

import numpy as np

from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.interface.algorithm import AnyAlgorithm, Feedback
from cellfp.agents.kernels.price_roots import price_roots
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Integers
from cellfp.network.backhaul.precision import Rows, Vectors, encode_positive, index_type
from cellfp.network.backhaul.wire import PLACE, Kind, Packets, encode, encode_each

Written = tuple[Packets | None, Packets | None, Packets | None, Packets | None]  # the packets of an `Opening`


class Listeners(NamedTuple):
    users: Integers  # of some listeners
    first_rows: Integers  # of each listener among those users' prices, and their end


class Outbox:
    """For some subbands. A station without rounds writes its lead in the place of the round."""

    def __init__(
        self, spec: StationSpec, algorithm: type[AnyAlgorithm], estimates: ChannelEstimates, bands: slice
    ) -> None:
        self._spec, self._estimates, self._bands = spec, estimates, bands
        self._is_real_time = algorithm._never_waits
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
        self._first_rows = np.cumsum([0, *spec.listener_users]) * (bands.stop - bands.start)

    def listeners(self, is_chosen: Flags) -> Listeners | None:
        """None where the prices of all cost no more than picking some."""
        users = np.flatnonzero(is_chosen.repeat(self._spec.listener_users))
        first_rows = np.append(0, (np.diff(self._first_rows) * is_chosen).cumsum())
        return Listeners(users, first_rows) if 2 * first_rows[-1] < self._first_rows[-1] else None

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

    def feedback(self, round: int, feedback: Feedback) -> Packets:
        spec, y, d = self._spec, feedback.y, feedback.d
        if spec.messages.threshold:
            values = [y] if d is None else [y, d[:, None].astype(np.complex128)]
            if notice := self._unchanged(Kind.SAME_Y, round, b"", values):
                return notice
        if spec.feedback == "prices":
            return self._prices(round, (y if d is None else y * np.sqrt(d)[:, None])[None])
        weights = None if d is None else encode_positive(d, spec.messages.bits)
        return encode(
            self._feedback_kind, spec.station, self._slot, round, self._receivers.encode(y), weights
        )

    def feedback_on_subbands(self, lead: int, y: Complexes, only: Listeners | None = None) -> Packets:
        """From receivers (B, any, M). As Y, each subband has as many rows as the fullest, zero ones last.

        With `only`, the other listeners' prices are left empty.
        """
        if self._spec.feedback == "prices":
            return self._prices(lead, y, only)
        is_unused = ~y.any(axis=2)
        rows = is_unused.argsort(axis=1, kind="stable")[:, : y.shape[1] - is_unused.sum(axis=1).min()]
        return self.feedback(lead, Feedback(y[np.arange(len(y))[:, None], rows].reshape(-1, y.shape[2])))

    def channels(self, lead: int) -> Packets | None:
        """In the slots with a new measurement."""
        spec = self._spec
        if not spec.sends_channels or self._slot % spec.sounding.every:
            return None
        by_user = self._estimates.listened(lead)[self._bands].swapaxes(0, 1)
        data = self._channels.encode(by_user.reshape(-1, spec.rx * spec.tx))
        return self._for_each(Kind.H, lead, data, self._first_rows * self._channels.row_bytes)

    def _prices(self, round: int, y: Complexes, only: Listeners | None = None) -> Packets:
        channels, bounds = (
            self._estimates.listened(round if self._is_real_time else 0)[self._bands],
            self._first_rows,
        )
        if only:
            channels, bounds = channels.take(only.users, axis=1), only.first_rows
        roots, white = price_roots(channels, y)
        data = self._roots.encode(roots.reshape(-1, roots.shape[2]))
        if not self._is_real_time:
            return self._for_each(Kind.A, round, data, bounds * self._roots.row_bytes)
        whites = encode_positive(white, self._spec.messages.bits)
        return self._for_each(Kind.AD, round, data, bounds * self._roots.row_bytes, whites)

    def _for_each(
        self, kind: Kind, round: int, data: bytes, bounds: Integers, second: bytes | None = None
    ) -> list[bytes]:
        """Each listener gets the rows of its own users."""
        return encode_each(int(kind), self._spec.station, self._slot, round, data, bounds, second)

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
