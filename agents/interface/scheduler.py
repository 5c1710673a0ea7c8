"""The interface of a scheduler that sees the whole band, never waits, and lives as long as its station.

B is the number of subbands, and the other sizes are as in algorithm.py. Channels are in units of the thermal
noise. A schedule is beams (B, K, N), each of norm at most 1, with a zero row where a user is silent.
With NR grants the limit is on each user's mean power over the subbands.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.events import SlotStart
from cellfp.agents.interface.algorithm import AnyAlgorithm
from cellfp.agents.mac.fairness import weights_after
from cellfp.agents.messages.kinds.brief import Excerpt
from cellfp.agents.messages.kinds.decision import Plans
from cellfp.agents.messages.kinds.feedback import Prices
from cellfp.agents.messages.kinds.own import Message, read_own
from cellfp.agents.messages.outbox import Outbox
from cellfp.agents.messages.settings import Messages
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
    precoders: Complexes | None  # (C, N): NR's codebook, with NR grants
    streams: int  # the most users on a subband: M, or with NR grants the pilots' ports if they are fewer
    noise_w: float  # these two are the units of its channels
    max_power_w: float
    occupied_hz: float  # by the carrier's resource blocks
    incoming_gains: Reals  # the mean gains of the rows of `incoming`
    listeners: Integers  # (L,): those who hear it, as peers. Any that it does not hear count on from P
    listener_users: Integers  # (L,): how many users each has
    is_own_site: Flags  # of the peers, and of those further listeners
    messages: Messages  # the scenario's table


def setup_of(spec: StationSpec, settings: Any) -> CellSetup:
    return CellSetup(
        station=spec.station,
        subbands=spec.subbands,
        users=spec.users,
        station_antennas=spec.rx,
        user_antennas=spec.tx,
        peers=len(spec.peers),
        gains=spec.gains,
        others=spec.others,
        cross_gains=spec.cross_gains,
        peer_of=np.arange(len(spec.peers)).repeat(spec.peer_users),
        background=spec.background,
        gap=USUAL_GAP if spec.adapts_links else 1.0,
        peak_sinr=PEAK_SINR if spec.adapts_links else math.inf,
        options=MappingProxyType(spec.options),
        settings=settings,
        precoders=PRECODERS[spec.tx] if spec.has_nr_grants else None,
        streams=min(spec.rx, pilots(spec.rx)[0]) if spec.has_nr_grants else spec.rx,
        noise_w=spec.noise_w,
        max_power_w=spec.max_power_w,
        occupied_hz=spec.occupied_hz,
        incoming_gains=spec.incoming_gains,
        listeners=np.array(spec.listener_numbers(), np.int64),
        listener_users=np.array(spec.listener_users, np.int64),
        is_own_site=np.isin(list(dict.fromkeys([*spec.peers, *spec.listeners])), spec.sectors),
        messages=spec.messages,
    )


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
        self.number, self.weights, self.plans, self.prices = start.slot, weights, plans, prices
        self.in_reach = in_reach  # (B, K): who could carry one of NR's blocks; None if all could
        # The covariances (B, M, M) of noise and other cells as last measured, or None; and in which slot.
        self.interference, self.interference_slot = start.interference, start.interference_slot
        self.uncertainty = estimates.uncertainty()  # the share of a channel's power that `own(0)` misses
        self._expected: Complexes | None = None
        self._unwritten: dict[str, tuple[Complexes, int]] = {}  # for all listeners, by the outbox's method

    @cached_property
    def inbox(self) -> list[Message]:
        """The peers' own messages that have arrived since the last slot, the oldest first."""
        return read_own(self._spec, self._packets, self.number)

    @property
    def allowance(self) -> float:
        """The bytes that it may still send to other sites in this slot, headers included."""
        self._write()
        return self._outbox.allowance()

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

    def send(self, data: bytes, to: Sequence[int] | None = None) -> None:
        """Any bytes, as one packet to each of these peers, or to all."""
        self._outbox.own(data, to)

    def send_plan(self, beams: Complexes, lead: int = 0, to: Sequence[int] | None = None) -> None:
        """Tell the peers the schedule for `lead` slots later. For each, a slot's last call counts."""
        self._send("plan", beams, lead, to)

    def send_receivers(self, y: Complexes, lead: int = 0, to: Sequence[int] | None = None) -> None:
        """Likewise for receivers (B, any, M), which reach the peers as prices. Zero rows are left out."""
        self._send("receivers", y, lead, to)

    def send_briefs(
        self, to: Sequence[int], plan: Excerpt | None = None, receivers: Excerpt | None = None
    ) -> None:
        """Some users' plans and prices, in few bits. Without either it is a probe."""
        self._outbox.briefs(to, plan, receivers)

    def expect(self, covariances: Complexes) -> None:
        """Tell link adaptation this slot's noise and interference (B, M, M), in place of their mean."""
        self._expected = covariances

    def _send(self, what: str, values: Complexes, lead: int, to: Sequence[int] | None) -> None:
        """What goes to all is read as `decide` returns, so it may be filled after the call."""
        if to is None:
            self._unwritten[what] = values, lead
        else:
            self._write()
            getattr(self._outbox, what)(values, lead, to)

    def _write(self) -> None:
        while self._unwritten:
            what, arguments = self._unwritten.popitem()
            getattr(self._outbox, what)(*arguments, None)


class Scheduler(AnyAlgorithm, ABC):
    """One station's scheduler. Its attributes are its state, and enter checkpoints.

    They hold numbers, text, lists, dicts and arrays, or dataclasses of those that `__init__` has made.
    """

    reads_prices = True

    def __init__(self, cell: CellSetup) -> None:
        self.cell = cell

    @abstractmethod
    def decide(self, slot: Slot) -> Complexes:
        """This slot's schedule."""
