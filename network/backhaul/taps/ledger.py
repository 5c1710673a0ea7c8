"""What became of the packets on each link and on each hop."""

from collections.abc import Callable, Sequence

import numpy as np

from cellfp.base.arrays import Integers, lean
from cellfp.network.backhaul import queue
from cellfp.network.backhaul.hops import Hops
from cellfp.network.backhaul.queue import Records
from cellfp.network.backhaul.taps.tap import Tap

# Columns of the table of links. SENT counts retransmissions too.
LINK_COLUMNS = ("sent", "duplicated", "delivered", "dropped", "in_flight", "retransmitted", "bytes")
SENT, DUPLICATED, DELIVERED, DROPPED, IN_FLIGHT, RETRANSMITTED, BYTES = range(len(LINK_COLUMNS))


class Ledger(Tap):
    def __init__(self, hops: Hops, weigh: Callable[[Sequence[bytes], Integers, Integers], None]) -> None:
        """`weigh` is told of each packet on how many links it went out, and how often it was sent again."""
        links = hops.links
        self.hops: Integers = np.zeros((len(hops), 2), np.int64)  # bytes, and packets dropped
        self.links: Integers = np.zeros((len(links), len(LINK_COLUMNS)), np.int64)
        self._senders, self._fan_out, self._weigh = links.senders, links.fan_out, weigh

    def watch(self, events: Records, payloads: Sequence[bytes], first_payload: int) -> None:
        attempts = np.zeros((2, len(payloads)), np.int64)
        _count(events, first_payload, self.links, self.hops, attempts)
        sent = np.flatnonzero(attempts[0] + attempts[1])
        self._weigh([payloads[place] for place in sent.tolist()], *attempts.take(sent, axis=1))

    def watch_broadcasts(self, packets: Sequence[bytes], times_s: Sequence[float]) -> None:
        sizes = np.fromiter(map(len, packets), np.int64).reshape(-1, len(self._fan_out))
        self._weigh(packets, np.tile(self._fan_out, len(sizes)), np.zeros(sizes.size, np.int64))
        self.links[:, SENT] += len(sizes)
        self.links[:, DELIVERED] += len(sizes)
        self.links[:, BYTES] += sizes.sum(axis=0)[self._senders]


@lean
def _count(events: Records, first_payload: int, links: Integers, hops: Integers, attempts: Integers) -> None:
    for at in range(len(events)):
        event, counts = events[at], links[events[at].link]
        if event.action == queue.SEND:
            attempts[min(event.attempt, 1), event.payload - first_payload] += 1
            counts[SENT] += 1
            counts[BYTES] += event.size
            counts[RETRANSMITTED] += event.attempt > 0
            counts[IN_FLIGHT] += 1
        if event.action <= queue.FORWARD:
            counts[DUPLICATED] += event.is_copy
            counts[IN_FLIGHT] += event.is_copy
            hops[event.hop, 0] += event.size * (event.fate_on_hop != queue.QUEUE_FULL)
            hops[event.hop, 1] += (
                event.fate_on_hop != queue.DELIVERED and event.fate_on_hop != queue.RECEIVER_DOWN
            )
        elif event.action == queue.SETTLED:
            counts[DELIVERED if event.fate == queue.DELIVERED else DROPPED] += 1
            counts[IN_FLIGHT] -= 1
