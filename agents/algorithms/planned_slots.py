"""What a station that plans ahead holds about the slots to come: plans, prices and forecasts.

It lives in the cell's memory. Each table has a row for each lead, from this slot on.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellfp.agents.interface.algorithm import Decision
from cellfp.agents.interface.real_time import News, RealTimeCell
from cellfp.base.arrays import Complexes, Flags, Integers, Reals, kernel, lean, power

OWN = -1  # the station's own place, after its peers'
SPARE_ROWS = 4  # so that the tables grow only now and then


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

    def pin_own_plan(self, lead: int, plan: Decision, rates: Reals) -> None:
        tables = self._reaching(lead)
        _pin(tables["users"], tables["beams"], lead, OWN, plan.users, plan.beams)
        tables["rates"][lead] = np.bincount(plan.users, rates, len(self._cell.own))

    def pin_plans(self, news: Sequence[News]) -> None:
        """Those that are not overdue."""
        now = self._cell.slot
        if due := [(n.slot - now, n.peer, *n.interferers) for n in news if n.interferers and n.slot >= now]:
            leads, peers, users, beams = zip(*due, strict=True)
            tables, places = self._reaching(max(leads)), np.array([leads, peers, list(map(len, users))])
            _pin_many(tables["users"], tables["beams"], places, np.concatenate(users), np.concatenate(beams))

    def pin_prices(self, news: Sequence[News], white: float, trust: float) -> None:
        """A user's price also gains its mean gain to the peer, times `white` of the peer's white price."""
        now, gains = self._cell.slot, self._cell.cross_gains
        if due := [item for item in news if item.prices is not None and item.slot >= now]:
            peers, _, slots, _, prices, whites = zip(*due, strict=True)
            tables, places = self._reaching(max(slots) - now), np.array([slots, peers])
            places[0] -= now
            heard = places, np.array(prices), white * np.array(whites)
            _add_prices(tables["trust"], tables["prices"], *heard, gains, trust)

    def pin_forecast(self, lead: int, own: Complexes) -> None:
        """One antenna pair of each user is enough to check it later."""
        self._reaching(lead)["forecast"][lead] = own[:, 0, 0]

    def own_plan(self, lead: int) -> Decision | None:
        tables = self._reaching(lead)
        _, held, users, beams = _plans(tables["users"], tables["beams"], lead, True)
        return Decision(users, beams) if held else None

    def peers_plans(self, lead: int) -> tuple[Flags, int, Integers, Complexes]:
        """Whose are held, and how many; and their rows of `incoming`, with the beams."""
        tables = self._reaching(lead)
        return _plans(tables["users"], tables["beams"], lead, False)

    def prices(self) -> tuple[Reals, Complexes]:
        """For this slot: the trust in each peer (P,), and the sum of their prices times that trust."""
        tables = self._reaching(0)
        return tables["trust"][0], tables["prices"][0]

    def share_heard(self, among: Flags | None) -> float:
        """Of the harm that the cell does to these peers, the share for which it holds this slot's prices."""
        trusts, gains = self._reaching(0)["trust"], self._cell.cross_gains
        if among is not None:
            trusts, gains = trusts.compress(among, axis=1), gains.compress(among, axis=1)
        return _share_heard(trusts, gains)

    def forecast_against_now(self) -> tuple[float, float, float]:
        """At unit gains: the product of this slot's forecast and channels, and the power of each."""
        return _products(self._reaching(0)["forecast"], self._cell.own, self._cell.gains)

    def planned_weights(self, lead: int) -> Reals:
        """Once the own plans for the slots before that one have been served."""
        tables = self._reaching(lead)
        return self._cell.weights_after(_planned_rates(tables["users"], tables["rates"], lead))

    def _reaching(self, lead: int) -> dict[str, Any]:
        tables = self._tables
        if lead >= len(tables["trust"]):
            for name, table in tables.items():
                added = np.zeros((lead + SPARE_ROWS - len(table), *table.shape[1:]), table.dtype)
                tables[name] = np.concatenate([table, added])
        return tables


