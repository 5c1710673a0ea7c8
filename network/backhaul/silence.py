"""Which peers a station has forgotten, because it has not heard them for `forget_after`."""

from typing import Any

import numpy as np

from cellfp.base.arrays import Flags, Integers, lean
from cellfp.network.backhaul.queue import Records

ROUNDING = 1 + 1e-9  # a silence of exactly `forget_after` is not yet too long


class Silence:
    def __init__(self, links: Records, forget_after_s: float) -> None:
        self._links, self._longest_s = links, forget_after_s * ROUNDING or np.inf
        self._changed: Integers = np.empty(len(links), np.int64)
        self.is_listed: Flags = np.zeros(len(links), bool)  # as forgotten, in the table of events

    def open_slot(self, since_last_s: float, listed_until_s: float) -> None:
        """Rounds that outlast their slot cannot know who returns in the next ones.

        They forget a peer when its time has come, and leave it to a later slot to list that, if it lasts.
        """
        self._links["heard_at"] = np.minimum(self._links["heard_at"] - since_last_s, 0)
        self._listed_until_s = listed_until_s

    def excuse(self, heard_since_s: float) -> None:
        """Nothing more is due in this slot, so the rest of it counts only against those already silent."""
        self._links["heard_at"][self._links["heard_at"] >= heard_since_s] = np.inf

    def restart(self, is_into: Flags, now_s: float) -> None:
        """For the links into stations that return. Their peers were not silent: they were not listening."""
        self._links["heard_at"][is_into] = now_s
        self._links["is_forgotten"][is_into] = self.is_listed[is_into] = False

    def judge(self, now_s: float, round: int, down: Flags, among: slice) -> list[list[Any]]:
        """Returns rows for the table of events."""
        known = self._links[among], self.is_listed[among], down
        count = _judge(*known, now_s - self._longest_s, now_s <= self._listed_until_s, self._changed)
        changed = (self._changed[:count] + (among.start or 0)).tolist() if count else ()
        return [self._row(link, now_s, round) for link in changed]

    # Without a barrier, a station notes whom it has heard as it takes a step.
    def heard_at_s(self) -> list[float]:
        return list(self._links["heard_at"].tolist())

    def note(self, among: slice, heard_at_s: list[float]) -> None:
        self._links["heard_at"][among] = heard_at_s

    def is_too_long(self, heard_at_s: list[float], now_s: float) -> bool:
        return bool(heard_at_s) and min(heard_at_s) < now_s - self._longest_s

    def forgotten(self, among: slice) -> set[int]:
        return set(np.flatnonzero(self._links["is_forgotten"][among]).tolist())

    def _row(self, link: int, now_s: float, round: int) -> list[Any]:
        event = "forgotten" if self.is_listed[link] else "heard again"
        return [round, now_s, event, -1, *self._links[["sender", "receiver"]][link].item()]


@lean
def _judge(
    links: Records, is_listed: Flags, down: Flags, since_s: float, lists: bool, changed: Integers
) -> int:
    count = 0
    for at in range(len(links)):
        link = links[at]
        link.is_forgotten = is_forgotten = link.heard_at < since_s
        if is_forgotten != is_listed[at] and (lists or not is_forgotten) and not down[link.receiver]:
            is_listed[at], changed[count], count = is_forgotten, at, count + 1
    return count
