"""Every attempt and duplicate with its fate, as rows of the table `packets`."""

from collections.abc import Callable, Sequence
from typing import Any

from cellfp.network.backhaul import queue
from cellfp.network.backhaul.links import Links
from cellfp.network.backhaul.queue import Records
from cellfp.network.backhaul.taps.tap import Tap

FIELDS = ["payload", "link", "attempt", "is_copy", "fate", "sent_at", "at"]


class Journal(Tap):
    def __init__(self, links: Links, describe: Callable[[bytes], tuple[int, int, str]]) -> None:
        """`describe` gives a packet's slot, round and kind."""
        self._ends, self._stations, self._describe = links.ends(), len(links.peers), describe
        self._rows: list[list[Any]] = []

    def take_rows(self) -> list[list[Any]]:
        rows, self._rows = self._rows, []
        return rows

    def watch(self, events: Records, payloads: Sequence[bytes], first_payload: int) -> None:
        for payload, *attempt, fate, sent_at, at in events[events["action"] == queue.SETTLED][
            FIELDS
        ].tolist():
            arrived_at = at if fate <= queue.CORRUPTED else None
            self._add(payloads[payload - first_payload], *attempt, queue.FATES[fate], sent_at, arrived_at)

    def watch_broadcasts(self, packets: Sequence[bytes], times_s: Sequence[float]) -> None:
        for phase, time_s in enumerate(times_s):
            for link, (sender, _) in enumerate(self._ends):
                self._add(packets[phase * self._stations + sender], link, 0, 0, "delivered", time_s, time_s)

    def watch_in_flight(self, events: Records, payloads: Sequence[bytes], first_payload: int) -> None:
        for payload, *attempt, _, sent_at, _ in events[FIELDS].tolist():
            self._add(payloads[payload - first_payload], *attempt, "in-flight", sent_at, None)

    def _add(self, packet: bytes, *row: Any) -> None:
        link, attempt, is_copy, *end = row
        self._rows.append([*self._describe(packet), *self._ends[link], attempt, is_copy, len(packet), *end])
