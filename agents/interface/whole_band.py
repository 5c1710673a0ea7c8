"""Runs a `Scheduler` in a station: one packet of each kind and one decision for all subbands."""

from typing import Any

import numpy as np

from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.channels.reported import ReportedChannels
from cellfp.agents.events import Opening, SlotStart, listed
from cellfp.agents.interface.algorithm import settings_from
from cellfp.agents.interface.directed import Directed
from cellfp.agents.interface.scheduler import Scheduler, Slot, setup_of
from cellfp.agents.messages.inbox import Inbox
from cellfp.agents.messages.outbox import Outbox
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Reals
from cellfp.base.state import restore, state_of


class WholeBand:
    def __init__(self, spec: StationSpec, scheduler: type[Scheduler], estimates: ChannelEstimates) -> None:
        self._spec, self._estimates, bands = spec, estimates, slice(0, spec.subbands)
        # Far finer than any measurement, and it halves the largest part of a station's memory and time.
        estimates.history_type = np.complex64
        self._scheduler = scheduler(setup_of(spec, settings_from(scheduler, spec.options)))
        self._reported = ReportedChannels(spec, estimates, bands)
        self._inbox, self._outbox = Inbox(spec, self._reported, bands), Outbox(spec, estimates, bands)

    def open(self, start: SlotStart, weights: Reals, in_reach: Flags | None) -> Opening:
        slot = self._slot_of(start, weights, in_reach)
        return self._opening(slot, weights, self._scheduler.decide(slot))

    def observe(self, start: SlotStart, weights: Reals, in_reach: Flags | None) -> Any:
        assert isinstance(self._scheduler, Directed)
        self._observed = self._slot_of(start, weights, in_reach)
        return self._scheduler.observe(self._observed)

    def decide(self, action: Any, weights: Reals) -> Opening:
        assert isinstance(self._scheduler, Directed)
        return self._opening(self._observed, weights, self._scheduler.act(self._observed, action))

    def expected_interference(self, usual: Complexes) -> Complexes:
        """`usual` are the mean covariances."""
        return usual if self._expected is None else self._expected

    def scale_feedback(self, amplitude: float) -> None:
        self._outbox.amplitude = amplitude

    def close(self) -> None:
        """A scheduler learns only as a slot opens."""

    def state(self) -> Any:
        return {"scheduler": state_of(self._scheduler), "reported": self._reported.state()}

    def restore(self, state: Any) -> None:
        restore(self._scheduler, state["scheduler"])
        self._reported.restore(state["reported"])

    def _slot_of(self, start: SlotStart, weights: Reals, in_reach: Flags | None) -> Slot:
        self._outbox.open_slot(start.slot, start.line_bytes)
        heard = self._inbox.read(start.packets, start.slot)
        return Slot(self._spec, self._estimates, start, weights, in_reach, *heard, self._outbox)

    def _opening(self, slot: Slot, weights: Reals, schedule: Complexes) -> Opening:
        places, beams = listed(schedule)
        slot._write()
        self._expected = slot._expected
        self._estimates.forget_peers_channels()  # the next station's then take their place in the cache
        return Opening(self._outbox.envelopes(), places, beams.tobytes(), weights.tobytes())
