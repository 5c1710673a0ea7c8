"""Briefs go to other sites when bytes are short. Each holds what is worth most to one peer."""

from typing import NamedTuple

import numpy as np

from cellfp.agents.algorithms import tuning
from cellfp.agents.interface.scheduler import CellSetup, Slot
from cellfp.agents.kernels.brief_choice import choose
from cellfp.agents.messages.kinds.brief import empty_bytes
from cellfp.base.arrays import Complexes, Flags, Reals


class Quote(NamedTuple):
    y: Complexes  # (B, K, M)
    lead: int


class Briefs:
    def __init__(self, cell: CellSetup) -> None:
        self._cell, self._sizes = cell, (cell.subbands, cell.user_antennas, cell.precoders is not None)
        users = np.bincount(cell.peer_of, minlength=cell.peers)
        self._peers = np.array([cell.others[: cell.peers], users, users.cumsum() - users])

    def send(
        self,
        slot: Slot,
        is_wanted: Flags,
        is_probed: Flags | None,
        allowance: float,
        plan: tuple[Complexes, int],
        quote: Quote | None,
        loudness: Reals,
    ) -> None:
        """To some of the wanted peers, and empty ones to the probed, in at most `allowance` bytes."""
        cell = self._cell
        header = empty_bytes(cell.station, slot.number, *((quote.lead, cell.subbands) if quote else (0, 0)))
        is_sent, is_priced = np.zeros(cell.peers, bool), np.zeros(len(loudness), bool)
        is_planned = np.zeros((cell.peers, cell.users), bool)
        if is_probed is not None:
            is_sent = is_probed & (is_probed.cumsum() * (header + 6) <= allowance)
        known = plan[0].view(np.float64), cell.cross_gains, loudness, self._peers, is_wanted, self._sizes
        choose(*known, tuning.PRICE_WORTH * bool(quote), header, allowance, is_sent, is_planned, is_priced)
        if is_probed is not None:
            slot.send_briefs((is_sent & ~is_wanted).nonzero()[0].tolist())
        to = (is_sent & is_wanted).nonzero()[0].tolist()
        slot.send_briefs(to, (*plan, is_planned), (*quote, is_priced) if quote else None)