@lean
def _add_prices(
    trusts: Reals,
    totals: Complexes,
    places: Integers,
    prices: Complexes,
    whites: Reals,
    gains: Reals,
    trust: float,
) -> None:
    for item in range(len(prices)):
        lead, peer = places[0, item], places[1, item]
        if trusts[lead, peer]:  # a peer whose lead shrinks prices a slot twice
            continue
        trusts[lead, peer] = trust
        for user in range(prices.shape[1]):
            for row in range(prices.shape[2]):
                totals[lead, user, row, row] += trust * whites[item] * gains[user, peer]
                for column in range(prices.shape[3]):
                    totals[lead, user, row, column] += trust * prices[item, user, row, column]


@lean
def _share_heard(trusts: Reals, gains: Reals) -> float:
    heard = total = 0.0
    for peer in range(trusts.shape[1]):
        leak = 0.0
        for user in range(len(gains)):
            leak += gains[user, peer]
        heard, total = heard + np.log1p(leak) * (trusts[0, peer] > 0), total + np.log1p(leak)
    return heard / total if total else 0.0


@lean
def _products(forecasts: Any, own: Complexes, gains: Reals) -> tuple[float, float, float]:
    both = then = now = 0.0
    for user in range(len(own)):
        if gains[user] > 0:
            forecast, channel = complex(forecasts[0, user]), own[user, 0, 0]
            both += (forecast.conjugate() * channel).real / gains[user]
            then, now = then + power(forecast) / gains[user], now + power(channel) / gains[user]
    return both, then, now


@kernel
def _planned_rates(all_users: Any, all_rates: Any, lead: int) -> Reals:
    rates, count = np.empty((lead, all_rates.shape[1])), 0
    for earlier in range(lead):
        if all_users[earlier, OWN, 0]:
            for user in range(rates.shape[1]):
                rates[count, user] = all_rates[earlier, user]
            count += 1
    return rates[:count]


@lean
def _pin(all_users: Any, all_beams: Any, lead: int, who: int, users: Integers, beams: Complexes) -> None:
    all_users[lead, who, 0] = 1 + len(users)
    for stream in range(len(users)):
        all_users[lead, who, 1 + stream] = users[stream]
        for tx in range(beams.shape[1]):
            all_beams[lead, who, stream, tx] = beams[stream, tx]


@lean
def _pin_many(all_users: Any, all_beams: Any, places: Integers, users: Integers, beams: Complexes) -> None:
    """The rows of `places` hold each plan's lead, peer and number of streams."""
    first = 0
    for item in range(places.shape[1]):
        last = first + places[2, item]
        _pin(all_users, all_beams, places[0, item], places[1, item], users[first:last], beams[first:last])
        first = last


@kernel
def _plans(
    users_table: Any, beams_table: Any, lead: int, is_own: bool
) -> tuple[Flags, int, Integers, Complexes]:
    first, last = (
        (users_table.shape[1] - 1, users_table.shape[1]) if is_own else (0, users_table.shape[1] - 1)
    )
    all_users, all_beams = users_table[lead, first:last], beams_table[lead, first:last]
    stations, streams, antennas = all_beams.shape
    users, beams = (
        np.empty(stations * streams, np.int64),
        np.empty((stations * streams, antennas), np.complex128),
    )
    is_held, held, count = np.empty(stations, np.bool_), 0, 0
    for who in range(stations):
        is_held[who] = all_users[who, 0] > 0
        held += is_held[who]
        for stream in range(all_users[who, 0] - 1):
            users[count] = all_users[who, 1 + stream]
            for tx in range(antennas):
                # Rounding to single precision must not lift a beam above the power limit.
                beams[count, tx] = np.complex128(all_beams[who, stream, tx]) * (1 - 2.0**-22)
            count += 1
    return is_held, held, users[:count], beams[:count]
