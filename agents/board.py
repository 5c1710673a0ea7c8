"""What a station that plans ahead holds about the slots to come: plans, prices and forecasts.

It lives in the cell's memory. Each table has a row for each lead, from this slot on.
"""

from typing import Any

import numpy as np

from cellfp.agents.algorithm import Decision, Interferers
from cellfp.agents.real_time import RealTimeCell
from cellfp.network.arrays import Complexes, Flags, Integers, Reals, kernel

OWN = -1  # the station's own place, after its peers'
SPARE_ROWS = 8  # so that the tables grow only now and then


class Board:
    def __init__(self, cell: RealTimeCell) -> None:
        self._cell, (users, rx, tx), peers = cell, cell.own.shape, cell.outgoing.shape[1]
        first, tables = cell.memory.get("board") or (
            cell.slot,
            {
                # Of each plan: one more than its streams, or 0 if none is held; and then their users.
                "users": np.zeros((0, peers + 1, 1 + rx), np.int32),
                "beams": np.zeros((0, peers + 1, rx, tx), np.complex64),
                "rates": np.zeros((0, users), np.float32),  # that the own plan promises
                "trust": np.zeros((0, peers)),
                "prices": np.zeros((0, users, tx, tx), np.complex128),  # summed, each times its trust
                "forecast": np.zeros((0, users), np.complex64),
            },
        )
        self._tables: dict[str, Any] = {name: table[cell.slot - first :] for name, table in tables.items()}
        cell.memory["board"] = cell.slot, self._tables

    def pin_plan(self, lead: int, who: int, plan: Decision | Interferers) -> None:
        tables = self._reaching(lead)
        _pin(tables["users"], tables["beams"], lead, who, plan.users, plan.beams)

    def pin_own_plan(self, lead: int, plan: Decision, rates: Reals) -> None:
        self.pin_plan(lead, OWN, plan)
        self._tables["rates"][lead] = np.bincount(plan.users, rates, len(self._cell.own))

    def pin_prices(self, lead: int, peer: int, prices: Complexes, white: Reals, trust: float) -> None:
        """`white` (K,) is added to each price's diagonal."""
        tables = self._reaching(lead)
        if not tables["trust"][lead, peer]:  # a peer whose lead shrinks prices a slot twice
            tables["trust"][lead, peer] = trust
            add_prices(tables["prices"][lead], prices, white, trust)

    def pin_forecast(self, lead: int, forecast: Complexes) -> None:
        self._reaching(lead)["forecast"][lead] = forecast

    def own_plan(self, lead: int) -> Decision | None:
        tables = self._reaching(lead)
        is_held, users, beams = _plans(tables["users"][lead, OWN:], tables["beams"][lead, OWN:])
        return Decision(users, beams) if is_held[0] else None

    def peers_plans(self, lead: int) -> tuple[Flags, Integers, Complexes]:
        """Whose are held; and their rows of `incoming`, with the beams."""
        tables = self._reaching(lead)
        return _plans(tables["users"][lead, :OWN], tables["beams"][lead, :OWN])

    def prices(self) -> tuple[Reals, Complexes]:
        """For this slot: the trust in each peer (P,), and the sum of their prices times that trust."""
        tables = self._reaching(0)
        return tables["trust"][0], tables["prices"][0]

    def forecast(self) -> Complexes:
        """That was made for this slot; zeros if none was."""
        return np.asarray(self._reaching(0)["forecast"][0], np.complex128)

    def planned_weights(self, lead: int) -> Reals:
        """Once the own plans for the slots before that one have been served."""
        tables = self._reaching(lead)
        return self._cell.weights_after(tables["rates"][:lead][tables["users"][:lead, OWN, 0] > 0])

    def _reaching(self, lead: int) -> dict[str, Any]:
        tables = self._tables
        if lead >= len(tables["trust"]):
            for name, table in tables.items():
                added = np.zeros((lead + SPARE_ROWS - len(table), *table.shape[1:]), table.dtype)
                tables[name] = np.concatenate([table, added])
        return tables


@kernel
def add_prices(total: Complexes, prices: Complexes, white: Reals, factor: float) -> None:
    """total += factor (prices + white I), for each user."""
    for user in range(len(total)):
        for row in range(total.shape[1]):
            total[user, row, row] += factor * white[user]
            for column in range(total.shape[2]):
                total[user, row, column] += factor * prices[user, row, column]


@kernel
def _pin(all_users: Any, all_beams: Any, lead: int, who: int, users: Integers, beams: Complexes) -> None:
    all_users[lead, who, 0] = 1 + len(users)
    for stream in range(len(users)):
        all_users[lead, who, 1 + stream] = users[stream]
        for tx in range(beams.shape[1]):
            all_beams[lead, who, stream, tx] = beams[stream, tx]


@kernel
def _plans(all_users: Any, all_beams: Any) -> tuple[Flags, Integers, Complexes]:
    stations, streams, antennas = all_beams.shape
    users, beams = (
        np.empty(stations * streams, np.int64),
        np.empty((stations * streams, antennas), np.complex128),
    )
    is_held, count = np.empty(stations, np.bool_), 0
    for who in range(stations):
        is_held[who] = all_users[who, 0] > 0
        for stream in range(all_users[who, 0] - 1):
            users[count] = all_users[who, 1 + stream]
            for tx in range(antennas):
                # Rounding to single precision must not lift a beam above the power limit.
                beams[count, tx] = np.complex128(all_beams[who, stream, tx]) * (1 - 2.0**-22)
            count += 1
    return is_held, users[:count], beams[:count]
