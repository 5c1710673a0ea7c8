"""Who transmits, and on which beams: (s, V)."""

from typing import NamedTuple

from cellfp.agents.messages.kinds.kind import DECISIONS, Field, Kind
from cellfp.agents.messages.precision import Vectors, index_type
from cellfp.agents.messages.wire import PLACE, encode
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Integers

PLACES = Field("s", lambda _: (PLACE.itemsize, 1))
BEAMS = Field("V", lambda size: (Vectors(size.tx, size.bits).row_bytes, 2 * size.tx))
CODEWORDS = Field("V", lambda size: (index_type(size.codewords).itemsize, 1))
SV = Kind(0, "SV", DECISIONS, (PLACES, BEAMS))
V = Kind(2, "V", DECISIONS, (BEAMS,))  # of all the cell's users, in order
S_CODEWORD = Kind(4, "S_CODEWORD", DECISIONS, (PLACES, CODEWORDS))


class Plans(NamedTuple):
    """The peers' schedules that have just arrived, in n packets with r transmissions in all."""

    peers: Integers  # (n,): from 0 to P - 1
    ages: Integers  # (n,): slots since it was sent
    slots: Integers  # (n,): the one that it is meant for; -1 in a brief without a plan
    packets: Integers  # (r,): from 0 to n - 1
    subbands: Integers  # (r,)
    users: Integers  # (r,): rows of `incoming`
    beams: Complexes  # (r, N)


class DecisionWriter:
    def __init__(self, spec: StationSpec, lists_all_users: bool = False) -> None:
        self._station, self._beams = spec.station, Vectors(spec.tx, spec.messages.bits)
        self._index = None if spec.codebook is None else index_type(len(spec.codebook))
        self._lists_places = not lists_all_users or bool(spec.shortlist)

    def write(
        self, slot: int, round: int, places: bytes, beams: Complexes, codewords: Integers | None
    ) -> bytes:
        if codewords is not None and self._index is not None:
            indices = codewords.astype(self._index).tobytes()
            return encode(S_CODEWORD.number, self._station, slot, round, places, indices)
        if self._lists_places:
            return encode(SV.number, self._station, slot, round, places, self._beams.encode(beams))
        return encode(V.number, self._station, slot, round, self._beams.encode(beams))
