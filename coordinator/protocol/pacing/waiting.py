"""One station without a barrier: what it holds of each peer, and when that lets it take its next step.

Its start is step 0. In round r it receives in step 2r - 1, which needs decisions, and transmits in step 2r,
which needs feedback. So a step needs packets from steps of the other parity.
"""

import math
from collections import deque
from itertools import compress

from cellfp.agents.messages.kinds.kind import CHANNELS
from cellfp.coordinator.protocol.pacing.shares import Knowledge
from cellfp.network.backhaul.backhaul import DAMAGED

NOTHING = -1  # the step of a packet that is not held
CHANNELS_STEP = CHANNELS - 1
ROUNDING_S = 1e-12  # a packet that arrives as a step begins is in
Arrival = tuple[float, int, int, bytes | None]  # when, from which peer, of which step; None if given up


class Waiting:
    def __init__(self, heard_at_s: list[float], slack: float, last_step: int, has_feedback: bool) -> None:
        """A step may use packets that are `slack` steps older or newer than those of the barrier."""
        self._slack, self._last_step, self._has_feedback = slack, last_step, has_feedback
        # For decisions and for feedback, each peer's newest step that is in; and that is in or given up.
        self._held = [[NOTHING] * len(heard_at_s) for _ in range(2)]
        self._settled = [[NOTHING] * len(heard_at_s) for _ in range(2)]
        self.heard_at_s = heard_at_s
        self.forgotten: set[int] = set()
        self.patience_s: dict[int, float] = {}  # with each peer that is down
        self.channels_due: set[int] = set()
        self.arrivals: deque[Arrival] = deque()
        self._early: list[Arrival] = []
        self._inbox: list[bytes] = []
        self._senders: list[int] = []  # of those packets
        self._has_news = [False, False]
        self.examined_s: float
        self._lacking: int  # peers whose packets are too old for its next step
        self.go_on(1, 0.0)

    def knowledge(self, so_far: Knowledge) -> Knowledge:
        """In the round of its next step. `so_far` is that of the step before."""
        newest = min(self._held[self._parity], default=self.step)
        lacks_nothing = not self.reads or (newest >= self._oldest_allowed and not self.forgotten)
        if self._parity:
            return so_far._replace(lacked_nothing=so_far.lacked_nothing and lacks_nothing)
        return Knowledge(lacks_nothing, newest // 2)

    def start_s(self, until_s: float, needs_news: bool) -> float | None:
        """When its next step begins, unless that is later. All that arrives until then must be known."""
        now_s, arrivals = self.examined_s, self.arrivals
        is_plain = not (self.forgotten or self.patience_s)
        if is_plain and len(arrivals) < self._lacking:
            self.wakes_at_s = math.inf
            return None
        while now_s <= until_s:
            while arrivals and arrivals[0][0] <= now_s + ROUNDING_S:
                self._admit(*arrivals.popleft())
            allowed_s = math.inf if self._lacking and is_plain else self._allowed_at_s(needs_news)
            if allowed_s <= now_s:
                return now_s
            self.examined_s, now_s = now_s, allowed_s
            if arrivals and arrivals[0][0] < allowed_s:
                now_s = arrivals[0][0]
        self.wakes_at_s = now_s
        return None

    def begin(self, now_s: float, compute_s: float) -> list[bytes]:
        """Its next step. Returns the packets that it reads."""
        inbox: list[bytes] = []
        if self.reads:
            inbox, self._inbox, self._has_news[self._parity] = self._inbox, inbox, False
            for peer in self._senders:  # one that has finished owes nothing more
                self.heard_at_s[peer] = math.inf if self._held[0][peer] == self._last_step else now_s
            self._senders.clear()
        self.go_on(self.step + 1, now_s + compute_s)
        if len(self.arrivals) < self._lacking and not (self.forgotten or self.patience_s):
            self.wakes_at_s = math.inf
        return inbox

    def go_on(self, step: int, free_at_s: float) -> None:
        self.step, self._parity = step, 1 - step % 2  # of the steps whose packets it needs
        self.reads = self._has_feedback or not self._parity
        # It could not begin before `examined_s`, nor without a further packet before `wakes_at_s`.
        self.free_at_s = self.examined_s = self.wakes_at_s = free_at_s
        # Never before a peer's first: a Y that was fitted to no interference would empty FP's streams.
        oldest = self._oldest_allowed = max(step - 1 - self._slack, self._parity)
        self._lacking = len([own for own in self._settled[self._parity] if own < oldest]) if self.reads else 0
        if self._early:
            early, self._early = self._early, []
            for arrival in early:
                self._admit(*arrival)

    def skip(self, peer: int, step: int) -> None:
        """The peer has returned with this step, and will never send those that it missed."""
        for missed in range(step):  # this station may be waiting for any of them
            self._admit(0.0, peer, missed, None)

    def rest(self) -> None:
        """Nothing more is due in this slot, so the rest of it counts only against those already silent."""
        self._slack = math.inf
        for arrival in (*self._early, *self.arrivals):
            self._admit(*arrival)
        newest = zip(map(max, *self._held), map(max, *self._settled), strict=True)
        is_heard = [held >= max(settled, 0) for held, settled in newest]
        for peer in {*compress(range(len(is_heard)), is_heard), *self._senders} - self.patience_s.keys():
            self.heard_at_s[peer] = math.inf

    def lose_packets(self) -> None:
        """In a crash."""
        self._held = [[NOTHING] * len(own) for own in self._held]
        self.arrivals = deque((*own[:3], None) for own in (*self._early, *self.arrivals))
        self._early, self._inbox, self._senders = [], [], []

    def _admit(self, at_s: float, peer: int, step: int, packet: bytes | None) -> None:
        if step >= self.step + self._slack:
            self._early.append((at_s, peer, step, packet))
            return
        if packet:
            self._inbox.append(packet)
            if step >= DAMAGED:  # steps here are one lower than the backhaul's
                self._senders.append(peer)
        if step >= 0:
            parity = step & 1
            if step > (before := self._settled[parity][peer]):
                self._settled[parity][peer], self._has_news[parity] = step, True
                if parity == self._parity and before < self._oldest_allowed <= step and self._lacking:
                    self._lacking -= 1
            if packet and step > self._held[parity][peer]:
                self._held[parity][peer] = step
        elif step == CHANNELS_STEP:
            self.channels_due.discard(peer)

    def _allowed_at_s(self, needs_news: bool) -> float:
        """One that computes in no time needs news too, unless it has all that the barrier would give it."""
        lacks_news = needs_news and not self._has_news[self._parity]
        if not (self.reads and (self._lacking or self.channels_due or lacks_news)):
            return 0.0
        needed = self.step - 1 if lacks_news else self._oldest_allowed
        missing = {peer for peer, step in enumerate(self._settled[self._parity]) if step < needed}
        waits_s = [
            self.patience_s.get(peer, math.inf) for peer in (missing | self.channels_due) - self.forgotten
        ]
        return self.free_at_s + max(waits_s, default=0.0)
