"""From a slot to an observation, and from an action to a schedule and a message.

The environment and a `Policy` both do it here, so that they cannot differ.
"""

from typing import Any, ClassVar

import numpy as np

from cellfp.agents.interface.scheduler import CellSetup, Scheduler, Slot
from cellfp.agents.learning.kernels import (
    NEVER,
    fill_levels,
    fill_schedule,
    find_strongest,
    list_messages,
    list_users,
)
from cellfp.agents.learning.layout import LISTED_USERS, MOST_PEERS, Layout
from cellfp.agents.messages.kinds.own import write_own
from cellfp.base.arrays import Complexes, Reals

UNMEASURED = np.empty((0, 1, 1), np.complex128)


class _HasMessage:
    """One that sends nothing is a baseline, and its station need not measure the peers' users."""

    def __get__(self, _: object, owner: Any) -> bool:
        return bool(owner.message_size)


class Agent(Scheduler):
    message_size: ClassVar[int] = 0
    listed_users: ClassVar[int] = LISTED_USERS
    sends_decisions = _HasMessage()
    sends_feedback = False

    # These are no part of the state: they follow from the cell, or from the slot.
    __slots__ = (
        *("_layout", "_peer_order", "_recipients", "_by_gain", "_cross_levels", "_number_type"),
        *("_channels", "_levels", "_beams", "_listed"),
    )

    def __init__(self, cell: CellSetup) -> None:
        super().__init__(cell)
        # The peers first, and in each group the station that its users reach best.
        is_peer = np.arange(len(cell.others)) < cell.peers
        order = np.lexsort((-cell.cross_gains.sum(axis=0), ~is_peer))[:MOST_PEERS]
        self._layout = Layout(type(self).listed_users, cell.subbands, len(order), type(self).message_size)
        self._peer_order = order[: cell.peers]
        ranks = {peer: rank for rank, peer in enumerate(self._peer_order.tolist())}
        self._recipients = sorted(cell.listeners.tolist(), key=lambda peer: ranks.get(peer, MOST_PEERS))
        self._by_gain = np.argsort(-cell.gains, kind="stable")
        self._cross_levels = np.empty((cell.users, len(order)))
        fill_levels(cell.cross_gains[:, order].ravel(), self._cross_levels.ravel())
        self._number_type = np.dtype(f"<f{cell.messages.bits // 8}")
        self._channels: Complexes | None = None
        self._levels = np.empty((cell.subbands, cell.users))
        self._beams = np.empty((cell.subbands, cell.users, cell.user_antennas), np.complex128)
        if self._layout.message_size:
            self._newest_messages = np.zeros((cell.peers, self._layout.message_size), np.float32)
            self._newest_sent_in = np.full(cell.peers, NEVER)

    def _observation(self, slot: Slot) -> Any:
        layout, own = self._layout, slot.own()
        if own is not self._channels:  # still channels are measured once
            self._channels, (_, _, rx, tx) = own, own.shape
            find_strongest(own.reshape(-1, rx * tx), self._levels.ravel(), self._beams.reshape(-1, tx))
        observation, listed = np.zeros(layout.observation_size, np.float32), np.empty(layout.users, np.int64)
        interference = UNMEASURED if slot.interference is None else slot.interference
        count = list_users(
            slot.weights, self._by_gain, self._levels, self._cross_levels, interference, listed, observation
        )
        self._listed = listed[:count]
        if layout.message_size:
            self._add_messages(slot, observation)
        return observation

    def _schedule(self, slot: Slot, action: Reals) -> Complexes:
        """Sends the action's message too."""
        schedule = np.zeros(self._beams.shape, np.complex128)
        fill_schedule(action, self._listed, self._beams, self.cell.precoders is not None, schedule)
        if (size := self._layout.message_size) and self._recipients:
            self._send(slot, action[-size:].clip(0, 1).astype(self._number_type).tobytes())
        return schedule

    def _add_messages(self, slot: Slot, observation: Any) -> None:
        messages, sent_in = self._newest_messages, self._newest_sent_in
        for peer, age, data in slot.inbox:
            if slot.number - age > sent_in[peer]:  # packets can overtake each other
                messages[peer], sent_in[peer] = np.frombuffer(data, self._number_type), slot.number - age
        first = self._layout.fields["heard"][0].start
        list_messages(messages, sent_in, slot.number, self._peer_order, observation[first:])

    def _send(self, slot: Slot, data: bytes) -> None:
        """To its own site, and to as many others as the budget and the line allow."""
        if (allowance := slot.allowance) == np.inf:
            slot.send(data)
            return
        fitting, is_near = (
            int(allowance // len(write_own(slot._spec, slot.number, 0, data))),
            self.cell.is_own_site,
        )
        far = [peer for peer in self._recipients if not is_near[peer]]
        if to := [peer for peer in self._recipients if is_near[peer]] + far[:fitting]:
            slot.send(data, to)
