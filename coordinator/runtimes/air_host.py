"""A host that also holds the air around its stations, for runs with `near_cells`.

A station is handed its measurements and nothing else. It has no reference that leads here.
"""

from collections.abc import Sequence
from typing import Any

from cellfp.agents.hosting.host import Host
from cellfp.base.codec import unpack
from cellfp.network.radio.air import OnAir
from cellfp.network.radio.near.local_air import LocalAir, Transmissions
from cellfp.network.radio.near.near_links import DropKeys, LinkList


class AirHost:
    def __init__(self) -> None:
        self._host = Host()
        self._airs: dict[int, list[LocalAir]] = {}

    def call(self, run: int, step: str, common: Sequence[Any], each: Sequence[Any]) -> list[Any]:
        """As `Host.call`. The air's own steps are for all hosted stations at once."""
        if step == "surround":
            drop_keys = DropKeys.read(*common)
            self._airs[run] = [LocalAir(drop_keys, LinkList(*unpack(own))) for own in each]
            return [None] * len(each)
        if not (airs := self._airs.get(run)):
            return self._host.call(run, step, common, each)
        if step == "hear":
            slot, after_s, antennas, users, bands = common
            laid_out = [Transmissions.of(OnAir(*band), users) for band in bands]
            return [air.receive(slot, after_s, antennas, laid_out) for air in airs]
        if step == "measure":
            each = [is_asked and air.measurement(*common) for air, is_asked in zip(airs, each, strict=True)]
        elif step == "remove":
            del self._airs[run]
        return self._host.call(run, step, common, each)
