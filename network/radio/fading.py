"""A drop's channels at any instant, and their measurement.

Slot n opens at n times the slot interval, and every draw is keyed, so all algorithms meet the same channels.
"""

import numpy as np

from cellfp.network.arrays import Complexes
from cellfp.network.radio.clarke import Clarke
from cellfp.network.radio.drop import Drop


class Fading:
    def __init__(self, drop: Drop) -> None:
        self.drop, self._radio = drop, drop.spec.radio
        given = drop.spec.given.channels
        self._has_times = given is not None and len(given) > 1
        self._jumps = self._has_times or self._radio.fading == "per-slot"
        doppler_hz = self._radio.doppler_hz
        self._clarke = Clarke(doppler_hz, drop.spec.seed, drop.spec.drop) if doppler_hz else None
        self.is_static = not (self._jumps or self._clarke)
        self._latest: dict[tuple[int, float], Complexes] = {}

    def at(self, slot: int, after_s: float = 0.0) -> Complexes:
        """The true channels (stations, users, rx, tx), this long after the slot opens."""
        instant = slot, after_s if self._clarke else 0.0
        if instant not in self._latest:
            self._latest.clear()  # first, since a large network's copy is most of the memory
            self._latest[instant] = self._read(*instant)
        return self._latest[instant]

    def measured(self, slot: int) -> Complexes:
        """An MMSE estimate: the error holds its share of the power, and is uncorrelated with the estimate."""
        true, error = self.at(slot), self._radio.estimation_error
        if not error:
            return true
        channels = self.drop.rayleigh("estimation", slot)
        channels *= np.sqrt(error * (1 - error))
        for estimate, of_station in zip(channels, true, strict=True):  # by station, to spare a whole copy
            estimate += (1 - error) * of_station
        return channels

    def _read(self, slot: int, after_s: float) -> Complexes:
        drop, interval_s, anchor = self.drop, self._radio.slot_interval, slot if self._jumps else 0
        if not anchor:
            channels = drop.first_channels
        else:
            channels = drop.given_channels(slot) if self._has_times else drop.rayleigh("fading", slot)
        if self._clarke is None or (slot, after_s) == (anchor, 0):
            return channels
        return self._clarke.carry(channels, drop.gains, anchor * interval_s, slot * interval_s + after_s)
