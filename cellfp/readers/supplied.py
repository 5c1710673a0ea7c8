"""What a scenario's files hold, and the pieces that the readers of arrays and of tables share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Integers, Reals
from cellfp.errors import InputError
from cellfp.network.radio.given import Given
from cellfp.readers import values


class Ids(NamedTuple):
    """As the user's files write them, by cellfp's numbers. Each is empty where the files have none."""

    stations: Sequence[str] = ()
    sites: Sequence[str] = ()  # of each station
    users: Sequence[str] = ()


@dataclass(frozen=True)
class Supplied:
    origin: str  # how messages name the file that decides the sizes
    stations: int
    users: int  # 0 for a site list alone
    drops: list[Given]
    # Each user's gain at its strongest station, in the first drop; None where it follows from coordinates.
    best_gains_db: Reals | None = None
    warnings: list[str] = field(default_factory=list)
    # Signs of wrong axes, each with the key that settles the matter once it is written.
    doubts: list[tuple[str, str]] = field(default_factory=list)
    renumbered: bool = False  # whether the files' station ids differ from the numbers from 0
    unused_weights: list[str] = field(default_factory=list)  # warnings that matter only with fixed weights
    ids: Ids = field(default_factory=Ids)
    earlier_tilts: Reals | None = None  # as earlier releases read them from the site list

    def require_sizes(self, origin: str, stations: int, users: int) -> None:
        """That these coordinates fit the channels or gains from `origin`."""
        if (self.stations, self.users or users) != (stations, users):
            listed = f" and {self.users:,} users" if self.users else ""
            raise InputError(
                f"layout.sites: {self.origin} has {self.stations:,} stations{listed}, but {origin} has "
                f"{stations:,} stations and {users:,} users. Give all the files the same ones, with one row "
                "for each station, and check channels.axes."
            )


@contextmanager
def about(key: str) -> Iterator[None]:
    """Name the key in any complaint from inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def given_gains_db(given: Given) -> Reals:
    """(stations, users), for a drop that has channels or gains."""
    if given.channels is not None:
        return values.link_gains_db(given.channels)
    assert given.gains is not None
    with np.errstate(divide="ignore"):
        return 10 * np.log10(given.gains)


def serving_from_ids(name: str, ids: Reals, stations: int, first_id: int | None) -> Integers:
    serving = values.checked_serving(name, ids, stations, first_id or 0, "set channels.first_id = 1")
    if first_id is None and ids.min() > 0:
        raise InputError(
            f"{name} has the ids {ids.min():g} to {ids.max():g} for {stations:,} stations, "
            "which could count from 0 or from 1. Set channels.first_id to 0 or 1."
        )
    return serving
