"""All that a station is told when it is set up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellfp.agents.messages.settings import Messages
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.base.codec import pack, unpack
from cellfp.network.prediction import Sounding


@dataclass(frozen=True)
class StationSpec:
    station: int
    seed: int
    drop: int
    rx: int
    tx: int
    users: int
    peers: list[int]
    peer_users: list[int]  # how many users each peer has
    listeners: list[int]  # those who hear this station
    listener_users: list[int]
    sectors: list[int]  # of its site, itself among them
    background: float
    gains: Reals  # these three as in `RealTimeCell`
    others: Integers
    cross_gains: Reals
    incoming_gains: Reals  # the mean gains from its peers' users, without rounds
    sounding: Sounding
    bandwidth_hz: float  # times the uplink's share of the time
    subbands: int
    adapts_links: bool
    has_nr_grants: bool
    noise_w: float  # these two are the units of its channels
    max_power_w: float
    occupied_hz: float
    has_files: bool
    algorithm: str
    is_variant: bool
    code: bytes | None  # a user's algorithm, as it was captured
    options: dict[str, Any]
    codebook: Complexes | None
    rounds: int
    fixed_weights: Reals | None  # None: proportional fair
    averaging: float
    shortlist: int
    messages: Messages
    feedback: str | None  # "receivers" or "prices", as this algorithm can read it
    sends_channels: bool
    forget_after_s: float
    may_get_damaged: bool  # packets. Otherwise their checksums need no test
    common_start: Sequence[Any] | None  # the `PowerControl` of `scheduling.start`
    start_users: Integers | None  # replace the algorithm's own start
    start_beams: Complexes | None

    def peer_table(self) -> Integers:
        """Three rows: the peers' ids, their numbers of users, and the row of each one's first user."""
        return np.array([self.peers, self.peer_users, np.cumsum([0, *self.peer_users])[:-1]], np.int64)

    def listener_numbers(self) -> list[int]:
        """Each listener's place among the peers. Those that are no peers count on from P."""
        numbers = {station: place for place, station in enumerate(self.peers)}
        return [numbers.setdefault(station, len(numbers)) for station in self.listeners]

    def packed(self) -> bytes:
        return pack(vars(self) | {"messages": vars(self.messages)})

    @classmethod
    def unpacked(cls, data: bytes) -> "StationSpec":
        fields = unpack(data)
        messages = Messages.model_construct(**fields["messages"])
        return cls(**fields | {"messages": messages, "sounding": Sounding(*fields["sounding"])})
