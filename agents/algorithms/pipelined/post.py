"""Who gets which packets. Full ones go to the site's own sectors, and to all where the line has room."""

import math
from typing import NamedTuple

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.algorithms.pipelined.briefs import Briefs, Quote
from cellfp.agents.algorithms.pipelined.delays import Delays
from cellfp.agents.events import listed
from cellfp.agents.interface.scheduler import Slot
from cellfp.agents.messages.outbox import Listeners, Outbox, Written
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Reals
from cellfp.network.backhaul.wire import Packets

HEADER_BYTES = 24  # at most


class _Routes(NamedTuple):
    """Of the listeners, unless it says peers."""

    full: list[bool]
    quotes: list[tuple[list[bool], Listeners | None]]  # those of them who get the near quote, and the far one
    briefed: Flags  # of the peers, like the next
    probed: list[Flags | None]  # in each slot of a cycle


class Post:
    """It holds no state."""

    def __init__(self, spec: StationSpec) -> None:
        self._spec, self.briefs = spec, Briefs(spec)
        self.is_own_site: Flags = np.isin(spec.peers, spec.sectors)
        self._is_remote = ~self.is_own_site & np.isin(spec.peers, spec.listeners)
        # A listener that it does not hear has the place P. Its delay is unknown, and it counts as far.
        places = {peer: place for place, peer in enumerate(spec.peers)}
        self._places = [places.get(station, len(places)) for station in spec.listeners]
        self._listens_nearby = np.isin(spec.listeners, spec.sectors)
        budget = spec.messages.budget or math.inf
        self._budget = budget * spec.sounding.frame.interval_s / 8 / len(spec.sectors)  # bytes a slot
        self._full_bytes = _full_bytes(spec, np.array(spec.listener_users)[~self._listens_nearby])
        self._routed_for: object = None

    def write(
        self,
        slot: Slot,
        delays: Delays,
        plan: tuple[int, Complexes],
        quotes: list[Quote | None],
        loudness: Reals,
    ) -> Written:
        """`plan` has its lead, and `quotes` are for the near peers and the far ones."""
        now, outbox, allowance = slot.number, slot._outbox, min(self._budget, slot._line_bytes)
        has_room = self._budget == math.inf and allowance >= self._full_bytes
        routes = self._route(outbox, delays, has_room, quotes[0] is quotes[1])
        packet = feedback = channels = None
        if any(routes.full):
            own = outbox.decision(plan[0], *listed(plan[1]), None)
            packet = [own if is_to else b"" for is_to in routes.full]
        for quote, (is_to, only) in zip(quotes, routes.quotes, strict=True):
            if quote and any(is_to):
                feedback = _with(feedback, outbox.feedback_on_subbands(*quote, only), is_to)
                channels = _with(channels, outbox.channels(quote.lead), is_to)
        probed = routes.probed[now % tuning.PROBE_EVERY] if now else self._is_remote
        if not has_room and routes.briefed.any():
            known = plan, quotes[1], slot.incoming(delays.lead), loudness
            briefs = self.briefs.write(now, routes.briefed, probed, allowance, *known)
        elif probed is not None:
            briefs = self.briefs.probes(now, probed & (HEADER_BYTES * probed.cumsum() <= allowance))
        else:
            return packet, feedback, channels, None
        return packet, feedback, channels, [briefs.get(place, b"") for place in self._places]

    def _route(self, outbox: Outbox, delays: Delays, has_room: bool, has_one_quote: bool) -> _Routes:
        if (state := (delays.partners.tobytes(), has_room, has_one_quote)) != self._routed_for:
            is_near = np.append(delays.is_near, False)[self._places] & (not has_one_quote)
            is_full = self._listens_nearby | (np.append(delays.is_far, True)[self._places] & has_room)
            quotes = [(own.tolist(), outbox.listeners(own)) for own in (is_near, is_full & ~is_near)]
            waiting = self._is_remote & ~(delays.is_far & has_room)
            turns = (self._spec.station + np.arange(len(waiting))) % tuning.PROBE_EVERY
            cycle = (waiting & (turns == turn) for turn in range(tuning.PROBE_EVERY))
            probed = [own if own.any() else None for own in cycle]
            self._routed_for = state
            self._routes = _Routes(is_full.tolist(), quotes, delays.is_far & self._is_remote, probed)
        return self._routes


def _full_bytes(spec: StationSpec, users: Reals) -> float:
    """Of a slot's full packets to stations with so many users, roughly."""
    streams = min(spec.users, spec.rx)
    feedback = users * spec.tx**2 if spec.feedback == "prices" else 2 * streams * spec.rx
    reals = 2 * streams * spec.tx + feedback + users * 2 * spec.rx * spec.tx * spec.sends_channels
    return float((2 * HEADER_BYTES + spec.subbands * reals * (spec.messages.bits / 8 + 0.25)).sum())


def _with(earlier: list[bytes] | None, packets: Packets | None, only: list[bool]) -> list[bytes] | None:
    """For each listener, its own of `packets` if it is among `only`."""
    if packets is None:
        return earlier
    each = packets if isinstance(packets, list) else [packets] * len(only)
    rows = zip(earlier or [b""] * len(only), each, only, strict=True)
    return [new if is_to else old for old, new, is_to in rows]
