"""A drop's channels at any instant, and their measurement.

Slot n opens at n times the slot interval, and every draw is keyed, so all algorithms meet the same channels.
"""

from functools import cached_property

import numpy as np

from cellfp.base.arrays import Complexes
from cellfp.network.radio.clarke import Clarke
from cellfp.network.radio.medium import DropSpec, Medium
from cellfp.network.radio.tr38901.multipath import Reader


def is_static(spec: DropSpec) -> bool:
    has_times = spec.given.channels is not None and len(spec.given.channels) > 1
    return not (has_times or spec.radio.fading == "per-slot" or spec.radio.doppler_hz)


class Fading:
    def __init__(self, drop: Medium) -> None:
        self.drop, self._radio = drop, drop.spec.radio
        given = drop.spec.given.channels
        self._has_times = given is not None and len(given) > 1
        self._jumps = self._has_times or self._radio.fading == "per-slot"
        doppler_hz = self._radio.doppler_hz
        self._has_moving_rays = bool(doppler_hz and drop.multipath)
        has_clarke = doppler_hz and not self._has_moving_rays
        self._clarke = Clarke(doppler_hz, drop.spec.seed, drop.spec.drop, drop.ends) if has_clarke else None
        self._latest: dict[tuple[int, float], Complexes] = {}

    def at(self, slot: int, after_s: float = 0.0) -> Complexes:
        """The true channels (stations, users, rx, tx), this long after the slot opens."""
        instant = slot, after_s if self._radio.doppler_hz else 0.0
        if instant not in self._latest:
            self._latest.clear()  # first, since a large network's copy is most of the memory
            self._latest[instant] = self._read(*instant)
        return self._latest[instant]

    def measured(self, slot: int) -> Complexes:
        """An MMSE estimate: the error holds its share of the power, and is uncorrelated with the estimate."""
        true, error = self.at(slot), self._radio.estimation_error
        if not error:
            return true
        channels = self._independent("estimation", slot)
        channels *= np.sqrt(error * (1 - error))
        for estimate, of_station in zip(channels, true, strict=True):  # by station, to spare a whole copy
            estimate += (1 - error) * of_station
        return channels

    def _read(self, slot: int, after_s: float) -> Complexes:
        interval_s, anchor = self._radio.slot_interval, slot if self._jumps else 0
        if self._has_moving_rays:
            return self._from_rays(slot * interval_s + after_s)
        if self._has_times:
            anchor = max(anchor, 0)  # a negative index would read the file's end, which is the future
        channels = self._anchored(anchor)
        if self._clarke is None or (slot, after_s) == (anchor, 0):
            return channels
        return self._carried(channels, anchor * interval_s, slot * interval_s + after_s)

    @cached_property
    def _reader(self) -> Reader:
        assert self.drop.multipath
        return Reader(self.drop.multipath, self._radio, self._radio.subband_offsets_hz)

    def _from_rays(self, time_s: float) -> Complexes:
        return self.drop.in_own_units(self._reader.at(time_s)[0])

    def _anchored(self, slot: int) -> Complexes:
        if not slot:
            return self.drop.first_channels
        return self.drop.given_channels(slot) if self._has_times else self._independent("fading", slot)

    def _carried(self, channels: Complexes, from_s: float, to_s: float) -> Complexes:
        assert self._clarke
        return self._clarke.carry(channels, self.drop.gains, from_s, to_s)

    def _independent(self, purpose: str, slot: int) -> Complexes:
        return self.drop.rayleigh(purpose, slot)
