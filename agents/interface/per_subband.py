"""Runs an algorithm that was written for one band, with an instance for each subband and slot.

The instances share the users' weights and one packet, and nothing else.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.events import Opening, RoundEnd, SlotStart
from cellfp.agents.interface.algorithm import Algorithm
from cellfp.agents.interface.one_band import InRealTime, InRounds
from cellfp.agents.interface.real_time import never_waits
from cellfp.agents.messages.bundles import bundle, bundled, unbundle
from cellfp.agents.messages.wire import PLACE
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Reals
from cellfp.network.backhaul.envelope import Packets


class PerSubband:
    def __init__(self, spec: StationSpec, algorithm: type[Algorithm], estimates: ChannelEstimates) -> None:
        self._users, kind = spec.users, InRealTime if never_waits(algorithm) else InRounds
        self.bands: list[Any] = [kind(spec, algorithm, estimates, band) for band in range(spec.subbands)]
        self._only = self.bands[0] if spec.subbands == 1 else None  # its packets need no wrapping

    def open(self, start: SlotStart, weights: Reals, in_reach: Flags | None) -> Opening:
        if self._only:
            return self._only.open(start, start.packets, weights)  # type: ignore[no-any-return]
        openings = [
            band.open(start, own, weights if in_reach is None else weights * in_reach[number])
            for number, (band, own) in enumerate(self._with_packets(start.packets))
        ]
        envelopes, places, beams, _ = zip(*openings, strict=True)
        return Opening(bundled(envelopes), *self._joined(places, beams), weights.tobytes())

    def in_rounds(self) -> "PerSubband | InRounds":
        """What answers `receive` and `transmit`."""
        return self._only or self

    def receive(self, packets: Sequence[bytes], round: int, now_s: float) -> Packets | None:
        return bundle([band.receive(own, round, now_s) for band, own in self._with_packets(packets)])

    def transmit(self, packets: Sequence[bytes], round: int, now_s: float) -> RoundEnd:
        ends = [band.transmit(own, round, now_s) for band, own in self._with_packets(packets)]
        sent, places, beams, shares, stale, ages = zip(*ends, strict=True)
        packet: Any = bundle(sent)
        return packet, *self._joined(places, beams), math.fsum(shares) / len(shares), max(stale), max(ages)

    def expected_interference(self, usual: Complexes) -> Complexes:
        """`usual` are the mean covariances."""
        return np.array([band.expected_interference(usual) for band in self.bands])

    def scale_feedback(self, amplitude: float) -> None:
        for band in self.bands:
            band.scale_feedback(amplitude)

    def close(self) -> None:
        for band in self.bands:
            band.close()

    def state(self) -> Any:
        return [band.state for band in self.bands]

    def restore(self, state: Any) -> None:
        for band, own in zip(self.bands, state, strict=True):
            band.restore(own)

    def _with_packets(self, packets: Sequence[bytes]) -> list[tuple[Any, list[bytes]]]:
        return list(zip(self.bands, unbundle(packets, len(self.bands)), strict=True))

    def _joined(self, places: Sequence[bytes], beams: Sequence[bytes]) -> tuple[bytes, bytes]:
        moved = [np.frombuffer(own, PLACE) + band * self._users for band, own in enumerate(places)]
        return np.concatenate(moved).astype(PLACE).tobytes(), b"".join(beams)
