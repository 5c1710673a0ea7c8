"""The radio world on several subbands.

Channels gain a first axis, and user u on subband b has the number b * users + u.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from cellfp.base.arrays import Complexes, Reals
from cellfp.network.radio.air import Air, OnAir
from cellfp.network.radio.clarke import Clarke
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.medium import Medium
from cellfp.network.radio.rates import interference_covariances, true_sinr, weighted_sum_rates
from cellfp.network.seeds import subband_seed


class WideFading(Fading):
    def __init__(self, drop: Medium) -> None:
        super().__init__(drop)
        radio, spec = self._radio, drop.spec
        self._seeds = [subband_seed(spec.seed, band) for band in range(radio.subbands)]
        self._clarkes = [
            Clarke(radio.doppler_hz, seed, spec.drop, drop.ends) for seed in self._seeds if self._clarke
        ]
        # An exponential delay profile. The ridge keeps nearly equal subbands positive definite.
        gaps_hz = np.subtract.outer(radio.subband_offsets_hz, radio.subband_offsets_hz)
        correlations = 1 / (1 + 2j * np.pi * gaps_hz * radio.delay_spread)
        self._mixing = np.linalg.cholesky(correlations + 1e-12 * np.eye(radio.subbands))

    @cached_property
    def _first(self) -> Complexes:
        return self._drawn(0)

    def _from_rays(self, time_s: float) -> Complexes:
        return self.drop.in_own_units(self._reader.at(time_s))

    def _anchored(self, slot: int) -> Complexes:
        return self._drawn(slot) if slot else self._first

    def _drawn(self, slot: int) -> Complexes:
        drop, given = self.drop, self.drop.spec.given.subbands
        if given is not None:
            return drop.in_own_units(given[slot])
        return self._from_rays(0.0) if drop.multipath else self._mixed(self._independent("fading", slot))

    def _carried(self, channels: Complexes, from_s: float, to_s: float) -> Complexes:
        """Carrying is linear: what is kept of the channels, plus a new part, mixed like any draw."""
        gains, nothing = self.drop.gains, np.zeros_like(channels[0])
        kept = [self._clarkes[0].carry(own, np.zeros_like(gains), from_s, to_s) for own in channels]
        new = np.stack([clarke.carry(nothing, gains, from_s, to_s) for clarke in self._clarkes])
        return np.stack(kept) + self._mixed(new)

    def _independent(self, purpose: str, slot: int) -> Complexes:
        return np.stack([self.drop.rayleigh(purpose, slot, seed) for seed in self._seeds])

    def _mixed(self, independent: Complexes) -> Complexes:
        # Not a matrix product, whose rounding depends on the number of threads.
        return np.asarray(np.einsum("ab,b...->a...", self._mixing, independent, order="C"))


class WideAir(Air):
    def interference(self, on_air: OnAir, delay_s: float) -> Complexes:
        """(stations, subbands, M, M)"""
        bands = self._by_band(self._met(delay_s), on_air)
        return np.stack([interference_covariances(channels, *own) for channels, own in bands], axis=1)

    def objectives(self, rounds: OnAir, weights: Reals) -> Reals:
        bands = self._by_band(self._fading.at(self._slot), rounds)
        return np.asarray(np.mean([weighted_sum_rates(h, weights, *own) for h, own in bands], axis=0))

    def _fading_of(self, drop: Drop) -> Fading:
        return WideFading(drop)

    def _sinr(self, channels: Complexes, on_air: OnAir) -> Reals:
        return np.concatenate([true_sinr(h, *own) for h, own in self._by_band(channels, on_air)])

    def _known(self, station: int, channels: Complexes) -> Any:
        return [self.knowledge.of(station, own) for own in channels]

    def _by_band(self, channels: Complexes, on_air: OnAir) -> Iterator[tuple[Complexes, OnAir]]:
        return zip(channels, on_air.by_band(self.drop.users, len(channels)), strict=True)


def fading_of(drop: Medium) -> Fading:
    return WideFading(drop) if drop.spec.radio.subbands > 1 else Fading(drop)
