"""The radio world of a run with `near_cells`. It answers as `Air` does, by asking the stations' hosts."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from cellfp.base.arrays import Complexes, Reals
from cellfp.base.codec import pack
from cellfp.coordinator.protocol.calls import Call, Conversation
from cellfp.network.radio.air import Air, OnAir, Reception, Soundings
from cellfp.network.radio.knowledge import Needs
from cellfp.network.radio.near.near_links import DropKeys, link_list_of
from cellfp.network.radio.near.sparse_drop import SparseDrop
from cellfp.network.radio.rates import weighted_sum_rate


class HostedAir(Soundings):
    drop: SparseDrop

    def __init__(self, drop: SparseDrop, needs: Needs) -> None:
        super().__init__(drop, needs)
        self._subbands = drop.spec.radio.subbands

    def surrounding(self, stations: Collection[int]) -> Call:
        """Sets up the air around these stations. It stays while a station is down."""
        link_lists = [
            pack(link_list_of(station, self.drop, self.knowledge)) if station in stations else None
            for station in range(self.drop.stations)
        ]
        return Call("surround", DropKeys.described(self.drop), link_lists)

    def measurements(self, station: int, only_newest: bool) -> list[int]:
        """Their slots. The host makes them."""
        return list(self._kept[-only_newest:])

    def receive(self, on_air: OnAir, delay_s: float) -> Conversation[Reception]:
        return self._reception((yield from self._sinr(on_air, delay_s + self.sounding.grant_s)))

    def interference(self, on_air: OnAir, delay_s: float) -> Conversation[Complexes]:
        replies = yield self._asking("interference", on_air, delay_s + self.sounding.grant_s)
        drop, bands = self.drop, (self._subbands,) * (self._subbands > 1)
        shape = drop.stations, *bands, drop.rx, drop.rx
        return np.ndarray(shape, np.complex128, bytearray().join(replies))

    def objectives(self, rounds: OnAir, weights: Reals) -> Conversation[Reals]:
        f_o = []
        for on_air in self._each_round(rounds):
            sinr = yield from self._sinr(on_air, 0.0)
            f_o.append([weighted_sum_rate(weights, band) for band in sinr.reshape(self._subbands, -1)])
        return np.asarray(np.mean(np.transpose(f_o).copy(), axis=0))

    def _sinr(self, on_air: OnAir, after_s: float) -> Conversation[Reals]:
        replies = yield self._asking("sinr", on_air, after_s)
        sinr = np.zeros(self._subbands * self.drop.users)
        sinr[on_air.users] = np.frombuffer(b"".join(replies))
        return sinr

    def _asking(self, step: str, on_air: OnAir, after_s: float) -> Call:
        drop = self.drop
        bands = list(on_air.by_band(drop.users, self._subbands))
        return Call(step, (self._slot, after_s, drop.users, bands), [True] * drop.stations)

    def _each_round(self, rounds: OnAir) -> Iterator[OnAir]:
        counts = rounds.counts.reshape(-1, self.drop.stations)
        cuts = counts.sum(axis=1).cumsum()[:-1]
        parts: Any = zip(np.split(rounds.users, cuts), np.split(rounds.beams, cuts), counts, strict=True)
        return map(OnAir._make, parts)


AnyAir = Air | HostedAir
