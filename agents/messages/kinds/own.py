"""A user's own message: any bytes. Its round tells it from the others of its slot."""

from collections.abc import Sequence
from typing import NamedTuple

from cellfp.agents.messages.kinds import kind
from cellfp.agents.messages.wire import encode, opened
from cellfp.agents.spec import StationSpec

OWN = kind.Kind(11, "OWN", kind.OWN, (kind.Field("own"),))
MOST_BYTES = 2**20


class Message(NamedTuple):
    peer: int  # from 0 to P - 1
    age: int  # slots since it was sent
    data: bytes


def write_own(spec: StationSpec, slot: int, number: int, data: bytes) -> bytes:
    return encode(OWN.number, spec.station, slot, number, data)


def read_own(spec: StationSpec, packets: Sequence[bytes], now: int) -> list[Message]:
    return [
        Message(spec.peers.index(sender), now - slot, data)
        for sender, slot, _, data in opened(packets, OWN.number)
    ]
