"""The radio world, as a run sees it: what a station knows now, and what rates some decisions get."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Flags, Integers, Reals
from cellfp.errors import InputError, RunError
from cellfp.keys import limits
from cellfp.network.prediction import WIENER_HISTORY, Sounding
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import Fading, is_static
from cellfp.network.radio.knowledge import Knowledge, Needs
from cellfp.network.radio.rates import interference_covariances, true_sinr, weighted_sum_rates


class OnAir(NamedTuple):
    """Transmissions, station by station."""

    users: Integers
    beams: Complexes
    counts: Integers  # of each station

    def only(self, is_kept: Flags) -> "OnAir":
        stations = np.arange(len(self.counts)).repeat(self.counts)[is_kept]
        return OnAir(self.users[is_kept], self.beams[is_kept], np.bincount(stations, None, len(self.counts)))

    def by_band(self, users: int, subbands: int) -> Iterator["OnAir"]:
        """Each with the network's own numbers for its users."""
        bands, numbers = np.divmod(self.users, users)
        for band in range(subbands):
            yield self._replace(users=numbers).only(bands == band)


class Reception(NamedTuple):
    """For each user of the network."""

    sinr: Reals  # on each subband in turn
    rates_mbps: Reals


class Soundings:
    """When stations measure, and what. It holds no channel."""

    def __init__(self, drop: Drop, needs: Needs) -> None:
        radio = drop.spec.radio
        if (places := int(drop.sizes.max()) * radio.subbands) > limits.USERS_IN_A_CELL and radio.subbands > 1:
            raise InputError(
                f"radio.subbands: a cell's users times its subbands are {places:,}, past the limit of "
                f"{limits.USERS_IN_A_CELL:,}. Use fewer of either."
            )
        self.drop, self.knowledge = drop, Knowledge(drop, needs)
        self._measures_anew = not is_static(drop.spec) or bool(radio.estimation_error)
        predicts = radio.prediction == "wiener" and self._measures_anew
        self.sounding = Sounding(
            slot_s=radio.slot_interval,
            every=radio.sounding_slots,
            history=WIENER_HISTORY if predicts else 1,
            error=radio.estimation_error,
            doppler_hz=radio.doppler_hz,
            grant_s=radio.grant_delay,
        )
        is_current = not self._measures_anew or (radio.sounding_slots == 1 and not predicts)
        self.is_known_exactly = self.knowledge.is_complete and is_current and not radio.estimation_error
        self._slot = 0
        self._kept = range(0)  # the slots of the measurements that stations hold

    def move_to(self, slot: int) -> bool:
        """Returns whether the stations have a new measurement. Their first ones date from before slot 0."""
        self._slot, every, before = slot, self.sounding.every, self._kept
        newest = slot - slot % every if self._measures_anew else 0
        self._kept = range(newest - (self.sounding.history - 1) * every, newest + 1, every)
        return newest not in before

    def _reception(self, sinr: Reals) -> Reception:
        if not np.isfinite(sinr).all():
            raise RunError(
                f"an SINR overflowed in slot {self._slot}. Check the units of channels and powers."
            )
        nats = mean_over_subbands(np.log1p(sinr), self.drop.users)
        return Reception(sinr, nats * (self.drop.spec.radio.bandwidth / 1e6 / math.log(2)))


class Air(Soundings):
    """With every channel in this process."""

    def __init__(self, drop: Drop, needs: Needs) -> None:
        super().__init__(drop, needs)
        self._fading = self._fading_of(drop)
        self._measured: dict[int, list[dict[str, Complexes]]] = {}  # by slot, for each station

    def move_to(self, slot: int) -> bool:
        if is_new := super().move_to(slot):
            self._measured = {then: self._measured.get(then) or self._measure(then) for then in self._kept}
        return is_new

    def measurements(self, station: int, only_newest: bool) -> list[tuple[int, dict[str, Complexes]]]:
        """Each with its slot, the oldest first."""
        return [(slot, self._measured[slot][station]) for slot in self._kept[-only_newest:]]

    def receive(self, on_air: OnAir, delay_s: float) -> Reception:
        """Of decisions that are made this long after the slot opens."""
        return self._reception(self._sinr(self._met(delay_s), on_air))

    def interference(self, on_air: OnAir, delay_s: float) -> Complexes:
        """(stations, M, M): the covariance of noise and other cells that each station then measures."""
        return interference_covariances(self._met(delay_s), *on_air)

    def objectives(self, rounds: OnAir, weights: Reals) -> Reals:
        """f_o as the slot opens, for several rounds' transmissions that stand end to end."""
        return weighted_sum_rates(self._fading.at(self._slot), weights, *rounds)

    def _met(self, delay_s: float) -> Complexes:
        return self._fading.at(self._slot, delay_s + self.sounding.grant_s)

    def _measure(self, slot: int) -> list[dict[str, Complexes]]:
        channels = self._fading.measured(slot)
        return [self._known(station, channels) for station in range(self.drop.stations)]

    def _fading_of(self, drop: Drop) -> Fading:
        return Fading(drop)

    def _sinr(self, channels: Complexes, on_air: OnAir) -> Reals:
        return true_sinr(channels, *on_air)

    def _known(self, station: int, channels: Complexes) -> Any:
        return self.knowledge.of(station, channels)


def mean_over_subbands(values: Any, users: int) -> Any:
    return values if len(values) == users else values.reshape(-1, users).mean(axis=0)
