"""How a drop's channels change between slots, age within one, and are estimated."""

import numpy as np
from scipy.special import j0

from cellfp.network.arrays import Complexes
from cellfp.network.radio.drop import Drop


class Fading:
    """Every draw is keyed by drop and slot, so all algorithms meet the same channels."""

    def __init__(self, drop: Drop) -> None:
        self.drop, self.spec = drop, drop.spec.radio
        given = drop.spec.given.channels
        self._has_times = given is not None and len(given) > 1
        self._slot = 0
        self.true: Complexes = drop.first_channels  # at the slot's opening
        self.estimate: Complexes = self._estimate()  # the same object for as long as it is unchanged

    def move_to(self, slot: int) -> None:
        """Forwards only."""
        if slot == self._slot:
            return
        if self._has_times:
            self.true = self.drop.given_channels(slot)
        elif self.spec.fading == "per-slot":
            self.true = self.drop.rayleigh("fading", slot)
        elif self.spec.doppler_hz:
            for step in range(self._slot + 1, slot + 1):
                self.true = self._after(self.spec.slot_interval, "fading", step)
        self._slot = slot
        self.estimate = self._estimate()

    def aged(self, delay_s: float) -> Complexes:
        """The channels that a transmission meets, this long after the slot's measurement."""
        return self._after(delay_s, "ageing", self._slot) if delay_s and self.spec.doppler_hz else self.true

    def _after(self, delay_s: float, purpose: str, slot: int) -> Complexes:
        correlation = float(j0(2 * np.pi * self.spec.doppler_hz * delay_s))
        return self._blend(correlation, 1 - correlation**2, purpose, slot)

    def _estimate(self) -> Complexes:
        # An MMSE estimate: the error holds this share of the power and is uncorrelated with the estimate.
        error = self.spec.estimation_error
        return self._blend(1 - error, error * (1 - error), "estimation", self._slot) if error else self.true

    def _blend(self, kept: float, new_power: float, purpose: str, slot: int) -> Complexes:
        channels = self.drop.rayleigh(purpose, slot)
        channels *= np.sqrt(new_power)
        for blended, true in zip(channels, self.true, strict=True):  # by station, to spare a whole copy
            blended += kept * true
        return channels
