"""Clarke's fading in continuous time: a sum of sinusoids for each antenna pair, from keyed draws.

Nothing is stored for a pair. It belongs to one of a few families, which share their Doppler shifts, and each
of its sinusoids starts in one of four phases, which two bits of a hash choose. So a table for one instant
holds every sum of two sinusoids, and a pair's value is sixteen look-ups.
"""

import numpy as np
from scipy.special import j0

from cellfp.base.arrays import Complexes, Integers, Reals, kernel, lean
from cellfp.base.draws import draw_key, generator, narrow

FAMILIES, SINUSOIDS = 32, 32
QUARTER_TURNS = np.array([1, 1j, -1, -1j])


class Clarke:
    def __init__(self, doppler_hz: float, seed: int, drop: int, ends: Integers) -> None:
        """`ends` are those of a `Medium`."""
        self._ends = ends
        self._radians_per_s, self._key = 2 * np.pi * doppler_hz, draw_key(seed, "clarke", drop)
        # All families together sample the angle of arrival evenly, which makes the mean correlation J0.
        angles = np.pi * (np.arange(FAMILIES * SINUSOIDS) + 0.5) / (FAMILIES * SINUSOIDS)
        self._shifts = self._radians_per_s * np.cos(angles).reshape(SINUSOIDS, FAMILIES).T
        self._phases = 2 * np.pi * generator(seed, "clarke phases", drop).random(self._shifts.shape)
        self._anchored: dict[float, Complexes] = {}

    def correlation(self, from_s: float, to_s: float) -> float:
        return float(j0(self._radians_per_s * (to_s - from_s)))

    def innovate(self, gains: Reals, from_s: float, to_s: float, new: Complexes) -> None:
        """Fill `new` (rows, columns, rx, tx) with g(t) - J0 g(t0), of a free process g with these gains.

        That plus J0 h(t0) is the process that passes through the channels h(t0), at the instant t.
        """
        if from_s not in self._anchored:
            self._anchored = {from_s: self._sinusoids(from_s)}
        sums = _sums(self._sinusoids(to_s), self.correlation(from_s, to_s), self._anchored[from_s])
        _look_up(sums, self._key, self._ends, gains, new)

    def _sinusoids(self, time_s: float) -> Complexes:
        return _turned(self._phases, self._shifts, time_s)


@kernel
def _turned(phases: Reals, shifts: Reals, time_s: float) -> Complexes:
    sinusoids = np.empty(phases.shape, np.complex128)
    for family in range(FAMILIES):
        for place in range(SINUSOIDS):
            angle = phases[family, place] + shifts[family, place] * time_s
            sinusoids[family, place] = complex(np.cos(angle), np.sin(angle)) * SINUSOIDS**-0.5
    return sinusoids


@kernel
def _sums(now: Complexes, kept: float, then: Complexes) -> Complexes:
    sums = np.empty((FAMILIES, SINUSOIDS // 2, 16), np.complex128)
    for family in range(FAMILIES):
        for group in range(SINUSOIDS // 2):
            first = now[family, 2 * group] - kept * then[family, 2 * group]
            second = now[family, 2 * group + 1] - kept * then[family, 2 * group + 1]
            for bits in range(16):
                sums[family, group, bits] = (
                    first * QUARTER_TURNS[bits >> 2] + second * QUARTER_TURNS[bits & 3]
                )
    return sums


@lean
def _look_up(sums: Complexes, key: int, ends: Integers, gains: Reals, new: Complexes) -> None:
    stations, users, rx, tx = new.shape
    for station in range(stations):
        for user in range(users):
            link = narrow(narrow(key, station + ends[0, user]), ends[1, user])
            amplitude = np.sqrt(gains[station, user])
            for row in range(rx):
                for column in range(tx):
                    pair = row * tx + column
                    bits, family, total = narrow(link, pair), ((link >> 1) + pair) & (FAMILIES - 1), 0j
                    for group in range(SINUSOIDS // 2):
                        total += sums[family, group, (bits >> 4 * group) & 15]
                    new[station, user, row, column] = amplitude * total
