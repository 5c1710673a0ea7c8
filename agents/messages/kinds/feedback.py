"""What interference costs a station: its receivers Y, or for each listener the prices that follow."""

from typing import NamedTuple

import numpy as np

from cellfp.agents.kernels.price_roots import price_roots
from cellfp.agents.messages.kinds.kind import FEEDBACK, Field, Kind
from cellfp.agents.messages.precision import Rows, Vectors, encode_positive
from cellfp.agents.messages.wire import encode, encode_each
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Integers, Reals

RECEIVERS = Field("Y", lambda size: (Vectors(size.rx, size.bits).row_bytes, 2 * size.rx))
ROOTS = Field("A", lambda size: (Rows(size.tx**2, size.bits).row_bytes, size.tx**2))
WEIGHTS = Field("d", lambda size: (size.bits // 8, 1))  # WMMSE's, or the prices of white interference
Y, YD = Kind(1, "Y", FEEDBACK, (RECEIVERS,)), Kind(3, "YD", FEEDBACK, (RECEIVERS, WEIGHTS))
A, AD = Kind(7, "A", FEEDBACK, (ROOTS,)), Kind(8, "AD", FEEDBACK, (ROOTS, WEIGHTS))


class Prices(NamedTuple):
    """The peers' prices that have just arrived, in n packets."""

    peers: Integers  # these three as in `Plans`
    ages: Integers
    slots: Integers
    matrices: Complexes  # (n, K, B, N, N): user k's beam v on subband b costs that peer v' A[k, b] v
    white: Reals  # (n, B): what a unit of power on each of its antennas costs that peer


class Priced(NamedTuple):
    users: Integers | None  # of some listeners; None for all
    first_rows: Integers  # of each listener among those users' prices, and their end


class FeedbackWriter:
    def __init__(self, spec: StationSpec, subbands: int) -> None:
        self._spec, bits = spec, spec.messages.bits
        self._receivers, self._roots = Vectors(spec.rx, bits), Rows(spec.tx**2, bits)
        self.everyone = Priced(None, np.cumsum([0, *spec.listener_users]) * subbands)

    def priced(self, is_chosen: Flags) -> Priced:
        """For some listeners; or for all, where that costs no more than picking some."""
        users = np.flatnonzero(is_chosen.repeat(self._spec.listener_users))
        first_rows = np.append(0, (np.diff(self.everyone.first_rows) * is_chosen).cumsum())
        return (
            Priced(users, first_rows) if 2 * first_rows[-1] < self.everyone.first_rows[-1] else self.everyone
        )

    def receivers(self, slot: int, round: int, y: Complexes, d: Reals | None = None) -> bytes:
        spec, rows = self._spec, self._receivers.encode(y)
        if d is None:
            return encode(Y.number, spec.station, slot, round, rows)
        return encode(YD.number, spec.station, slot, round, rows, encode_positive(d, spec.messages.bits))

    def prices(
        self, kind: Kind, slot: int, round: int, channels: Complexes, y: Complexes, priced: Priced
    ) -> list[bytes]:
        """From channels (B, the listeners' users, M, N) and y (B, any, M). Each gets its own users'."""
        roots, white = price_roots(
            channels if priced.users is None else channels.take(priced.users, axis=1), y
        )
        data, bounds = self._roots.encode(roots.reshape(-1, roots.shape[2])), priced.first_rows
        whites = encode_positive(white, self._spec.messages.bits) if kind is AD else None
        header = kind.number, self._spec.station, slot, round
        return encode_each(*header, data, bounds * self._roots.row_bytes, whites)
