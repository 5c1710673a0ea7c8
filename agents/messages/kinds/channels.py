"""The channels from a listener's users to the sender, which only the sender can measure."""

from collections.abc import Iterator, Sequence

import numpy as np

from cellfp.agents.messages.kinds.kind import CHANNELS, Field, Kind
from cellfp.agents.messages.precision import Vectors
from cellfp.agents.messages.wire import encode_each, opened
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes

MATRICES = Field("H", lambda size: (Vectors(size.rx * size.tx, size.bits).row_bytes, 2 * size.rx * size.tx))
H = Kind(9, "H", CHANNELS, (MATRICES,))


def are_due(spec: StationSpec, slot: int) -> bool:
    """They travel in the slots with a new measurement."""
    return spec.sends_channels and not slot % spec.sounding.every


def write_channels(spec: StationSpec, slot: int, lead: int, listened: Complexes) -> list[bytes]:
    """From (B, the listeners' users, M, N)."""
    codec = Vectors(spec.rx * spec.tx, spec.messages.bits)
    data = codec.encode(listened.swapaxes(0, 1).reshape(-1, spec.rx * spec.tx))
    bounds = np.cumsum([0, *spec.listener_users]) * (len(listened) * codec.row_bytes)
    return encode_each(H.number, spec.station, slot, lead, data, bounds)


def read_channels(spec: StationSpec, packets: Sequence[bytes]) -> Iterator[tuple[int, int, Complexes]]:
    """Each with its peer and slot, as rows user by user."""
    codec = Vectors(spec.rx * spec.tx, spec.messages.bits)
    for sender, slot, _, data in opened(packets, H.number):
        yield spec.peers.index(sender), slot, codec.decode(bytearray(data))
