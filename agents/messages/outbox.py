"""What a station that never waits sends in a slot, and to whom. A packet's round is its lead."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.events import listed
from cellfp.agents.messages.kinds import kind
from cellfp.agents.messages.kinds.brief import BriefCodec, Excerpt
from cellfp.agents.messages.kinds.channels import are_due, write_channels
from cellfp.agents.messages.kinds.decision import DecisionWriter
from cellfp.agents.messages.kinds.feedback import AD, FeedbackWriter, Priced
from cellfp.agents.messages.kinds.own import write_own
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes
from cellfp.network.backhaul.envelope import Envelope, Packets

To = Sequence[int] | None  # as in `CellSetup.listeners`; None for all
AUDIENCES_KEPT = 32


class _Audience(NamedTuple):
    places: list[int] | None  # among the listeners
    priced: Priced


class Outbox:
    """For some subbands. A listener gets the last plan and the last feedback that are written for it."""

    def __init__(self, spec: StationSpec, estimates: ChannelEstimates, bands: slice) -> None:
        self._spec, self._estimates, self._bands, self._briefs = spec, estimates, bands, BriefCodec(spec)
        self._decisions, self._feedback = DecisionWriter(spec), FeedbackWriter(spec, bands.stop - bands.start)
        self._place_of = {number: place for place, number in enumerate(spec.listener_numbers())}
        self._is_remote = [station not in spec.sectors for station in spec.listeners]
        self._budget_bytes = (spec.messages.budget or math.inf) * spec.sounding.frame.interval_s / 8
        self._audiences: dict[tuple[int, ...], _Audience] = {}
        self.amplitude = 1.0  # of its feedback, which a fault changes

    def open_slot(self, slot: int, line_bytes: float) -> None:
        self._slot, self._own = slot, 0
        self._limit_bytes = min(self._budget_bytes / len(self._spec.sectors), line_bytes)
        self._written: dict[int, Packets] = {}  # by topic

    def allowance(self) -> float:
        left, remote = self._limit_bytes, self._is_remote
        for own in self._written.values() if left < math.inf else ():
            left -= sum(map(len, compress(own, remote))) if isinstance(own, list) else len(own) * sum(remote)
        return max(left, 0.0)

    def envelopes(self) -> list[Envelope]:
        return [Envelope(topic, packets, topic != kind.BRIEFS) for topic, packets in self._written.items()]

    def plan(self, schedule: Complexes, lead: int, to: To) -> None:
        self.decision(*listed(schedule), lead, to)

    def decision(self, places: bytes, beams: Complexes, lead: int, to: To = None) -> None:
        packet = self._decisions.write(self._slot, lead, places, beams, None)
        self._put(kind.DECISIONS, packet, self._audience(to).places)

    def receivers(self, y: Complexes, lead: int, to: To) -> None:
        """(B, any, M). As Y, each subband has as many rows as the fullest, zero ones last."""
        if self._spec.feedback != "prices":
            is_unused = ~y.any(axis=2)
            rows = is_unused.argsort(axis=1, kind="stable")[:, : y.shape[1] - is_unused.sum(axis=1).min()]
            y = y[np.arange(len(y))[:, None], rows]
        self.feedback(y, lead, to)

    def feedback(self, y: Complexes, lead: int, to: To = None) -> None:
        """With the channels, where those are due."""
        spec, slot, (places, priced) = self._spec, self._slot, self._audience(to)
        y = y * self.amplitude
        if spec.feedback == "prices":
            self._put(
                kind.FEEDBACK, self._feedback.prices(AD, slot, lead, self._listened(lead), y, priced), places
            )
        else:
            self._put(kind.FEEDBACK, self._feedback.receivers(slot, lead, y.reshape(-1, spec.rx)), places)
        if are_due(spec, slot):
            self._put(kind.CHANNELS, write_channels(spec, slot, lead, self._listened(lead)), places)

    def briefs(self, to: Sequence[int], plan: Excerpt | None, receivers: Excerpt | None) -> None:
        packets = [self._briefs.probe(self._slot)] * len(to)
        if plan:
            receivers = receivers and (receivers[0] * self.amplitude, *receivers[1:])
            incoming = self._estimates.ahead("incoming", receivers[1] if receivers else 0)
            packets = self._briefs.write(self._slot, np.array(to, np.int64), plan, receivers, incoming)
        written = self._for_each(kind.BRIEFS)
        for number, packet in zip(to, packets, strict=True):
            if number in self._place_of:
                written[self._place_of[number]] = packet

    def own(self, data: bytes, to: To) -> None:
        packet = write_own(self._spec, self._slot, self._own, data)
        self._put(kind.OWN - self._own, packet, self._audience(to).places)
        self._own += 1

    def _listened(self, lead: int) -> Complexes:
        return self._estimates.listened(lead)[self._bands]

    def _audience(self, to: To) -> _Audience:
        if to is None:
            return _Audience(None, self._feedback.everyone)
        if (chosen := tuple(to)) not in self._audiences:
            if len(self._audiences) == AUDIENCES_KEPT:
                self._audiences.clear()
            places = [self._place_of[number] for number in chosen if number in self._place_of]
            is_chosen = np.isin(np.arange(len(self._place_of)), places)
            self._audiences[chosen] = _Audience(places, self._feedback.priced(is_chosen))
        return self._audiences[chosen]

    def _put(self, topic: int, packets: Packets, places: list[int] | None) -> None:
        if places is None:
            self._written[topic] = packets
            return
        written = self._for_each(topic)
        for place in places:
            written[place] = packets[place] if isinstance(packets, list) else packets

    def _for_each(self, topic: int) -> list[bytes]:
        if not isinstance(written := self._written.get(topic, b""), list):
            written = self._written[topic] = [written] * len(self._place_of)
        return written
