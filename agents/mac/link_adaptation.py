"""Link adaptation around a station: each user's MCS, from the predicted SINR and an outer loop.

`grant` comes after a slot's last decision, and before `close`. A user sends one block, over all its subbands.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellfp.agents.kernels.covariance import arrivals, receivers_under
from cellfp.agents.spec import StationSpec
from cellfp.agents.station import Station
from cellfp.agents.subbands import WideStation
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.base.codec import pack, unpack
from cellfp.network.backhaul.wire import PLACE
from cellfp.network.mcs import EFFICIENCIES, HIGHEST, NO_BLOCK, REPETITIONS, TARGET_BLER, information

LEAST_SINR = 1e-2  # a weaker subband carries no part of a block
# What a failure takes off the user's own margin, and off that of the whole cell, which settles far sooner.
USER_STEP_DB, CELL_STEP_DB = 0.5, 0.1
PROMPT_SLOTS = 4  # with later feedback the steps shrink, or the loop would swing
FIRST_SLOTS = 12  # their blocks are sent before the interference is known, and say nothing of the margin
INTERFERENCE_STEP = 0.05  # the newest measurement's part in the usual interference
EVERY_MCS = np.arange(HIGHEST + 1)
RATES = EFFICIENCIES / np.array(REPETITIONS)

# Of one earlier slot: its age, covariances (subbands, M, M), and each first attempt's place, MCS and success.
Report = tuple[int, Complexes, Sequence[Sequence[int]]]


class AdaptingStation:
    _margins_db: Reals
    _usual: Complexes  # (subbands, M, M): the mean covariance of noise and interference
    _measured: int  # slots

    def __init__(self, spec: StationSpec, kind: type[Station | WideStation], snapshot: bytes | None) -> None:
        silence = np.tile(np.eye(spec.rx, dtype=complex), (spec.subbands, 1, 1))
        fresh = None, np.zeros(spec.users), silence, 0
        inner, self._margins_db, self._usual, self._measured = unpack(snapshot) if snapshot else fresh
        self._spec, self._inner = spec, kind(spec, inner)
        self._bands = self._inner.bands if isinstance(self._inner, WideStation) else [self._inner]

    def __getattr__(self, step: str) -> Any:
        return getattr(self._inner, step)

    def grant(self, known: tuple[bytes, bytes, Sequence[Report]]) -> Integers:
        """From the places and beams that its users will send with. Returns (subbands, K) of MCSs."""
        places, beams, reports = known
        for report in reports:
            self._learn(*report)
        sinr = self._predicted(np.frombuffer(places, PLACE), np.frombuffer(beams, np.complex128))
        is_used = sinr >= LEAST_SINR
        trusted = sinr * is_used * 10 ** (self._margins_db / 10)
        needs = np.outer(is_used.sum(axis=0), RATES)
        fits = information(trusted[..., None], EVERY_MCS).sum(axis=0) >= needs
        return np.where(is_used, (fits * RATES).argmax(axis=1), NO_BLOCK)

    def close(self, rates_mbps: Reals) -> bytes:
        return pack((self._inner.close(rates_mbps), self._margins_db, self._usual, self._measured))

    def _learn(self, age: int, covariances: Complexes, attempts: Sequence[Sequence[int]]) -> None:
        self._measured += 1
        self._usual += max(INTERFERENCE_STEP, 1 / self._measured) * (covariances - self._usual)
        for place, mcs, has_arrived in attempts if self._measured > FIRST_SLOTS else ():
            if mcs != (HIGHEST if has_arrived else 0):  # at the table's ends, a margin would grow for ever
                change = (TARGET_BLER / (1 - TARGET_BLER) if has_arrived else -1) * min(PROMPT_SLOTS / age, 1)
                self._margins_db += CELL_STEP_DB * change
                self._margins_db[place] += USER_STEP_DB * change

    def _predicted(self, places: Any, beams: Complexes) -> Reals:
        spec = self._spec
        sinr = np.zeros((spec.subbands, spec.users))
        bands, users = np.divmod(places.astype(np.int64), spec.users or 1)
        for band in set(bands.tolist()):
            own, covariance = self._bands[band].outlook(self._usual[band])
            chosen = users[bands == band]
            signals = arrivals(own, chosen, beams.reshape(-1, spec.tx)[bands == band])
            sinr[band, chosen] = receivers_under(signals, np.ones(len(chosen)), covariance)[1]
        return sinr
