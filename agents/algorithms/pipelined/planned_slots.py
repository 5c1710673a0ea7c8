"""What a station that plans ahead holds about the slots to come: plans, prices and forecasts."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cellfp.agents.interface.scheduler import CellSetup, Slot
from cellfp.agents.messages.kinds.decision import Plans
from cellfp.agents.messages.kinds.feedback import Prices
from cellfp.base.arrays import Complexes, Flags, Integers, Reals, lean

SPARE_ROWS = 4  # so that the tables grow only now and then


@dataclass(init=False)
class PlannedSlots:
    """Each table is a ring with a row for each slot from the present on. `row` finds it."""

    has_own_plan: Flags
    own_plan: Complexes  # (rows, B, K, N)
    rates: Reals  # (rows, K): that the own plan promises, in nats
    has_plan: Flags  # (rows, P)
    peers_plans: Any  # (rows, B, the peers' users, N), in single precision
    is_priced: Flags  # (rows, P)
    prices: Complexes  # (rows, B, N, N, K): their sum
    forecast: Complexes  # (rows, 2, B, K): of one antenna pair, for the near and the far, to check it later

    def __init__(self, cell: CellSetup) -> None:
        self.cell, self.now = cell, 0
        subbands, users, tx = cell.subbands, cell.users, cell.user_antennas
        self.has_own_plan, self.has_plan = np.zeros(1, bool), np.zeros((1, cell.peers), bool)
        self.own_plan, self.rates = np.zeros((1, subbands, users, tx), np.complex128), np.zeros((1, users))
        self.peers_plans = np.zeros((1, subbands, len(cell.peer_of), tx), np.complex64)
        self.is_priced = np.zeros((1, cell.peers), bool)
        self.prices = np.zeros((1, subbands, tx, tx, users), np.complex128)
        self.forecast = np.zeros((1, 2, subbands, users), np.complex128)

    def move_to(self, slot: int) -> None:
        rows = len(self.is_priced)
        for past in range(max(self.now, slot - rows), slot):
            for table in (
                self.has_own_plan,
                self.has_plan,
                self.peers_plans,
                self.is_priced,
                self.prices,
                self.forecast,
            ):
                table[past % rows] = 0
        self.now = slot

    def row(self, lead: int) -> int:
        """Ask for it before reading a table, which it may replace by a longer one."""
        rows = len(self.is_priced)
        if lead >= rows:
            slots = np.arange(self.now, self.now + rows)
            for name in (field.name for field in fields(self)):
                old = getattr(self, name)
                setattr(self, name, new := np.zeros((lead + SPARE_ROWS, *old.shape[1:]), old.dtype))
                new[slots % len(new)] = old[slots % rows]
        return (self.now + lead) % len(self.is_priced)

    def has_prices(self) -> bool:
        return any(self.is_priced[self.row(0)].tolist())

    def add_own_plan(self, lead: int, plan: Complexes, rates: Reals) -> None:
        row = self.row(lead)
        self.has_own_plan[row], self.own_plan[row], self.rates[row] = True, plan, rates

    def add_plans(self, plans: Plans) -> None:
        """Those that are not overdue."""
        self.row(max(plans.slots.tolist(), default=0) - self.now)
        known = plans.peers, plans.slots, plans.packets, plans.subbands, plans.users, plans.beams
        _add_plans(*known, self.now, self.cell.peer_of, self.has_plan, self.peers_plans)

    def add_prices(self, prices: Prices, white: Reals) -> None:
        """A user also pays `white` (P,) of the peer's white price, times its mean gain to that peer."""
        self.row(max(prices.slots.tolist(), default=0) - self.now)
        known = (
            prices.peers,
            prices.slots,
            prices.matrices,
            white[prices.peers, None] * prices.white,
            self.cell.cross_gains,
        )
        _add_prices(*known, self.now, self.is_priced, self.prices)

    def weights(self, slot: Slot, lead: int) -> Reals:
        """Once the own plans for the slots before that one have been served."""
        first, has_plan = self.row(lead) - lead, self.has_own_plan.tolist()  # below 0, the ring wraps around
        return slot.weights_after(
            self.rates.take([row for row in range(first, first + lead) if has_plan[row]], 0)
        )


@lean
def _add_plans(
    peers: Integers,
    slots: Integers,
    packets: Integers,
    subbands: Integers,
    users: Integers,
    beams: Complexes,
    now: int,
    peer_of: Integers,
    has_plan: Flags,
    plans: Any,
) -> None:
    stream = 0
    for packet in range(len(peers)):
        row, peer, is_due = slots[packet] % len(plans), peers[packet], slots[packet] >= now
        if is_due and has_plan[row, peer]:  # a peer whose period shrinks plans a slot twice
            for user in range(len(peer_of)):
                for band in range(plans.shape[1] if peer_of[user] == peer else 0):
                    for tx in range(beams.shape[1]):
                        plans[row, band, user, tx] = 0
        has_plan[row, peer] |= is_due
        while stream < len(packets) and packets[stream] == packet:
            for tx in range(beams.shape[1] if is_due else 0):
                plans[row, subbands[stream], users[stream], tx] = beams[stream, tx]
            stream += 1


@lean
def _add_prices(
    peers: Integers,
    slots: Integers,
    matrices: Complexes,
    whites: Reals,
    gains: Reals,
    now: int,
    is_priced: Flags,
    totals: Complexes,
) -> None:
    _, users, subbands, tx, _ = matrices.shape
    for packet in range(len(peers)):
        row, peer = slots[packet] % len(totals), peers[packet]
        if slots[packet] < now or is_priced[row, peer]:  # a peer whose lead shrinks prices a slot twice
            continue
        is_priced[row, peer] = True
        for band in range(subbands):
            for first in range(tx):
                for second in range(tx):
                    white = whites[packet, band] if first == second else 0.0
                    for user in range(users):
                        price = matrices[packet, user, band, first, second] + white * gains[user, peer]
                        totals[row, band, first, second, user] += price
