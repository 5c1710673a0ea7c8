"""One station without a barrier: what it holds of each peer, and when that lets it take its next step.

Its start is step 0. In round r it receives in step 2r - 1, which needs decisions, and transmits in step 2r,
which needs feedback. So a step needs packets from steps of the other parity.
"""

import math
from collections import deque
from itertools import compress

from cellfp.agents.messages.kinds.kind import CHANNELS
from cellfp.network.backhaul.backhaul import DAMAGED

NOTHING = -1  # the step of a packet that is not held
CHANNELS_STEP = CHANNELS - 1
ROUNDING_S = 1e-12  # a packet that arrives as a step begins is in
Arrival = tuple[float, int, int, bytes | None]  # when, from which peer, of which step; None if given up


class Waiting:
    def __init__(self, heard_at_s: list[float], slack: float, last_step: int, has_feedback: bool) -> None:
        """A step may use packets that are `slack` steps older or newer than those of the barrier."""
        self._slack, self._last_step, self._has_feedback = slack, last_step, has_feedback
        self.step, self.free_at_s = 1, 0.0
        self.examined_s = self.wakes_at_s = (
            0.0  # it could not begin before the first, nor can before the second
        )
        # For decisions and for feedback, each peer's newest step that is in; and that is in or given up.
        self.held = [[NOTHING] * len(heard_at_s) for _ in range(2)]
        self.settled = [[NOTHING] * len(heard_at_s) for _ in range(2)]
        self.heard_at_s = heard_at_s
        self.forgotten: set[int] = set()
        self.patience_s: dict[int, float] = {}  # with each peer that is down
        self.channels_due: set[int] = set()
        self.arrivals: deque[Arrival] = deque()
        self._early: list[Arrival] = []
        self._inbox: list[bytes] = []
        self._senders: list[int] = []  # of those packets
        self._has_news = [False, False]

    @property
    def reads(self) -> bool:
        """Whether its next step needs any packets."""
        return self._has_feedback or self.step % 2 == 1

    @property
    def is_within_bound(self) -> bool:
        """Whether its next step has what it needs, and does not go on after a loss."""
        newest = min(self.held[1 - self.step % 2], default=math.inf)
        return not self.reads or (newest >= self._oldest_allowed() and not self.forgotten)

    def start_s(self, until_s: float, needs_news: bool) -> float | None:
        """When its next step begins, unless that is later. All that arrives until then must be known."""
        now_s, arrivals = self.examined_s, self.arrivals
        while now_s <= until_s:
            while arrivals and arrivals[0][0] <= now_s + ROUNDING_S:
                self._admit(arrivals.popleft())
            allowed_s = self._allowed_at_s(needs_news) if self.reads else now_s
            if allowed_s <= now_s:
                return now_s
            self.examined_s, now_s = now_s, min(allowed_s, arrivals[0][0]) if arrivals else allowed_s
        self.wakes_at_s = now_s
        return None

    def begin(self, now_s: float, compute_s: float) -> list[bytes]:
        """Its next step. Returns the packets that it reads."""
        inbox: list[bytes] = []
        if self.reads:
            inbox, self._inbox, self._has_news[1 - self.step % 2] = self._inbox, inbox, False
            for peer in self._senders:  # one that has finished owes nothing more
                self.heard_at_s[peer] = math.inf if self.held[0][peer] == self._last_step else now_s
            self._senders.clear()
        self.go_on(self.step + 1, now_s + compute_s)
        return inbox

    def go_on(self, step: int, free_at_s: float) -> None:
        self.step = step
        self.free_at_s = self.examined_s = self.wakes_at_s = free_at_s
        if self._early:
            early, self._early = self._early, []
            for arrival in early:
                self._admit(arrival)

    def rest(self) -> None:
        """Nothing more is due in this slot, so the rest of it counts only against those already silent."""
        self._slack = math.inf
        for arrival in (*self._early, *self.arrivals):
            self._admit(arrival)
        newest = zip(map(max, *self.held), map(max, *self.settled), strict=True)
        is_heard = [held >= max(settled, 0) for held, settled in newest]
        for peer in {*compress(range(len(is_heard)), is_heard), *self._senders} - self.patience_s.keys():
            self.heard_at_s[peer] = math.inf

    def lose_packets(self) -> None:
        """In a crash."""
        self.held = [[NOTHING] * len(own) for own in self.held]
        self.arrivals = deque((*own[:3], None) for own in (*self._early, *self.arrivals))
        self._early, self._inbox, self._senders = [], [], []

    def _oldest_allowed(self) -> float:
        """Never before a peer's first: a Y that was fitted to no interference would empty FP's streams."""
        return max(self.step - 1 - self._slack, 1 - self.step % 2)

    def _admit(self, arrival: Arrival) -> None:
        _, peer, step, packet = arrival
        if step >= self.step + self._slack:
            self._early.append(arrival)
            return
        if packet:
            self._inbox.append(packet)
            if step >= DAMAGED:  # steps here are one lower than the backhaul's
                self._senders.append(peer)
        if step >= 0:
            if step > self.settled[step % 2][peer]:
                self.settled[step % 2][peer], self._has_news[step % 2] = step, True
            if packet:
                self.held[step % 2][peer] = max(self.held[step % 2][peer], step)
        elif step == CHANNELS_STEP:
            self.channels_due.discard(peer)

    def _allowed_at_s(self, needs_news: bool) -> float:
        """One that computes in no time needs news too, unless it has all that the barrier would give it."""
        settled = self.settled[1 - self.step % 2]
        needed = (
            self.step - 1 if needs_news and not self._has_news[1 - self.step % 2] else self._oldest_allowed()
        )
        if not (self.forgotten or self.patience_s or self.channels_due):
            return 0.0 if not settled or min(settled) >= needed else math.inf
        missing = {peer for peer, step in enumerate(settled) if step < needed} | self.channels_due
        waits_s = [self.patience_s.get(peer, math.inf) for peer in missing - self.forgotten]
        return self.free_at_s + max(waits_s, default=0.0)
