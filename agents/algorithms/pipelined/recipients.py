"""Who gets which packets. Full ones go to the site's own sectors, and to all where the line has room."""

from typing import NamedTuple

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.interface.scheduler import CellSetup, Slot
from cellfp.base.arrays import Complexes, Flags, Reals

from .briefs import Briefs, Quote
from .delays import Delays

HEADER_BYTES = 24  # at most


class _Choice(NamedTuple):
    full: list[int]  # listeners
    quoted: list[list[int]]  # those of them who get the near quote, and the far one
    briefed: Flags  # of the peers, like the next
    probed: list[Flags | None]  # in each slot of a cycle


class Recipients:
    """All that it keeps follows from the cell and the delays."""

    def __init__(self, cell: CellSetup) -> None:
        self._cell, self._briefs = cell, Briefs(cell)
        self._is_remote = ~cell.is_own_site[: cell.peers] & np.isin(np.arange(cell.peers), cell.listeners)
        self._full_bytes = _full_bytes(cell)
        self._chosen_for: object = None

    def send(
        self,
        slot: Slot,
        delays: Delays,
        plan: tuple[Complexes, int],
        quotes: list[Quote | None],
        loudness: Reals,
    ) -> None:
        """`plan` has its lead, and `quotes` are for the near peers and the far ones."""
        now, allowance = slot.number, slot.allowance
        has_room = not self._cell.messages.budget and allowance >= self._full_bytes
        chosen = self._choose(delays, has_room, quotes[0] is quotes[1])
        if chosen.full:
            slot.send_plan(*plan, chosen.full)
        for quote, to in zip(quotes, chosen.quoted, strict=True):
            if quote and to:
                slot.send_receivers(*quote, to)
        probed = chosen.probed[now % tuning.PROBE_EVERY] if now else self._is_remote
        if not has_room and chosen.briefed.any():
            self._briefs.send(slot, chosen.briefed, probed, allowance, plan, quotes[1], loudness)
        elif probed is not None:
            slot.send_briefs((probed & (HEADER_BYTES * probed.cumsum() <= allowance)).nonzero()[0].tolist())

    def _choose(self, delays: Delays, has_room: bool, has_one_quote: bool) -> _Choice:
        if (state := (delays.partners.tobytes(), has_room, has_one_quote)) != self._chosen_for:
            cell, listeners = self._cell, self._cell.listeners
            # The delay of a listener that it does not hear is unknown, and it counts as far.
            places = np.minimum(listeners, cell.peers)
            is_near = np.append(delays.is_near, False)[places] & (not has_one_quote)
            is_full = cell.is_own_site[listeners] | (np.append(delays.is_far, True)[places] & has_room)
            quoted = [listeners[own].tolist() for own in (is_near, is_full & ~is_near)]
            waiting = self._is_remote & ~(delays.is_far & has_room)
            turns = (cell.station + np.arange(len(waiting))) % tuning.PROBE_EVERY
            cycle = (waiting & (turns == turn) for turn in range(tuning.PROBE_EVERY))
            probed = [own if own.any() else None for own in cycle]
            self._chosen_for = state
            self._choice = _Choice(
                listeners[is_full].tolist(), quoted, delays.is_far & self._is_remote, probed
            )
        return self._choice


def _full_bytes(cell: CellSetup) -> float:
    """Of a slot's full packets to other sites, roughly."""
    keys, rx, tx = cell.messages, cell.station_antennas, cell.user_antennas
    users, streams = cell.listener_users[~cell.is_own_site[cell.listeners]], min(cell.users, rx)
    if keys.feedback == "prices":
        feedback = users * tx**2
    else:
        feedback = 2 * streams * rx + users * 2 * rx * tx * (keys.channels == "sent")
    return float(
        (2 * HEADER_BYTES + cell.subbands * (2 * streams * tx + feedback) * (keys.bits / 8 + 0.25)).sum()
    )
