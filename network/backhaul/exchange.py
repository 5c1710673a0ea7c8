"""A backhaul carries packets and keeps the virtual time. This one is perfect, and only broadcasts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from cellfp.network.backhaul.faults import Fault
from cellfp.network.backhaul.ledger import BYTES, DELIVERED, SENT, Ledger, with_all_parts
from cellfp.network.backhaul.links import LinkRule, Links
from cellfp.network.backhaul.wire import Packets

Inbox = Sequence[bytes]
MOST_UNBOOKED = 4096  # packets; many at once cost far less than one phase at a time


@dataclass(frozen=True)
class BackhaulSpec:
    rules: Sequence[LinkRule] = ()
    faults: Sequence[Fault] = ()
    compute_s: float = 0.0
    deadline_s: float = 0.0
    retries: int = 3
    retry_after_s: float = 0.0
    forget_after_s: float = 0.0
    journal: bool = False
    joins_sites: bool = True  # otherwise only the sectors of a site have links
    has_site_lines: bool = False  # all of a site's packets to other sites share one line

    @property
    def has_delays(self) -> bool:
        return any(
            rule.preset not in (None, "ideal", "none") or rule.values.get("latency") for rule in self.rules
        )

    @property
    def is_perfect(self) -> bool:
        has_settings = any(rule.preset or rule.values for rule in self.rules)
        return not (has_settings or self.faults or self.deadline_s or self.journal)


class Backhaul:
    """Times count from the slot's opening, so that they keep their digits in a long run."""

    def __init__(self, spec: BackhaulSpec, links: Links, ledger: Ledger) -> None:
        self.spec, self.links, self.ledger = spec, links, ledger
        self.slot = 0
        self.now_s = 0.0
        self.limit_s = math.inf  # the slot's time budget
        self.out_of_time = False
        self.crashed: frozenset[int] = frozenset()
        self.down: frozenset[int] = frozenset()  # crashed or paused
        self.events: list[list[Any]] = []  # of this slot: round, time, event, fault, station
        self.journal: list[list[Any]] = []  # of this slot
        self._fan_out = np.bincount(links.senders, minlength=len(links.peers))
        self._pickers = [_picker(peers.tolist()) for peers in links.peers]
        self._sent: list[bytes] = []  # not yet in the ledger

    def open_slot(self, slot: int, since_last_s: float, budget_s: float) -> None:
        self.slot, self.now_s, self.out_of_time = slot, 0.0, False
        # Rounding must not decide whether a round that ends exactly on the budget counts.
        self.limit_s = budget_s * (1 + 1e-12) if budget_s else math.inf
        self.events, self.journal = [], []

    def open_round(self, round: int | None) -> bool:
        """Apply the faults that hold from this round on. Returns whether a station went down or came back."""
        return False

    def is_too_late(self) -> bool:
        """For another phase in this slot."""
        return self.limit_s < math.inf and (self.out_of_time or self.computed_at_s() > self.limit_s)

    def computed_at_s(self) -> float:
        """When a phase that opens now has been computed."""
        return self.now_s + self.spec.compute_s

    def exchange(self, packets: Sequence[Packets | None], round: int, topic: int) -> list[Inbox]:
        """Close the phase in which the stations made these packets. Returns what each station then holds."""
        self._close_at(self.computed_at_s())
        sent: Sequence[bytes] = packets  # type: ignore[assignment]  # only a fault leaves a gap
        self._sent += sent
        if len(self._sent) > MOST_UNBOOKED:
            self._book()
        return [pick(sent) for pick in self._pickers]

    def pass_phase(self) -> None:
        """Close a phase in which the algorithm sends nothing."""
        self._close_at(self.computed_at_s())

    def close_slot(self, is_last: bool) -> None:
        self._book()

    def view_age_s(self) -> float:
        """The age of the newest packet that a station has from a peer, as a mean over the links."""
        return 0.0

    def state(self) -> dict[str, Any]:
        """All that outlasts a slot."""
        return {"links": self.ledger.links, "volume": self.ledger.volume, "now_s": self.now_s}

    def restore(self, state: dict[str, Any]) -> None:
        self.ledger.links, self.ledger.volume = state["links"], with_all_parts(state["volume"])
        self.now_s = state["now_s"]

    def _book(self) -> None:
        sizes = np.fromiter(map(len, self._sent), np.int64).reshape(-1, len(self._fan_out))
        self.ledger.weigh(self._sent, np.tile(self._fan_out, len(sizes)), np.zeros(sizes.size, np.int64))
        self.ledger.links[:, SENT] += len(sizes)
        self.ledger.links[:, DELIVERED] += len(sizes)
        self.ledger.links[:, BYTES] += sizes.sum(axis=0)[self.links.senders]
        self._sent = []

    def _close_at(self, time_s: float) -> None:
        if time_s > self.limit_s:
            self.out_of_time, time_s = True, self.limit_s
        self.now_s = time_s


def _picker(peers: list[int]) -> Callable[[Sequence[bytes]], Inbox]:
    if len(peers) > 1:
        return itemgetter(*peers)
    return lambda packets: [packets[peer] for peer in peers]
