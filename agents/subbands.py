"""A station on several subbands: a one-band `Station` for each, and one packet for all.

Each learns its users' rates over the whole band, so all hold the same weights. In a reply, the place of
user k on subband b is b * K + k.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cellfp.agents.channels.estimates import Channels
from cellfp.agents.spec import StationSpec
from cellfp.agents.station import Opening, Station
from cellfp.base.arrays import Flags, Reals
from cellfp.base.codec import pack, unpack
from cellfp.network.backhaul.bundles import bundle, unbundle
from cellfp.network.backhaul.wire import PLACE, Packets
from cellfp.network.seeds import subband_seed


class WideStation:
    def __init__(self, spec: StationSpec, snapshot: bytes | None) -> None:
        self._users = spec.users
        self.bands = [
            Station(replace(spec, seed=subband_seed(spec.seed, band)), own)
            for band, own in enumerate(unpack(snapshot) if snapshot else [None] * spec.subbands)
        ]

    def measure(self, measurements: Sequence[tuple[int, Sequence[Channels]]]) -> None:
        for place, band in enumerate(self.bands):
            band.measure([(slot, channels[place]) for slot, channels in measurements])

    def hear_buffers(self, has_data: Flags) -> None:
        for band in self.bands:
            band.hear_buffers(has_data)

    def open(self, arrived: Any, slot: int, wait_s: float) -> Opening:
        each = [arrived] * len(self.bands)
        if arrived is not True:  # a real-time slot's packets and measured interference
            inbox, measured, measured_slot = arrived
            each = [
                (own, None if measured is None else measured[band], measured_slot)
                for band, own in enumerate(unbundle(inbox, len(self.bands)))
            ]
        openings = [band.open(own, slot, wait_s) for band, own in zip(self.bands, each, strict=True)]
        packets, places, beams, weights, feedback, channels = zip(*openings, strict=True)
        return Opening(*self._joined(packets, places, beams), weights[0], bundle(feedback), bundle(channels))

    def receive(self, inbox: Sequence[bytes], round: int, now_s: float) -> Packets | None:
        return bundle([band.receive(own, round, now_s) for band, own in self._with_mail(inbox)])

    def transmit(
        self, inbox: Sequence[bytes], round: int, now_s: float
    ) -> tuple[bytes | None, bytes, bytes, float, int, int]:
        replies = [band.transmit(own, round, now_s) for band, own in self._with_mail(inbox)]
        packets, places, beams, shares, stale, ages = zip(*replies, strict=True)
        return *self._joined(packets, places, beams), math.fsum(shares) / len(shares), max(stale), max(ages)

    def close(self, rates_mbps: Reals) -> bytes:
        return pack([band.close(rates_mbps) for band in self.bands])

    def _with_mail(self, inbox: Sequence[bytes]) -> list[tuple[Station, list[bytes]]]:
        return list(zip(self.bands, unbundle(inbox, len(self.bands)), strict=True))

    def _joined(
        self, packets: Sequence[bytes | None], places: Sequence[bytes], beams: Sequence[bytes]
    ) -> tuple[Any, bytes, bytes]:
        moved = [np.frombuffer(own, PLACE) + band * self._users for band, own in enumerate(places)]
        return bundle(packets), np.concatenate(moved).astype(PLACE).tobytes(), b"".join(beams)
