"""The channels that a station has measured, and their prediction for a transmission."""

import math
from typing import Any

import numpy as np

from cellfp.base.arrays import Complexes, Reals
from cellfp.base.weighted_sums import MOST_SUMS, weighted_sums
from cellfp.network.prediction import Sounding, wiener_filters

# Behind the subband: "own" (K, M, N) and "incoming" (the peers' users, M, N). Where the algorithm needs them, also
# "outgoing" (K, P, M, N), and "listened" from the users of those who hear this station, if they are not its peers.
Channels = dict[str, Complexes]
MOST_FILTERS = 256


class ChannelEstimates:
    def __init__(self, sounding: Sounding) -> None:
        self._sounding = sounding
        self.newest: Channels = {}
        self.history_type: Any = np.complex128
        self._histories: dict[str, Any] = {}  # rings (all subbands' links, history, M N)
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._predicted: dict[tuple[str, int], Complexes] = {}
        self._asked: dict[str, dict[int, None]] = {}  # the leads of this slot, and below of the last
        self._asked_before = self._asked
        self._filters: dict[tuple[str, tuple[float, ...]], tuple[Reals, float]] = {}

    @property
    def predicts(self) -> bool:
        return self._sounding.history > 1

    def add(self, slot: int, channels: Channels) -> None:
        history = self._sounding.history
        self.newest, self._row = channels, slot // self._sounding.every % history
        for name, array in channels.items() if self.predicts else ():
            links, pairs = math.prod(array.shape[:-2]), math.prod(array.shape[-2:])
            if name not in self._histories:
                self._histories[name] = np.empty((links, history, pairs), self.history_type)
                self._shapes[name] = array.shape
            self._histories[name][:, self._row] = array.reshape(links, pairs)
        if self.predicts:  # the history has them
            self.newest = {}

    def open_slot(self, slot: int, wait_s: float) -> None:
        """A decision is expected to take `wait_s`."""
        self._horizon_s = self._sounding.horizon_s(slot, wait_s)
        self._asked_before, self._asked = self._asked, {}
        self.forget_predictions()

    def forget_predictions(self) -> None:
        self._predicted = {}

    def has(self, name: str) -> bool:
        return name in self.newest or name in self._histories

    def ahead(self, name: str, lead: int = 0) -> Complexes:
        """For the transmission of this many slots later. Without prediction, the newest measurement."""
        if not self.predicts:
            return self.newest[name]
        self._asked.setdefault(name, {})[lead] = None
        if (name, lead) not in self._predicted:
            # The last slot's leads will be asked for again, and come almost free with this one.
            likely = [
                other for other in self._asked_before.get(name, ()) if (name, other) not in self._predicted
            ]
            self._predict(name, sorted(list(dict.fromkeys([lead, *likely]))[:MOST_SUMS]))
        return self._predicted[name, lead]

    def listened(self, lead: int) -> Complexes:
        """From the users of those who hear this station, one station after the other."""
        return self.ahead("listened" if self.has("listened") else "incoming", lead)

    def uncertainty(self) -> float:
        """The share of its own users' channels that this slot's estimates miss."""
        return self._filter("own", [0])[1]

    def _predict(self, name: str, leads: list[int]) -> None:
        ring, channels = self._histories[name], np.empty((len(leads), *self._shapes[name]), np.complex128)
        links, history, pairs = ring.shape
        oldest_first, _ = self._filter(name, leads)
        weights = oldest_first[:, history - 1 - self._row : 2 * history - 1 - self._row]
        weighted_sums(ring, np.ascontiguousarray(weights), channels.reshape(len(leads), links, pairs))
        for place, lead in enumerate(leads):
            self._predicted[name, lead] = channels[place]

    def _filter(self, name: str, leads: list[int]) -> tuple[Reals, float]:
        """The weights (links, 2 history, MOST_SUMS), twice over for the ring; and the last lead's mean miss."""
        sounding = self._sounding
        horizons_s = tuple([self._horizon_s + lead * sounding.slot_s for lead in leads])
        if (name, horizons_s) not in self._filters:
            if len(self._filters) == MOST_FILTERS:
                self._filters.clear()
            errors = np.array([sounding.error])
            weights = np.zeros((len(errors), 2 * sounding.history, MOST_SUMS))
            for place, horizon_s in enumerate(horizons_s):
                newest_first, missed = wiener_filters(sounding, horizon_s, errors)
                weights[:, :, place] = np.tile(newest_first[:, ::-1], 2)
            self._filters[name, horizons_s] = weights, float(missed.mean())
        return self._filters[name, horizons_s]
