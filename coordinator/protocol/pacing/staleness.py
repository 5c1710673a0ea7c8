"""Rounds without a barrier: each station takes a step as soon as its peers' packets are new enough.

Steps that begin before any of them can have sent a packet cannot affect each other, so they share one call.
The coordinator sums the newest shares of f_q each time that the slowest station finishes a round.
"""

import heapq
import math
from typing import Any

import numpy as np

from cellfp.agents.events import RoundEnd
from cellfp.agents.messages.kinds.kind import CHANNELS
from cellfp.coordinator.protocol.calls import Call, Conversation
from cellfp.coordinator.protocol.pacing.rounds import Rounds
from cellfp.coordinator.protocol.pacing.shares import Knowledge, Share, Shares
from cellfp.coordinator.protocol.pacing.waiting import NOTHING, ROUNDING_S, Waiting
from cellfp.coordinator.protocol.slot import CONVERGED, OUT_OF_TIME, World, by_topic
from cellfp.network.backhaul.faults import Conditions

# When it ends, its station and round; and unless it is a start, its result and what the station knew.
_Computation = tuple[float, int, int, tuple[RoundEnd, Knowledge] | None]


class Staleness(Rounds):
    def __init__(self, number: int, world: World) -> None:
        super().__init__(number, world)
        links, count = self._backhaul.links, self._count
        self._firsts: list[int] = links.receivers.searchsorted(np.arange(count + 1)).tolist()  # of its links
        self._senders, self._receivers = links.senders.tolist(), links.receivers.tolist()
        self._last_step, self._ends_at_s, self._newest_round = 2 * self._plan.rounds, self._limit_s, 0
        self._has_round_faults = any(fault.round or fault.rounds for fault in self._faults.faults)
        self._computing: list[_Computation] = []  # a heap
        self._finished = [NOTHING] * count  # each station's newest round
        self._knowledge, self._shares = [Knowledge()] * count, Shares(count)
        # Since the last row of the table of rounds: when the air last changed, and the stale views.
        self._changed_at_s: float | None = 0.0
        self._stale_views = 0

    def play(self) -> Conversation[None]:
        yield from self._open()
        backhaul, waiting = self._backhaul, self._waiting
        ends = [(waiting[i], link - self._firsts[i]) for link, i in enumerate(self._receivers)]
        while self._stepping:
            woken_s = min([own.wakes_at_s for own in self._stepping.values()])
            latest_s = min(max(woken_s, self.now_s) + self._lookahead_s, self._ends_at_s) + ROUNDING_S
            known_s, arrivals = backhaul.arrivals(latest_s, self._lookahead_s + ROUNDING_S)
            assert known_s < math.inf, "no station may wait for ever"
            until_s, self.now_s = known_s - ROUNDING_S / 2, max(known_s - ROUNDING_S, self.now_s)
            for at_s, link, step, packet in arrivals:
                own, peer = ends[link]
                own.arrivals.append((at_s, peer, step - 1, packet))
            if self._computing and self._computing[0][0] <= until_s:
                self._finish_steps(until_s)
                if self._trace.is_full:
                    yield from self._trace.catch_up()
            starts = {}
            for station, own in self._stepping.items():
                is_due = own.arrivals or own.wakes_at_s <= until_s
                if is_due and (start_s := own.start_s(until_s, not self._compute_s[station])) is not None:
                    starts[station] = start_s
            if starts and not (self._has_round_faults and (yield from self._apply_round_faults(starts))):
                yield from self._take_steps(starts)
            elif not starts and until_s >= self._ends_at_s:
                break
        self._finish_steps(math.inf)
        self._end()
        yield from self._trace.catch_up()

    def _open(self) -> Conversation[None]:
        backhaul, plan = self._backhaul, self._plan
        self._apply_faults(0)
        backhaul.judge_silence(0.0, 0)
        heard_at_s, slack = backhaul.silence.heard_at_s(), 2 * (plan.staleness or 0)
        self._waiting = [
            Waiting(heard_at_s[first:end], slack, self._last_step, bool(plan.feedback))
            for first, end in zip(self._firsts, self._firsts[1:], strict=False)
        ]
        self._follow_conditions()
        topics = by_topic((yield from self._stations.open_stations(self.number, self._conditions)))
        for (topic, _), packets in sorted(topics.items()):
            backhaul.post(packets, topic, self._conditions.compute_s)
        channels = topics.get((CHANNELS, True))
        for station, own in enumerate(self._waiting):
            own.go_on(1, self._compute_s[station])
            own.forgotten = backhaul.silence.forgotten(self._links_into(station))
            if channels:
                peers = self._senders[self._links_into(station)]
                own.channels_due = {peer for peer, sender in enumerate(peers) if channels[sender]}
        self._computing = sorted((self._compute_s[i], i, 0, None) for i in self._up)
        self._count_control(0, len(self._up), 0)
        self._note_phase(0)

    def _take_steps(self, starts_s: dict[int, float]) -> Conversation[None]:
        waiting, compute_s = self._waiting, self._compute_s
        each: list[Any] = [None] * self._count
        for station, start_s in starts_s.items():
            own = waiting[station]
            is_stopped = self.stop_reason == CONVERGED and start_s >= self._ends_at_s
            if is_stopped or start_s + compute_s[station] > self._limit_s:
                del self._stepping[station]
                continue
            step, reads = own.step, own.reads
            if self._plan.tolerance:
                self._knowledge[station] = own.knowledge(self._knowledge[station])
            each[station] = own.begin(start_s, compute_s[station]), step, start_s
            if self.steps is not None:
                self.steps.append([station, step, start_s, own.free_at_s])
            if step == self._last_step:
                del self._stepping[station]
            if reads and (own.forgotten or self._backhaul.silence.is_too_long(own.heard_at_s, start_s)):
                links = self._links_into(station)
                self._backhaul.silence.note(links, own.heard_at_s)
                self._backhaul.judge_silence(start_s, (step + 1) // 2, links)
                own.forgotten, own.wakes_at_s = self._backhaul.silence.forgotten(links), own.free_at_s
        if not any(each):
            return
        replies = yield Call("step", (), each)
        packets, steps, ready_at = list(replies), [0] * self._count, np.empty(self._count)
        for station in starts_s:
            if each[station]:
                step, ready_at[station] = each[station][1], waiting[station].free_at_s
                steps[station] = step + 1  # as the barrier keys them
                if step % 2 == 0:
                    result = replies[station], self._knowledge[station]
                    heapq.heappush(self._computing, (waiting[station].free_at_s, station, step // 2, result))
                    packets[station] = replies[station][0]
        self._backhaul.post(packets, steps, ready_at)

    def _finish_steps(self, until_s: float) -> None:
        """The decisions that are computed by then go on the air, and their shares to the coordinator."""
        computing, stations, topics = self._computing, self._stations, 1 + bool(self._plan.feedback)
        while computing and computing[0][0] <= min(until_s, self._ends_at_s):
            time_s, station, round, result = heapq.heappop(computing)
            self._finished[station], self._changed_at_s = round, time_s
            if result:
                (_, places, beams, share, stale, age), knowledge = result
                stations.places[station], stations.beams[station] = places, beams  # type: ignore[index]
                self._shares.newest[station] = Share(share, stale, knowledge)
                self._stale_views, self.view_ages = self._stale_views + stale, self.view_ages + age
                self.views += topics * (self._firsts[station + 1] - self._firsts[station])
                self._count_control(round, 0, 1)
            if not computing or computing[0][0] > time_s:
                slowest = min(map(self._finished.__getitem__, self._up), default=NOTHING)
                while len(self.times_s) <= slowest:
                    self._sum_up(time_s)
                    self._stop_if_converged(time_s + self._round_trip_s)

    def _sum_up(self, time_s: float) -> None:
        """A row of the table of rounds."""
        if self.times_s:
            f_q, is_stale, is_whole = self._shares.add_up(
                self._up if self._conditions.has_coordinator else ()
            )
            self._note_sum(f_q, self._stale_views, is_stale, is_whole)
        self._note_decisions(time_s)
        self._bytes_before.append(self._backhaul.sent_bytes)
        self._changed_at_s, self._stale_views = None, 0

    def _stop_if_converged(self, told_at_s: float) -> None:
        if self.stop_reason != CONVERGED and told_at_s <= self._ends_at_s:
            earlier = self._shares.round_to_compare()
            if earlier is not None and self._is_within_tolerance(earlier):
                self.stop_reason, self._ends_at_s = CONVERGED, told_at_s

    def _end(self) -> None:
        is_cut_short = any(self._finished[i] < self._plan.rounds for i in self._up)
        if self.stop_reason != CONVERGED and is_cut_short:
            self.stop_reason = OUT_OF_TIME
        if self._changed_at_s is not None:
            self._sum_up(self._changed_at_s)
        self.now_s = self._stops_at_s = self._ends_at_s if is_cut_short else self.times_s[-1]
        for station, own in enumerate(self._waiting):
            own.rest()
            self._backhaul.silence.note(self._links_into(station), own.heard_at_s)

    def _apply_round_faults(self, starts_s: dict[int, float]) -> Conversation[bool]:
        """A fault's round begins when the first station begins it. Returns whether anything has changed."""
        round, before = max((self._waiting[i].step + 1) // 2 for i in starts_s), self._conditions
        if round > self._newest_round:
            self._newest_round = round
            if self._apply_faults(round):
                yield from self._trace.catch_up()
                yield from self._stations.open_stations(self.number, self._conditions)
        if self._conditions is before:
            return False
        self._follow_conditions()
        self._follow_stations(before, 2 * round - 1)
        return True

    def _follow_conditions(self) -> None:
        conditions, patience_s = self._conditions, self._backhaul.patience_s()
        self._up = [station for station in range(self._count) if station not in conditions.down]
        self._stepping = {i: self._waiting[i] for i in self._up if self._waiting[i].step <= self._last_step}
        self._compute_s: list[float] = conditions.compute_s.tolist()
        fastest_s = 0.0 if self._has_round_faults else min(self._compute_s)
        self._lookahead_s = max(fastest_s - 4 * ROUNDING_S, 0.0)
        for own in self._waiting:
            own.patience_s = {}
        for link in np.flatnonzero(conditions.is_down[self._backhaul.links.senders]).tolist():
            station = self._receivers[link]
            self._waiting[station].patience_s[link - self._firsts[station]] = patience_s[link]

    def _follow_stations(self, before: Conditions, step: int) -> None:
        """A crash loses the packets and the step in hand. A station that returns joins in with this step."""
        lost, returned = self._conditions.crashed - before.crashed, before.down - self._conditions.down
        self._computing = sorted(own for own in self._computing if own[1] not in lost)
        for station in lost:
            self._waiting[station].lose_packets()
            self._shares.newest.pop(station, None)
        for station in returned:
            own = self._waiting[station]
            own.go_on(step, max(self.now_s, own.free_at_s))
            own.heard_at_s, own.forgotten = [self.now_s] * len(own.heard_at_s), set()
            self._finished[station] = max(self._finished[station], step // 2)
        for link, (sender, receiver) in enumerate(self._backhaul.links.ends()):
            if sender in returned:
                self._waiting[receiver].skip(link - self._firsts[receiver], step)
        for own in self._waiting:
            own.examined_s = own.wakes_at_s = max(own.free_at_s, self.now_s)

    def _links_into(self, station: int) -> slice:
        return slice(self._firsts[station], self._firsts[station + 1])
