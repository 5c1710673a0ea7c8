"""With `messages.threshold`: a notice that the last full packet of a topic still holds."""

import numpy as np

from cellfp.agents.messages.kinds.kind import DECISIONS, FEEDBACK, Field, Kind
from cellfp.agents.messages.wire import PLACE, encode
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes

ROUND = Field("header", lambda _: (1, 0))  # of the packet that still holds
SAME_V, SAME_Y = Kind(5, "SAME_V", DECISIONS, (ROUND,)), Kind(6, "SAME_Y", FEEDBACK, (ROUND,))


class Notices:
    """Of one topic in one slot."""

    def __init__(self, spec: StationSpec, kind: Kind, slot: int) -> None:
        self._header, self._threshold = (kind.number, spec.station, slot), spec.messages.threshold
        self._sent: tuple[int, bytes, list[Complexes]] | None = None

    def write(self, round: int, places: bytes, values: list[Complexes]) -> bytes | None:
        """None if a full packet must go out."""
        if self._sent and places == self._sent[1] and all(map(self._is_close, values, self._sent[2])):
            return encode(*self._header, round, np.array(self._sent[0], PLACE).tobytes())
        self._sent = round, places, [rows.copy() for rows in values]
        return None

    def _is_close(self, rows: Complexes, sent: Complexes) -> bool:
        # Against the whole packet, so that a user who is fading out does not keep it flowing.
        if rows.shape != sent.shape:
            return False
        change = rows - sent
        return bool(np.vdot(change, change).real <= self._threshold**2 * np.vdot(sent, sent).real)
