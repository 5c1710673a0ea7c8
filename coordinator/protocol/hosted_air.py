"""The radio world of a run with `near_cells`. It answers as `Air` does, by asking the stations' hosts."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from cellfp.base.arrays import Complexes, Reals
from cellfp.base.codec import pack
from cellfp.coordinator.protocol.calls import Call, Conversation
from cellfp.network.radio.air import Air, OnAir, Reception, Soundings
from cellfp.network.radio.near.near_links import link_list_of
from cellfp.network.radio.near.sparse_drop import SparseDrop


class HostedAir(Soundings):
    drop: SparseDrop

    def link_lists(self, stations: Collection[int]) -> list[bytes | None]:
        """From which a host sets up the air around these stations. It stays while a station is down."""
        return [
            pack(link_list_of(station, self.drop, self.knowledge)) if station in stations else None
            for station in range(self.drop.stations)
        ]

    def measurements(self, slot: int, stations: Collection[int]) -> list[Any]:
        """The hosts make them."""
        return [station in stations or None for station in range(self.drop.stations)]

    def receive(self, on_air: OnAir, delay_s: float) -> Conversation[Reception]:
        after_s = delay_s + self.sounding.grant_s
        return self._reception(on_air, *(yield from self._ask(on_air, after_s, self._measured_antennas)))

    def objectives(self, rounds: OnAir, weights: Reals) -> Conversation[Reals]:
        sinrs = []
        for on_air in self._each_round(rounds):
            sinrs.append((yield from self._ask(on_air, 0.0, 0))[0])
        return self._objectives(rounds, np.concatenate(sinrs), weights)

    def _ask(
        self, on_air: OnAir, after_s: float, antennas: int
    ) -> Conversation[tuple[Reals, Complexes, Reals]]:
        drop = self.drop
        bands = list(on_air.by_band(drop.users, drop.spec.radio.subbands))
        replies = yield Call(
            "hear", (self._slot, after_s, antennas, drop.users, bands), [True] * drop.stations
        )
        sinrs, covariances, powers = zip(*replies, strict=True)
        shape = drop.stations, len(bands), antennas, antennas
        interference: Complexes = np.ndarray(shape, np.complex128, bytearray().join(covariances))
        return np.frombuffer(b"".join(sinrs)), interference, np.array(powers)

    def _each_round(self, rounds: OnAir) -> Iterator[OnAir]:
        counts = rounds.counts.reshape(-1, self.drop.stations)
        cuts = counts.sum(axis=1).cumsum()[:-1]
        parts: Any = zip(np.split(rounds.users, cuts), np.split(rounds.beams, cuts), counts, strict=True)
        return map(OnAir._make, parts)


AnyAir = Air | HostedAir
