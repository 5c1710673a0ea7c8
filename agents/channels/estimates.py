"""The channels that a station knows: those that it measured, carried forward, and those that peers sent."""

from collections.abc import Sequence
from typing import Any

import msgpack
import numpy as np

from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes
from cellfp.network.backhaul.precision import Vectors
from cellfp.network.backhaul.wire import KIND_BYTE, Kind, intact
from cellfp.network.prediction import filtered, wiener_filter

Channels = dict[str, Complexes]  # "own" and "incoming"; "outgoing" and "listened" where they are measured
NEVER = -1


class Sight:
    _reported: Complexes  # (K, P, M, N), as the peers sent them
    _reported_in: list[int]  # each peer's slot

    def __init__(self, spec: StationSpec, state: Any) -> None:
        self._spec, self._sounding = spec, spec.sounding
        self._codec = Vectors(spec.rx * spec.tx, spec.messages.bits)
        self._rings: Channels = {}  # of measurements, for prediction
        self._by_horizon: dict[float, Channels] = {}
        self._reported, self._reported_in = state or (self._stand_ins(), [NEVER] * len(spec.peers))

    def measure(self, measurements: Sequence[tuple[int, Channels]]) -> None:
        """Each with its slot, the oldest first. A restored station may be given the newest twice."""
        history = self._sounding.history
        for slot, channels in measurements:
            self._newest, self._row = channels, slot // self._sounding.every % history
            for name, array in channels.items() if history > 1 else ():
                if name not in self._rings:
                    self._rings[name] = np.empty((history, array.size), np.complex128)
                self._rings[name][self._row] = array.ravel()

    def open_slot(self, slot: int, wait_s: float) -> None:
        """A decision is expected to take `wait_s`."""
        self._horizon_s, self._by_horizon = self._sounding.horizon_s(slot, wait_s), {}

    def ahead(self, lead: int) -> Channels:
        """For the transmission of this many slots later. Without prediction, the newest measurement."""
        if not self._rings:
            return self._newest
        horizon_s = self._horizon_s + lead * self._sounding.slot_s
        if horizon_s not in self._by_horizon:
            weights, _ = wiener_filter(self._sounding, horizon_s)
            self._by_horizon[horizon_s] = {
                name: filtered(ring, self._row, weights).reshape(self._newest[name].shape)
                for name, ring in self._rings.items()
            }
        return self._by_horizon[horizon_s]

    def uncertainty(self) -> float:
        return wiener_filter(self._sounding, self._horizon_s)[1]

    def outgoing(self, lead: int) -> Complexes:
        return self.ahead(lead).get("outgoing", self._reported)

    def listened(self, lead: int) -> Complexes:
        """From the users of those who hear this station, one station after the other."""
        channels = self.ahead(lead)
        return channels.get("listened", channels["incoming"])

    def take_in(self, inbox: Sequence[bytes]) -> bool:
        """Keep the newest channels that each peer sent. Returns whether there were any."""
        packets = [packet for packet in inbox if packet[KIND_BYTE] == Kind.H and intact([packet])]
        if packets:
            self._reported = self._reported.copy()  # an algorithm may hold the old ones
        for packet in packets:
            _, sender, slot, _, data, _ = msgpack.unpackb(packet)
            peer = self._spec.peers.index(sender)
            if slot > self._reported_in[peer]:
                self._reported_in[peer] = slot
                self._reported[:, peer] = self._codec.decode(data).reshape(-1, self._spec.rx, self._spec.tx)
        return bool(packets)

    def state(self) -> Any:
        return (self._reported, self._reported_in) if self._spec.sends_channels else None

    def _stand_ins(self) -> Complexes:
        """Until a peer's channels are known: columns of a Fourier matrix, at the users' mean gains."""
        spec = self._spec
        fourier = np.exp(2j * np.pi * np.outer(range(spec.rx), range(spec.tx)) / max(spec.rx, spec.tx))
        gains = spec.cross_gains[:, : len(spec.peers) if spec.feedback else 0]
        return np.ascontiguousarray(np.sqrt(gains)[..., None, None] * fourier)
