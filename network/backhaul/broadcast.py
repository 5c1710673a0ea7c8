"""The fast path for rounds on a perfect backhaul: a station's one packet reaches all listeners at once."""

from collections.abc import Callable, Sequence
from operator import itemgetter, mul
from typing import Any

from cellfp.network.backhaul.envelope import Inbox
from cellfp.network.backhaul.links import Links
from cellfp.network.backhaul.taps.tap import Tap

MOST_UNWATCHED = 4096  # packets


class Broadcast:
    def __init__(self, links: Links, taps: Sequence[Tap]) -> None:
        self.links, self._taps, self._fan_out = links, taps, links.fan_out.tolist()
        self._pickers = [_picker(peers.tolist()) for peers in links.peers]
        self._sent: list[bytes] = []  # phase by phase, since the taps last looked
        self._times_s: list[float] = []
        self.events: list[list[Any]] = []

    def open_slot(self, *_: float) -> None:
        self.sent_bytes = 0

    def carry(self, sent: Sequence[bytes], now_s: float) -> list[Inbox]:
        self._sent += sent
        self._times_s.append(now_s)
        self.sent_bytes += sum(map(mul, map(len, sent), self._fan_out))
        if len(self._sent) > MOST_UNWATCHED:
            self.close_slot()
        return [pick(sent) for pick in self._pickers]

    def close_slot(self, *_: float) -> None:
        for tap in self._taps:
            tap.watch_broadcasts(self._sent, self._times_s)
        self._sent, self._times_s = [], []

    def view_age_s(self, now_s: float) -> float:
        return 0.0

    def state(self) -> None:
        """Nothing outlasts a slot."""

    def restore(self, state: object) -> None:
        """An earlier release may have kept a queue, for its journal."""


def _picker(peers: list[int]) -> Callable[[Sequence[bytes]], Inbox]:
    if len(peers) > 1:
        return itemgetter(*peers)
    return lambda packets: [packets[peer] for peer in peers]
