"""Each attempt to send, from its start to its end on the run's one clock."""

from collections.abc import Sequence
from dataclasses import dataclass

from cellfp.network.backhaul import queue
from cellfp.network.backhaul.links import Links
from cellfp.network.backhaul.queue import Records
from cellfp.network.backhaul.taps.tap import Tap

FIELDS = ["action", "order", "attempt", "is_copy", "link", "payload", "fate", "at"]


@dataclass(slots=True)
class Attempt:
    sender: int
    receiver: int
    packet: bytes
    number: int  # 0, unless it is a retransmission
    sent_at_s: float
    ends_at_s: float  # when it arrives, or would have
    fate: str = "in-flight"


class Attempts(Tap):
    """Its owner sets `opened_at_s` for each slot, and `is_on` for those whose attempts it wants."""

    def __init__(self, links: Links) -> None:
        self._ends, self._stations = links.ends(), len(links.peers)
        self.opened_at_s, self.is_on = 0.0, False
        self.attempts: list[Attempt] = []
        self.unsettled: dict[tuple[int, int], Attempt] = {}

    def watch(self, events: Records, payloads: Sequence[bytes], first_payload: int) -> None:
        rows = events[FIELDS].tolist() if self.is_on or self.unsettled else ()
        for action, order, number, is_copy, link, payload, fate, at_s in rows:
            at_s += self.opened_at_s
            if action == queue.SEND and self.is_on:
                (sender, receiver), packet = self._ends[link], payloads[payload - first_payload]
                attempt = Attempt(sender, receiver, packet, number, at_s, at_s)
                self.attempts.append(attempt)
                self.unsettled[order, number] = attempt
            elif action == queue.SETTLED and not is_copy and (order, number) in self.unsettled:
                attempt = self.unsettled.pop((order, number))
                attempt.ends_at_s, attempt.fate = max(at_s, attempt.sent_at_s), queue.FATES[fate]

    def watch_broadcasts(self, packets: Sequence[bytes], times_s: Sequence[float]) -> None:
        for phase, time_s in enumerate(times_s if self.is_on else ()):
            at_s = self.opened_at_s + time_s
            self.attempts += (
                Attempt(
                    sender, receiver, packets[phase * self._stations + sender], 0, at_s, at_s, "delivered"
                )
                for sender, receiver in self._ends
            )
