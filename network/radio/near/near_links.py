"""The links that one station's host makes, and their description, which is all that travels to it."""

from collections.abc import Sequence
from dataclasses import astuple
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.keys.units import Power
from cellfp.network.radio.given import Given
from cellfp.network.radio.knowledge import Knowledge, Places
from cellfp.network.radio.medium import DropSpec, Medium
from cellfp.network.radio.near.sparse_drop import SparseDrop
from cellfp.network.radio.settings import Radio
from cellfp.network.radio.tr38901.multipath import Multipath
from cellfp.network.radio.tr38901.paths import Paths
from cellfp.network.radio.tr38901.placement import Mast, Users

POWERS = ("max_power", "noise")


class DropKeys(NamedTuple):
    """What the near links of all stations share."""

    spec: DropSpec
    rx: int
    tx: int
    shifts_m: Reals

    @staticmethod
    def described(drop: SparseDrop) -> Sequence[Any]:
        spec = drop.spec
        radio = vars(spec.radio) | {name: astuple(getattr(spec.radio, name)) for name in POWERS}
        return spec.seed, spec.drop, radio, drop.rx, drop.tx, drop.shifts_m

    @classmethod
    def read(cls, seed: int, drop: int, radio: dict[str, Any], *rest: Any) -> "DropKeys":
        radio = radio | {name: Power(*radio[name]) for name in POWERS}
        keys = Radio.model_construct(**radio)
        return cls(DropSpec(Given(), seed, drop, radio=keys), *rest)


class LinkList(NamedTuple):
    """Of one station. Links are ordered by station, then by user."""

    station: int
    cells: Integers  # the near ones
    ends: Integers
    gains: Reals
    known: Places
    far_users: Any  # int32
    far_gains: Any  # float32, which halves the largest part of a link list
    masts: list[Any]  # with rays: for each station of the links, its mast and the users
    channels: Complexes | None  # a file's, for these links
    subbands: Complexes | None


def link_list_of(station: int, drop: SparseDrop, knowledge: Knowledge) -> LinkList:
    places, given = knowledge.places(station), drop.spec.given
    near = station * drop.users + drop.users_in(drop.near[station])
    links = np.unique(np.concatenate([near, *(own.ravel() for own, _ in places.values())]))
    stations, users = ends = np.stack(np.divmod(links, drop.users))
    others, is_incoming = np.unique(stations[stations != station]), stations == station
    gains = np.empty(len(links))
    gains[is_incoming] = drop.gains_between(np.array([station]), users[is_incoming]).ravel()
    gains[~is_incoming] = drop.gains_between(others, drop.users_of(station)).ravel()
    far_users, far_gains = drop.far(station)
    city = drop.city if drop.spec.radio.has_rays else None
    return LinkList(
        station,
        drop.near[station],
        ends,
        gains,
        {name: (links.searchsorted(numbers), scales) for name, (numbers, scales) in places.items()},
        far_users.astype(np.int32),
        far_gains.astype(np.float32),
        [(*city.masts_of([i]), city.users.only(users[stations == i])) for i in np.unique(stations)]
        if city
        else [],
        None if given.channels is None else given.channels[:, stations[None], users[None]],
        None if given.subbands is None else given.subbands[:, :, stations[None], users[None]],
    )


class NearLinks(Medium):
    def __init__(self, drop_keys: DropKeys, link_list: LinkList) -> None:
        spec, self.rx, self.tx, self._shifts_m = drop_keys
        given = Given(channels=link_list.channels, subbands=link_list.subbands)
        self.spec = DropSpec(given, spec.seed, spec.drop, spec.layout, spec.radio)
        self.ends, self.gains, self._masts = link_list.ends, link_list.gains[None], link_list.masts

    @cached_property
    def multipath(self) -> Multipath | None:
        radio, keys = self.spec.radio, (self.spec.seed, self.spec.drop)
        paths = [
            Paths(Mast(*mast), Users(*users), self._shifts_m, radio, *keys) for mast, users in self._masts
        ]
        return _EndToEnd([Multipath([own], radio) for own in paths], radio) if paths else None


class _EndToEnd(Multipath):
    """The links of several stations, in one row."""

    def __init__(self, parts: Sequence[Multipath], radio: Radio) -> None:
        self._parts, self._radio, self._windows = parts, radio, parts[0]._windows.copy()

    def _summed(self, x: float, offsets_hz: Sequence[float], orders: int) -> tuple[Any, Reals]:
        terms, gains = zip(*(part._summed(x, offsets_hz, orders) for part in self._parts), strict=True)
        return np.concatenate(terms, axis=2), np.concatenate(gains, axis=1)
