"""The channels that a station has measured, and their prediction for a transmission."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from cellfp.agents.events import Measurement
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.base.weighted_sums import MOST_SUMS, ONE_ROW, weighted_sums
from cellfp.network.prediction import CLASSES, Sounding, error_classes, wiener_filters


class ChannelEstimates:
    """Names are those of a `Measurement`."""

    def __init__(self, sounding: Sounding) -> None:
        self._sounding, self._predicts = sounding, sounding.history > 1
        self.newest: dict[str, Complexes] = {}  # without prediction
        self.history_type: Any = np.complex128
        self._histories: dict[str, Any] = {}  # rings (all subbands' links, history, M N)
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._classes: dict[str, Integers] = {}  # of each link's error
        self._predicted: dict[tuple[str, int], Complexes] = {}
        self._leads: dict[str, dict[int, None]] = {}  # that were asked for in this slot
        self._last_leads = self._leads

    def add(self, slot: int, measurement: Measurement) -> None:
        sounding, (channels, errors) = self._sounding, measurement
        if not self._shapes:
            self._shapes = {name: array.shape for name, array in channels.items()}
            self._classes = {name: error_classes(sounding, own) for name, own in errors.items() if len(own)}
        if not self._predicts:
            self.newest = channels
            return
        self._row = slot // sounding.every % sounding.history
        for name, array in channels.items():
            links, pairs = math.prod(array.shape[:-2]), math.prod(array.shape[-2:])
            if name not in self._histories:
                self._histories[name] = np.empty((links, sounding.history, pairs), self.history_type)
            self._histories[name][:, self._row] = array.reshape(links, pairs)

    def open_slot(self, slot: int, wait_s: float) -> None:
        """A decision is expected to take `wait_s`."""
        self._horizon_s, self._predicted = self._sounding.horizon_s(slot, wait_s), {}
        self._phase = slot % self._sounding.every
        self._last_leads, self._leads = self._leads, {}

    def forget_peers_channels(self) -> None:
        self._predicted = {key: channels for key, channels in self._predicted.items() if key[0] == "own"}

    def has(self, name: str) -> bool:
        return name in self._shapes

    def ahead(self, name: str, lead: int = 0) -> Complexes:
        """For the transmission of this many slots later. Without prediction, the newest measurement."""
        if not self._predicts:
            return self.newest[name]
        self._leads.setdefault(name, {})[lead] = None
        if (name, lead) not in self._predicted:
            # The last slot's leads will be asked for again, and come almost free with this one.
            likely = [
                other for other in self._last_leads.get(name, ()) if (name, other) not in self._predicted
            ]
            self._predict(name, sorted(list(dict.fromkeys([lead, *likely]))[:MOST_SUMS]))
        return self._predicted[name, lead]

    def listened(self, lead: int) -> Complexes:
        """From the users of those who hear this station, one station after the other."""
        return self.ahead("listened" if self.has("listened") else "incoming", lead)

    def uncertainty(self) -> float:
        """The share of its own users' channels that this slot's estimates miss, as a mean over them."""
        missed = self.missed("own")
        return float(sum(missed.tolist()) / len(missed))

    def missed(self, name: str) -> Reals:
        """That share for each of these links, or one for all."""
        return wiener_filters(self._sounding, self._horizon_s)[1].take(self._classes.get(name, ONE_ROW))

    def _predict(self, name: str, leads: list[int]) -> None:
        ring, channels = self._histories[name], np.empty((len(leads), *self._shapes[name]), np.complex128)
        links, history, pairs = ring.shape
        weights = _for_a_ring(self._sounding, self._phase, self._horizon_s, *leads)
        sums = channels.reshape(len(leads), links, pairs)
        weighted_sums(ring, weights, sums, self._classes.get(name, ONE_ROW), history - 1 - self._row)
        for place, lead in enumerate(leads):
            self._predicted[name, lead] = channels[place]


@lru_cache(maxsize=128)
def _for_a_ring(sounding: Sounding, slot: int, horizon_s: float, *leads: int) -> Reals:
    """These leads' filters, the oldest measurement first and twice over, so that any row can be newest."""
    weights = np.zeros((CLASSES, 2 * sounding.history, MOST_SUMS))
    for place, lead in enumerate(leads):
        newest_first, _ = wiener_filters(sounding, horizon_s + sounding.frame.between_s(slot, slot + lead))
        weights[:, :, place] = np.tile(newest_first[:, ::-1], 2)
    return weights
