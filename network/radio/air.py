"""The radio world, as a run sees it: what a station knows now, and what rates some decisions get."""

import math
from typing import NamedTuple

import numpy as np

from cellfp.errors import RunError
from cellfp.network.arrays import Complexes, Integers, Reals
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.knowledge import Knowledge
from cellfp.network.radio.rates import true_sinr, weighted_sum_rates


class OnAir(NamedTuple):
    """Transmissions, station by station."""

    users: Integers
    beams: Complexes
    counts: Integers  # of each station


class Reception(NamedTuple):
    """For each user of the network."""

    sinr: Reals
    rates_mbps: Reals


class Air:
    def __init__(self, drop: Drop, neighbours: int) -> None:
        self.drop, self._fading, self._knowledge = drop, Fading(drop), Knowledge(drop, neighbours)
        self.peers, self.background = self._knowledge.peers, self._knowledge.background
        self.is_known_exactly = self._knowledge.is_complete and not drop.spec.radio.estimation_error
        self._slot, self._estimate = 0, self._fading.measured(0)

    def move_to(self, slot: int) -> bool:
        """Forwards only. Returns whether the stations have something new to measure."""
        is_new = slot != self._slot and (
            not self._fading.is_static or bool(self.drop.spec.radio.estimation_error)
        )
        if is_new:
            self._estimate = self._fading.measured(slot)
        self._slot = slot
        return is_new

    def known_to(self, station: int, with_outgoing: bool) -> dict[str, Complexes]:
        return self._knowledge.of(station, self._estimate, with_outgoing)

    def receive(self, on_air: OnAir, delay_s: float) -> Reception:
        """Of decisions that are made this long after the slot opens."""
        sinr = true_sinr(self._fading.at(self._slot, delay_s), *on_air)
        if not np.isfinite(sinr).all():
            raise RunError(
                f"an SINR overflowed in slot {self._slot}. Check the units of channels and powers."
            )
        return Reception(sinr, np.log1p(sinr) * (self.drop.spec.radio.bandwidth / 1e6 / math.log(2)))

    def objectives(self, rounds: OnAir, weights: Reals) -> Reals:
        """f_o as the slot opens, for several rounds' transmissions that stand end to end."""
        return weighted_sum_rates(self._fading.at(self._slot), weights, *rounds)
