"""The channels from a cell's users to its peers, which only the peers can measure."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.messages.kinds.channels import read_channels
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes

NEVER = -1


class ReportedChannels:
    """On some subbands. They are free, or they came in packets, or stand-ins take their place."""

    def __init__(self, spec: StationSpec, estimates: ChannelEstimates, bands: slice) -> None:
        self._spec, self._estimates, self._bands = spec, estimates, bands
        self._slots = [NEVER] * len(spec.peers)  # in which each peer sent what is held

    def outgoing(self, lead: int) -> Complexes:
        """(B, K, P, M, N)"""
        is_free = self._estimates.has("outgoing")
        return self._estimates.ahead("outgoing", lead)[self._bands] if is_free else self._channels

    def take_in(self, packets: Sequence[bytes]) -> bool:
        """Keep the newest that each peer sent. Returns whether there were any."""
        spec, arrived = self._spec, list(read_channels(self._spec, packets))
        if arrived:  # an algorithm or a snapshot may hold the old ones
            self._channels, self._slots = self._channels.copy(), list(self._slots)
        for peer, slot, rows in arrived:
            if slot > self._slots[peer]:
                by_user = rows.reshape(spec.users, len(self._channels), spec.rx, spec.tx)
                self._slots[peer], self._channels[:, :, peer] = slot, by_user.swapaxes(0, 1)
        return bool(arrived)

    def state(self) -> Any:
        return {"channels": self._channels, "slots": self._slots} if self._spec.sends_channels else None

    def restore(self, state: Any) -> None:
        if state:
            self._channels, self._slots = state["channels"], state["slots"]

    @cached_property
    def _channels(self) -> Complexes:
        """At first the stand-ins: columns of a Fourier matrix, at the users' mean gains."""
        spec = self._spec
        fourier = np.exp(2j * np.pi * np.outer(range(spec.rx), range(spec.tx)) / max(spec.rx, spec.tx))
        gains = spec.cross_gains[:, : len(spec.peers) if spec.feedback else 0]
        stand_ins = np.sqrt(gains)[None, ..., None, None] * fourier
        return stand_ins.repeat(self._bands.stop - self._bands.start, axis=0)
