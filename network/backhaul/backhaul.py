"""The backhaul that follows each packet. Times count from the slot's opening, to keep their digits."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cellfp.base.arrays import Flags, Integers, Reals
from cellfp.network.backhaul import queue
from cellfp.network.backhaul.envelope import Inbox, Packets
from cellfp.network.backhaul.faults import Conditions
from cellfp.network.backhaul.hops import Hops, round_trips_s, usual_latencies_s
from cellfp.network.backhaul.links import RATE
from cellfp.network.backhaul.queue import AWAITED, AWAITED_FROM, HANDED_OVER, LOGGED, QUEUED, Records
from cellfp.network.backhaul.routes import Routes
from cellfp.network.backhaul.silence import Silence
from cellfp.network.backhaul.spec import BackhaulSpec
from cellfp.network.backhaul.taps.tap import Tap

ROUNDING_S = 1e-12  # a packet that arrives as a slot opens is in
MOST_UNWATCHED = 2**14  # events; many at once cost the taps far less than one phase at a time
DAMAGED, OF_EARLIER_SLOT = -(2**31), -(2**30)  # in place of a packet's step
Arrival = tuple[float, int, int, bytes | None]  # when, link, step, and the packet unless it was given up


class Backhaul:
    def __init__(self, spec: BackhaulSpec, hops: Hops, taps: Sequence[Tap]) -> None:
        links = self.links = hops.links
        self.spec, self.hops, self._taps, self._key = spec, hops, taps, links.key("transit")
        self.routes = Routes(hops, lambda: usual_latencies_s(hops.settings()))
        self._heap, self._log = np.zeros(queue.ROOM, queue.EVENT), np.zeros(queue.ROOM, queue.EVENT)
        self._counters: Integers = np.zeros(queue.COUNTERS, np.int64)
        self._state: Records = np.zeros(len(links), queue.LINK)
        self._state["sender"], self._state["receiver"] = links.senders, links.receivers
        self._state["first_leg"], self._receivers = self.routes.first_legs, links.receivers.tolist()
        self._hops: Records = np.zeros(len(hops), queue.HOP)
        self._hops["line"] = hops.lines
        self._first_lines = hops.lines[self.routes.first_hops]
        self._outgoing = np.argsort(links.senders, kind="stable")
        self._firsts: list[int] = [0, *links.fan_out.cumsum().tolist()]  # of each sender among those
        self._payloads: list[bytes] = []  # from the oldest that is still on its way
        self._first_payload = self._next_order = 0
        self.silence = Silence(self._state, spec.forget_after_s)
        self._down: Flags = np.zeros(len(links.peers), bool)
        self._faults: object = None
        self.events: list[list[Any]] = []  # of this slot: round, time, event, fault, station, by whom
        self.apply(Conditions((), len(links.peers), 0.0), 0.0)

    @property
    def sent_bytes(self) -> int:
        """In this slot."""
        return int(self._counters[queue.SENT_BYTES])

    def open_slot(
        self, slot: int, since_last_s: float, listed_until_s: float, resends_until_s: float
    ) -> None:
        for events in self._heap[: self._counters[QUEUED]], self._log[: self._counters[LOGGED]]:
            for name in ("at", "sent_at", "left_at", "timeout_at") if len(events) else ():
                events[name] -= since_last_s
        self._hops["free_at"] -= since_last_s
        self._state["newest_sent_at"] -= since_last_s
        self._slot, self._resends_until_s = slot, resends_until_s
        self._counters[queue.SENT_BYTES], self._first_order = 0, self._next_order
        self.silence.open_slot(since_last_s, listed_until_s)
        self.events = []

    def apply(self, conditions: Conditions, now_s: float) -> None:
        """They hold from now on."""
        links, state, spec = self.links, self._state, self.spec
        self.silence.restart((self._down & ~conditions.is_down)[links.receivers], now_s)
        self._down = conditions.is_down
        if self._faults != conditions.of_links:
            self._faults = conditions.of_links
            settings = self.hops.settings(conditions.rules)
            self._network = self.routes.legs, self._hops, settings, self.hops.delays_s
            self._latencies_s = self.routes.totals(usual_latencies_s(settings))
            self._first_rates = settings[self.routes.first_hops, RATE]
            state["is_cut"] = conditions.cuts(links)
            timeouts_s = spec.retry_after_s or self.routes.totals(round_trips_s(settings))
            state["timeout_s"] = math.inf if spec.deadline_s else timeouts_s

    def post(
        self,
        sent: Sequence[Packets | None],
        step: int | Sequence[int],
        ready_at: Reals,
        is_resent: bool = True,
    ) -> None:
        """Each station's packets leave when it is ready. `step` keys their draws within the slot."""
        payloads: list[bytes] = []
        envelopes: list[int] = []
        firsts, steps = self._firsts, [step] * len(sent) if isinstance(step, int) else step
        for sender, packets in enumerate(sent):
            if packets:
                is_list = isinstance(packets, list)
                envelopes += steps[sender], firsts[sender], firsts[sender + 1], len(payloads), is_list
                payloads += packets if is_list else (packets,)  # type: ignore[arg-type]
        self._heap = _with_room(self._heap, self._counters[QUEUED] + len(self._state) + queue.ROOM)
        first, attempts = self._first_payload + len(self._payloads), 1 + self.spec.retries * is_resent
        queue.post(
            *(self._heap, self._counters, self._state, self._outgoing),
            np.array(envelopes, np.int64).reshape(-1, 5),
            np.fromiter(map(len, payloads), np.int64, len(payloads)),
            *(ready_at, (self._key, self._slot, self._next_order, first, attempts)),
        )
        self._payloads += payloads
        self._next_order += len(self._state)

    def exchange(
        self, sent: Sequence[Packets | None], step: int, now_s: float, compute_s: Reals, until_s: float
    ) -> float:
        """Post these. Returns when all posted since the last hand-over is in or given up, or else inf."""
        self.post(sent, step, ready_at := now_s + compute_s)
        all_in_at = 0.0
        if self._counters[AWAITED]:
            self._play(until_s, ends_when_all_is_in=True)
            all_in_at = math.inf if self._counters[AWAITED] else self._log["at"][self._counters[LOGGED] - 1]
        if self._down.any():  # nobody knows that they are down
            links, state = self.links, self._state
            is_awaited = (
                self._down[links.senders] & ~self._down[links.receivers] & (state["is_forgotten"] == 0)
            )
            given_up_at = ready_at[links.senders] + self.patience_s()
            all_in_at = given_up_at.max(initial=all_in_at, where=is_awaited)
        return float(all_in_at)

    def hand_over(self, now_s: float, round: int) -> list[Inbox]:
        """What has arrived for each station: by step and then by sender, never by the time of arrival."""
        self._play(now_s * (1 + 1e-12))  # a packet that arrives on a deadline is in, whatever the rounding
        inboxes: list[list[bytes]] = [[] for _ in self.links.peers]
        payloads, first, receivers = self._payloads, self._first_payload, self._receivers
        rows = self._settle(now_s)[0]
        for link, payload, bit in zip(
            *rows.take(rows[:, 0].argsort(kind="stable"), 0).T[1:4].tolist(), strict=True
        ):
            if payload >= 0:
                packet = payloads[payload - first]
                inboxes[receivers[link]].append(packet if bit < 0 else _flipped(packet, bit))
        self.judge_silence(now_s, round)
        self._counters[AWAITED], self._counters[AWAITED_FROM] = 0, self._next_order
        if self._counters[LOGGED] > MOST_UNWATCHED:
            self._show_taps()
        return list(inboxes)

    def arrivals(self, until_s: float, after_first_s: float) -> tuple[float, list[Arrival]]:
        """In place of `hand_over`. Time runs until then, or so long past the first. Returns how far, too."""
        until_s = self._play(until_s, after_first_s)
        (rows, times_s), payloads, first = self._settle(until_s), self._payloads, self._first_payload
        found: list[Arrival] = []
        for order, link, payload, bit, step, at_s in zip(*rows.T.tolist(), times_s.tolist(), strict=True):
            packet = payloads[payload - first] if payload >= 0 else None
            if packet and bit >= 0:
                found.append((at_s, link, DAMAGED, _flipped(packet, bit)))
            else:
                found.append((at_s, link, step if order >= self._first_order else OF_EARLIER_SLOT, packet))
        if self._counters[LOGGED] > MOST_UNWATCHED:
            self._show_taps()
        return until_s, found

    def patience_s(self) -> Reals:
        """How long each link is waited for when its sender is down."""
        return np.asarray((1 + self.spec.retries) * self._state["timeout_s"])

    def judge_silence(self, now_s: float, round: int, links: slice = slice(None)) -> None:
        self.events += self.silence.judge(now_s, round, self._down, links)

    def close_slot(self, ended_at_s: float, until_next_s: float, is_last: bool) -> None:
        """Time runs on until the next slot opens. Rounds that have outlasted that leave it no packet."""
        if ended_at_s <= until_next_s + ROUNDING_S:
            self._play(until_next_s + ROUNDING_S)
        else:
            self._resends_until_s = min(self._resends_until_s, ended_at_s)
            self._play(math.inf)
            self._settle(ended_at_s)
            self._hops["free_at"] = 0
            self._state["newest_sent_at"] = np.minimum(self._state["newest_sent_at"], until_next_s)
        self._show_taps()
        for tap in self._taps if is_last else ():
            tap.watch_in_flight(self.in_flight(), self._payloads, self._first_payload)

    def in_flight(self) -> Records:
        """The attempts and duplicates that no receiver has looked at yet."""
        events = self._pending()
        return events[np.isin(events["action"], (queue.FORWARD, queue.ARRIVAL))]

    def view_age_s(self, now_s: float) -> float:
        """The age of the newest packet that a station has from a peer, as a mean over the links."""
        return float(now_s - self._state["newest_sent_at"].mean()) if len(self._state) else 0.0

    def overdue_links(self) -> int:
        """As a slot opens: those on which nothing new came, though a packet had the time to."""
        state = self._state
        is_due = self._latencies_s < -state["newest_sent_at"] - ROUNDING_S
        return int((is_due & (state["heard_at"] < 0) & ~self._down[self.links.receivers]).sum())

    def room_bytes(self, after_s: float, within_s: float) -> list[float]:
        """For each station: its share of what its lines to other sites can take within so long.

        Our own choice: a station sees the queue of its own line, as a driver does. Where it has several, the
        fullest speaks for all.
        """
        links, room, rates = self.links, np.full(len(self._down), np.inf), self._first_rates
        if len(limited := np.flatnonzero(np.isfinite(rates) & ~links.is_within)):
            queued_s = np.maximum(self._hops["free_at"][self._first_lines[limited]] - after_s, 0)
            shares = np.maximum(within_s - queued_s, 0) * rates[limited] / 8 * self._shares[limited]
            np.minimum.at(room, links.senders[limited], shares)
        return list(room.tolist())

    def state(self) -> dict[str, Any]:
        """All that outlasts a slot."""
        events, first = self._pending(), self._first_payload
        return {
            "events": {name: events[name] for name in queue.EVENT.names or ()},
            "queued": self._counters[QUEUED],
            "payloads": {own: self._payloads[own - first] for own in set(events["payload"].tolist())},
            "next_order": self._next_order,
            "links": {name: self._state[name] for name in ("heard_at", "newest_sent_at", "in_flight")},
            "hops": {name: self._hops[name] for name in ("free_at", "burst")},
            "is_listed": self.silence.is_listed,
        }

    def restore(self, state: dict[str, Any]) -> None:
        events, queued = np.zeros(len(state["events"]["at"]), queue.EVENT), state["queued"]
        for records, part in (events, "events"), (self._state, "links"), (self._hops, "hops"):
            for name, values in state[part].items():
                records[name] = values
        self._heap, self._log = _with_room(events[:queued], queued + 1), events[queued:].copy()
        self._counters[[QUEUED, LOGGED]] = queued, len(self._log)
        self._counters[AWAITED_FROM] = self._next_order = state["next_order"]
        self._first_payload, last = min(state["payloads"], default=0), max(state["payloads"], default=-1)
        self._payloads = [state["payloads"].get(own, b"") for own in range(self._first_payload, last + 1)]
        self.silence.is_listed = state["is_listed"]

    @cached_property
    def _shares(self) -> Reals:
        """For each link, how many times its first line's room its sender may use, for all its links.

        Packets spread over a station's lines as its links do. A site's line is shared among its sectors.
        """
        links, is_remote = self.links, ~self.links.is_within
        _, pairs, on_line = np.unique(links.senders * len(self.hops) + self._first_lines, False, True, True)
        in_all = np.bincount(links.senders, is_remote, len(self._down))[links.senders]
        sectors = np.bincount(links.drop.sites_of(np.arange(len(self._down))))[links.sending_sites]
        is_of_site = self.spec.has_site_lines or self.spec.topology is not None
        return np.asarray(in_all / on_line[pairs] / (sectors if is_of_site else 1))

    def _pending(self) -> Records:
        return np.concatenate([self._heap[: self._counters[QUEUED]], self._log[: self._counters[LOGGED]]])

    def _play(
        self, until_s: float, after_arrival_s: float = math.inf, ends_when_all_is_in: bool = False
    ) -> float:
        counters, limits = self._counters, (self._resends_until_s, after_arrival_s, ends_when_all_is_in)
        while True:
            is_done, until_s = queue.play(
                self._heap, self._log, counters, self._state, self._network, self._down, until_s, *limits
            )
            if is_done:
                return until_s
            self._heap = _with_room(self._heap, counters[QUEUED] + queue.ROOM)
            self._log = _with_room(self._log, counters[LOGGED] + 1)

    def _settle(self, now_s: float) -> tuple[Integers, Reals]:
        most = self._counters.item(LOGGED) - self._counters.item(HANDED_OVER)
        rows, times_s = np.empty((most, 5), np.int64), np.empty(most)
        count = queue.settle(self._log, self._counters, self._state, self._down, now_s, rows, times_s)
        return rows[:count], times_s[:count]

    def _show_taps(self) -> None:
        """Then only the arrivals that are not settled stay in the log, and the payloads still needed."""
        counters, log = self._counters, self._log[: self._counters[LOGGED]]
        for tap in self._taps:
            tap.watch(log, self._payloads, self._first_payload)
        oldest = queue.keep_pending(
            self._heap, self._log, counters, self._first_payload + len(self._payloads)
        )
        del self._payloads[: oldest - self._first_payload]
        self._first_payload = oldest


def _with_room(events: Records, count: int) -> Records:
    if count <= len(events):
        return events
    longer = np.zeros(2 * count, queue.EVENT)
    longer[: len(events)] = events
    return longer


def _flipped(packet: bytes, bit: int) -> bytes:
    damaged = bytearray(packet)
    damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)
