"""Some links between stations and users, with all that their fading starts from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, lean
from cellfp.base.draws import draw_key, generator, keyed_normal, narrow
from cellfp.base.normals import fill_normal
from cellfp.network.radio.given import Given
from cellfp.network.radio.settings import Layout, Radio
from cellfp.network.radio.tr38901.multipath import Multipath, Reader


@dataclass(frozen=True)
class DropSpec:
    """Equal specs give equal drops, so runs can share one."""

    given: Given
    seed: int = 0
    drop: int = 0
    layout: Layout = field(default_factory=Layout)  # for what `given` leaves open
    radio: Radio = field(default_factory=lambda: Radio.model_validate({"max_power": "1 W", "noise": "1 W"}))


class Medium:
    """Gains and channels are in units where the noise and the power limit are 1.

    Links stand in rows and columns. That in row r and column c joins station r + ends[0, c] and user
    ends[1, c]. So a whole drop has a row for each station, and any list of links is one row.
    """

    spec: DropSpec
    rx: int
    tx: int
    ends: Integers

    @cached_property
    def gains(self) -> Reals:
        """(rows, columns)"""
        raise NotImplementedError

    @cached_property
    def multipath(self) -> Multipath | None:
        raise NotImplementedError

    @cached_property
    def first_channels(self) -> Complexes:
        """(rows, columns, rx, tx), for the first slot."""
        if self.multipath:
            return self.in_own_units(Reader(self.multipath, self.spec.radio).at(0.0)[0])
        return self.rayleigh("fading", 0) if self.spec.given.channels is None else self.given_channels(0)

    def given_channels(self, time: int) -> Complexes:
        assert self.spec.given.channels is not None
        return self.in_own_units(self.spec.given.channels[time])

    def in_own_units(self, amplitudes: Any) -> Complexes:
        channels = np.array(amplitudes, np.complex128, order="C")
        parts = channels.view(np.float64)
        parts *= np.sqrt(self.spec.radio.snr_scale)
        return channels

    def rayleigh(self, purpose: str, slot: int, seed: int | None = None) -> Complexes:
        """Independent fading on the large-scale gains."""
        channels = np.empty((*self.gains.shape, self.rx, self.tx), np.complex128)
        self.draw(purpose, slot, self.spec.seed if seed is None else seed, np.sqrt(self.gains), channels)
        return channels

    def draw(self, purpose: str, slot: int, seed: int, amplitudes: Reals, channels: Complexes) -> None:
        """Fill `channels` with normal draws. With `near_cells`, each link has draws of its own."""
        place = seed, purpose, self.spec.drop, slot
        if self.spec.radio.near_cells:
            _draw_by_link(draw_key(*place), self.ends, channels.reshape(*amplitudes.shape, self.rx * self.tx))
            channels *= amplitudes[..., None, None]
        else:
            fill_normal(generator(*place), amplitudes.ravel(), channels)


@lean
def _draw_by_link(key: int, ends: Integers, draws: Complexes) -> None:
    rows, columns, pairs = draws.shape
    for row in range(rows):
        for column in range(columns):
            link = narrow(narrow(key, row + ends[0, column]), ends[1, column])
            for pair in range(pairs):
                draws[row, column, pair] = keyed_normal(link, pair)
