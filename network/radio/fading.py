"""A drop's channels at any instant, and their measurement. Each array is (subbands, stations, users, rx, tx).

Slots of every kind count here, so slot n opens at n times a slot's length. Every draw is keyed, so all
algorithms meet the same channels.
"""

import math
from functools import cached_property

import numpy as np

from cellfp.base.arrays import Complexes, Reals, lean
from cellfp.base.lanes import LANES, load, store
from cellfp.network.radio.clarke import Clarke
from cellfp.network.radio.medium import DropSpec, Medium
from cellfp.network.radio.settings import Radio
from cellfp.network.radio.tr38901.multipath import Reader
from cellfp.network.seeds import subband_seed

ROUNDING = 1e-9  # of a slot


def has_time_axis(spec: DropSpec) -> bool:
    return spec.given.channels is not None and len(spec.given.channels) > 1


def is_static(spec: DropSpec) -> bool:
    return not (has_time_axis(spec) or spec.radio.fading == "per-slot" or spec.radio.doppler_hz)


def steps_ahead(radio: Radio, after_s: float) -> int:
    """Which of a file's time steps holds this long after a slot's own: the nearest.

    With `user_speed` it is the last that has begun, since the channels then drift on from there.
    """
    return math.floor(after_s / radio.slot_s + (ROUNDING if radio.doppler_hz else 0.5))


class Fading:
    def __init__(self, drop: Medium) -> None:
        spec, radio = drop.spec, drop.spec.radio
        self.drop, self._radio = drop, radio
        self._has_times = has_time_axis(spec)
        self._jumps = self._has_times or radio.fading == "per-slot"
        self._has_moving_rays = bool(radio.doppler_hz and drop.multipath)
        self._seeds = [subband_seed(spec.seed, band) for band in range(radio.subbands)]
        has_clarke = radio.doppler_hz and not self._has_moving_rays
        self._clarkes = [
            Clarke(radio.doppler_hz, seed, spec.drop, drop.ends) for seed in self._seeds if has_clarke
        ]
        self._latest: dict[tuple[int, float], Complexes] = {}

    def at(self, slot: int, after_s: float = 0.0) -> Complexes:
        """The true channels, this long after the slot opens."""
        if self._has_times:
            steps = steps_ahead(self._radio, after_s)
            slot, after_s = slot + steps, max(round(after_s - steps * self._radio.slot_s, 12), 0.0)
        instant = slot, after_s if self._radio.doppler_hz else 0.0
        if instant not in self._latest:
            self._latest.clear()  # first, since a large network's copy is most of the memory
            self._latest[instant] = self._read(*instant)
        return self._latest[instant]

    @cached_property
    def errors(self) -> Reals:
        """(stations, users): the share of each link's power that a measurement misses."""
        radio, gains = self._radio, self.drop.gains
        if radio.pilot_gain is None:
            return np.full(gains.shape, radio.estimation_error)
        return np.asarray(np.maximum(1 / (1 + 10 ** (radio.pilot_gain / 10) * gains), radio.estimation_error))

    def measured(self, slot: int) -> Complexes:
        """An MMSE estimate: the error holds its share of the power, and is uncorrelated with the estimate."""
        true = self.at(slot)
        if not self._radio.has_estimation_error:
            return true
        channels, (kept, amplitudes) = np.empty_like(true), self._estimation
        for seed, estimate, of_band in zip(self._seeds, channels, true, strict=True):
            self.drop.draw("estimation", slot, seed, amplitudes, estimate)
            _add_kept(kept, *(own.reshape(len(kept), -1).view(np.float64) for own in (of_band, estimate)))
        return channels

    @cached_property
    def _estimation(self) -> tuple[Reals, Reals]:
        kept = 1 - self.errors
        return kept.ravel(), np.sqrt(self.errors * kept * self.drop.gains)

    def _read(self, slot: int, after_s: float) -> Complexes:
        interval_s, anchor = self._radio.slot_s, slot if self._jumps else 0
        if self._has_moving_rays:
            return self.drop.in_own_units(self._reader.at(slot * interval_s + after_s))
        if self._has_times:
            anchor = max(anchor, 0)  # a negative index would read the file's end, which is the future
        channels = self._drawn(anchor) if anchor else self._first
        if not self._clarkes or (slot, after_s) == (anchor, 0):
            return channels
        span_s, later = (anchor * interval_s, slot * interval_s + after_s), np.empty_like(channels)
        for clarke, of_band in zip(self._clarkes, later, strict=True):
            clarke.innovate(self.drop.gains, *span_s, of_band)
        later, kept = self._mixed(later), np.array([self._clarkes[0].correlation(*span_s)])
        _add_kept(kept, *(own.reshape(1, -1).view(np.float64) for own in (channels, later)))
        return later

    @cached_property
    def _reader(self) -> Reader:
        assert self.drop.multipath
        return Reader(self.drop.multipath, self._radio, self._radio.subband_offsets_hz)

    @cached_property
    def _first(self) -> Complexes:
        return self.drop.first_channels[None] if len(self._seeds) == 1 else self._drawn(0)

    def _drawn(self, slot: int) -> Complexes:
        drop, given = self.drop, self.drop.spec.given
        if given.channels is not None:
            return drop.in_own_units(
                given.channels[slot, None] if given.subbands is None else given.subbands[slot]
            )
        if drop.multipath:
            return drop.in_own_units(
                Reader(drop.multipath, self._radio, self._radio.subband_offsets_hz).at(0.0)
            )
        return self._mixed(np.stack([drop.rayleigh("fading", slot, seed) for seed in self._seeds]))

    def _mixed(self, independent: Complexes) -> Complexes:
        """Subbands under an exponential delay profile."""
        if len(independent) == 1:
            return independent
        # Not a matrix product, whose rounding depends on the number of threads.
        return np.asarray(np.einsum("ab,b...->a...", self._mixing, independent, order="C"))

    @cached_property
    def _mixing(self) -> Complexes:
        radio = self._radio
        gaps_hz = np.subtract.outer(radio.subband_offsets_hz, radio.subband_offsets_hz)
        correlations = 1 / (1 + 2j * np.pi * gaps_hz * radio.delay_spread)
        # The ridge keeps nearly equal subbands positive definite.
        return np.asarray(np.linalg.cholesky(correlations + 1e-12 * np.eye(radio.subbands)), np.complex128)


@lean
def _add_kept(kept: Reals, parts: Reals, totals: Reals) -> None:
    for row in range(len(kept)):
        for first in range(0, parts.shape[1], LANES):
            store(totals, (row, first), load(totals, (row, first)) + kept[row] * load(parts, (row, first)))
