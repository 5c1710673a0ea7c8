"""The radio world, as a run sees it: what a station knows now, and what rates some decisions get."""

import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Flags, Integers, Reals
from cellfp.errors import InputError, RunError
from cellfp.keys import limits
from cellfp.network.prediction import WIENER_HISTORY, Sounding
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import has_time_axis, is_static, steps_ahead
from cellfp.network.radio.joint_reception import fading_of
from cellfp.network.radio.knowledge import Knowledge, Measurer, Needs
from cellfp.network.radio.rates import receive_network, weighted_sum_rates


class OnAir(NamedTuple):
    """Transmissions, station by station. Of U users, user u on subband b has the number b U + u."""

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
    sinr: Reals  # (subbands, users)
    rates_mbps: Reals  # (users,): Shannon's
    # (stations, subbands, M, M): of noise and other cells; M is 0 if nobody measures it.
    interference: Complexes
    interference_power: Reals  # (stations, subbands): of other cells, summed over the antennas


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
        self._measures_anew = not is_static(drop.spec) or radio.has_estimation_error
        predicts = radio.prediction == "wiener" and self._measures_anew
        self.sounding = Sounding(
            slot_s=radio.slot_s,
            every=radio.sounding_slots,
            history=WIENER_HISTORY if predicts else 1,
            error=radio.estimation_error,
            doppler_hz=radio.doppler_hz,
            grant_s=radio.grant_delay,
            pattern=radio.frame.pattern,
        )
        is_current = not self._measures_anew or (radio.sounding_slots == 1 and not predicts)
        self.is_known_exactly = self.knowledge.is_complete and is_current and not radio.has_estimation_error
        self._slot, self.frame = 0, radio.frame
        self._measured_antennas = drop.rx if needs.interference else 0
        self.kept = range(0)  # the slots of the measurements that stations hold

    def move_to(self, slot: int) -> bool:
        """Returns whether the stations have a new measurement. Their first ones date from before slot 0."""
        self._slot, every, before = slot, self.sounding.every, self.kept
        newest = slot - slot % every if self._measures_anew else 0
        self.kept = range(newest - (self.sounding.history - 1) * every, newest + 1, every)
        return newest not in before

    def check_file(self, slots: int, delay_s: float) -> None:
        """That it reaches this slot's transmission.

        The first slot speaks for the last, so that no work is lost.
        """
        spec, after_s = self.drop.spec, delay_s + self.sounding.grant_s
        if spec.given.channels is None or not has_time_axis(spec):
            return
        steps, ahead = len(spec.given.channels), steps_ahead(spec.radio, after_s)
        spanned = self.frame.position(slots - 1) + 1
        if (self.frame.position(self._slot) + 1 if self._slot else spanned) + ahead > steps:
            raise InputError(
                f"channels.file has {steps:,} time steps, and this run needs {spanned + ahead:,}: one for "
                f"each of its {spanned:,} slots, and {ahead:,} more, since a transmission comes "
                f"{1e3 * after_s:.3g} ms after its slot opens. Save a longer file, or lower slots."
            )

    def _reception(self, on_air: OnAir, sinr: Reals, interference: Complexes, powers: Reals) -> Reception:
        """From the SINR of each transmission."""
        if not np.isfinite(sinr).all():
            raise RunError(
                f"an SINR overflowed in slot {self._slot}. Check the units of channels and powers."
            )
        radio = self.drop.spec.radio
        by_user = np.zeros((radio.subbands, self.drop.users))
        by_user.flat[on_air.users] = sinr
        nats = np.log1p(by_user).mean(axis=0)
        return Reception(by_user, nats * (radio.uplink_hz / 1e6 / math.log(2)), interference, powers)

    def _objectives(self, rounds: OnAir, sinr: Reals, weights: Reals) -> Reals:
        sizes = rounds.counts.reshape(-1, self.drop.stations).sum(axis=1)
        by_user = np.zeros((len(sizes), self.drop.spec.radio.subbands * len(weights)))
        by_user[np.arange(len(sizes)).repeat(sizes), rounds.users] = sinr
        return weighted_sum_rates(weights, by_user.reshape(len(sizes), -1, len(weights)))


class Air(Soundings):
    """With every channel in this process."""

    def __init__(self, drop: Drop, needs: Needs) -> None:
        super().__init__(drop, needs)
        self._fading = fading_of(drop)
        self._measurers = [Measurer(self.knowledge.places(i), self._fading) for i in range(drop.stations)]

    def measurements(self, slot: int, stations: Collection[int]) -> list[Any]:
        """What these stations measured in a slot, and None for the others. They are made anew each time."""
        channels = self._fading.measured(self.frame.position(slot))
        return [own.take(channels) if i in stations else None for i, own in enumerate(self._measurers)]

    def receive(self, on_air: OnAir, delay_s: float) -> Reception:
        """Of decisions that are made this long after the slot opens."""
        channels = self._fading.at(self.frame.position(self._slot), delay_s + self.sounding.grant_s)
        return self._reception(on_air, *_received(channels, on_air, self._measured_antennas))

    def objectives(self, rounds: OnAir, weights: Reals) -> Reals:
        """f_o as the slot opens, for several rounds' transmissions that stand end to end."""
        channels = self._fading.at(self.frame.position(self._slot))
        return self._objectives(rounds, _received(channels, rounds, 0)[0], weights)


def _received(channels: Complexes, on_air: OnAir, antennas: int) -> tuple[Reals, Complexes, Reals]:
    sinr, powers = np.empty(len(on_air.users)), np.empty((channels.shape[1], len(channels)))
    covariances = np.empty((channels.shape[1], len(channels), antennas, antennas), np.complex128)
    receive_network(channels, *on_air, sinr, covariances, powers)
    return sinr, covariances, powers
