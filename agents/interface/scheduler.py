"""The interface of a scheduler that sees the whole band, never waits, and lives as long as its station.

B is the number of subbands, and the other sizes are as in algorithm.py. Channels are in units of the thermal
noise. A schedule is beams (B, K, N), each of norm at most 1, with a zero row where a user is silent.
With NR grants the limit is on each user's mean power over the subbands.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.events import SlotStart
from cellfp.agents.interface.algorithm import AnyAlgorithm
from cellfp.agents.mac.fairness import weights_after
from cellfp.agents.messages.outbox import Outbox, Written
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Integers, Reals
from cellfp.base.draws import generator
from cellfp.network.grants import PRECODERS, pilots
from cellfp.network.mcs import PEAK_SINR, USUAL_GAP


class CellSetup(NamedTuple):
    """What a station knows for as long as it runs."""

    station: int
    subbands: int
    users: int
    station_antennas: int
    user_antennas: int
    peers: int
    gains: Reals  # (K,): its users' mean gains to itself
    others: Integers  # (S,): other stations' numbers, the P peers first
    cross_gains: Reals  # (K, S): its users' mean gains to those
    peer_of: Integers  # (the peers' users,): whose user each row of `incoming` is
    background: float  # the usual interference of the cells that are not its peers
    gap: float  # a rate follows log(1 + SINR / gap); 1 with Shannon's rates
    peak_sinr: float  # beyond which a rate grows no more; infinite with Shannon's rates
    options: Mapping[str, Any]
    settings: Any  # the scheduler's `Settings`, checked, if it declares them
    precoders: Complexes | None = None  # (C, N): NR's codebook, with NR grants
    streams: int = 0  # the most users on a subband: M, or with NR grants the pilots' ports if they are fewer
    noise_w: float = 1.0  # these two are the units of its channels
    max_power_w: float = 1.0
    occupied_hz: float = 0.0  # by the carrier's resource blocks


def setup_of(spec: StationSpec, settings: Any) -> CellSetup:
    sizes = spec.station, spec.subbands, spec.users, spec.rx, spec.tx, len(spec.peers)
    peer_of = np.arange(len(spec.peers)).repeat(spec.peer_users)
    gap, peak_sinr = (USUAL_GAP, PEAK_SINR) if spec.adapts_links else (1.0, math.inf)
    gains = spec.gains, spec.others, spec.cross_gains
    grants = (PRECODERS[spec.tx], min(spec.rx, pilots(spec.rx)[0])) if spec.has_nr_grants else (None, spec.rx)
    options = MappingProxyType(spec.options)
    rest = options, settings, *grants, spec.noise_w, spec.max_power_w, spec.occupied_hz
    return CellSetup(*sizes, *gains, peer_of, spec.background, gap, peak_sinr, *rest)


class Plans(NamedTuple):
    """The peers' schedules that have just arrived, in n packets with r transmissions in all."""

    peers: Integers  # (n,): from 0 to P - 1
    ages: Integers  # (n,): slots since it was sent
    slots: Integers  # (n,): the one that it is meant for
    packets: Integers  # (r,): from 0 to n - 1
    subbands: Integers  # (r,)
    users: Integers  # (r,): rows of `incoming`
    beams: Complexes  # (r, N)


class Prices(NamedTuple):
    """The peers' prices that have just arrived, in n packets."""

    peers: Integers  # these three as in `Plans`
    ages: Integers
    slots: Integers
    matrices: Complexes  # (n, K, B, N, N): user k's beam v on subband b costs that peer v' A[k, b] v
    white: Reals  # (n, B): what a unit of power on each of its antennas costs that peer


class Slot:
    """All that is new in a slot, and the way to send."""

    def __init__(
        self,
        spec: StationSpec,
        estimates: ChannelEstimates,
        start: SlotStart,
        weights: Reals,
        in_reach: Flags | None,
        plans: Plans,
        prices: Prices,
        outbox: Outbox,
    ) -> None:
        self._spec, self._estimates, self._outbox, self._packets = spec, estimates, outbox, start.packets
        self._line_bytes = start.line_bytes
        self.number, self.weights, self.plans, self.prices = start.slot, weights, plans, prices
        self.in_reach = in_reach  # (B, K): who could carry one of NR's blocks; None if all could
        # The covariances (B, M, M) of noise and other cells as last measured, or None; and in which slot.
        self.interference, self.interference_slot = start.interference, start.interference_slot
        self.uncertainty = estimates.uncertainty()  # the share of a channel's power that `own(0)` misses
        self._plan: tuple[Complexes, int] | None = None
        self._receivers: tuple[Complexes, int] | None = None
        self._expected: Complexes | None = None
        self._written: Written | None = None  # by a scheduler that chooses who gets what

    def own(self, lead: int = 0) -> Complexes:
        """(B, K, M, N): the channels of its users, as expected `lead` slots later."""
        return self._estimates.ahead("own", lead)

    def incoming(self, lead: int = 0) -> Complexes:
        """(B, the peers' users, M, N), likewise."""
        return self._estimates.ahead("incoming", lead)

    def weights_after(self, rates: Reals) -> Reals:
        """The weights (K,) after n slots with these rates (n, K), in nats as a mean over the subbands."""
        return weights_after(
            self._spec, self.weights, np.asarray(rates, float).reshape(len(rates), self._spec.users)
        )

    def random(self, purpose: str = "") -> np.random.Generator:
        """A generator keyed by the seed, the drop, the slot, this station and the purpose."""
        return generator(
            self._spec.seed, f"station {purpose}", self._spec.drop, self.number, self._spec.station
        )

    def send_plan(self, beams: Complexes, lead: int = 0) -> None:
        """Tell the peers the schedule for `lead` slots later. A slot's last call counts."""
        self._plan = beams, lead

    def send_receivers(self, y: Complexes, lead: int = 0) -> None:
        """Likewise for receivers (B, any, M), which reach the peers as prices. Zero rows are left out."""
        self._receivers = y, lead

    def expect(self, covariances: Complexes) -> None:
        """Tell link adaptation this slot's noise and interference (B, M, M), in place of their mean."""
        self._expected = covariances


class Scheduler(AnyAlgorithm, ABC):
    """One station's scheduler. Its attributes are its state, and enter checkpoints.

    They hold numbers, text, lists, dicts and arrays, or dataclasses of those that `__init__` has made.
    """

    reads_prices = True
    _never_waits = True

    def __init__(self, cell: CellSetup) -> None:
        self.cell = cell

    @abstractmethod
    def decide(self, slot: Slot) -> Complexes:
        """This slot's schedule."""
