"""One run from slot to slot. It joins the stations, the air and the backhaul, and can be checkpointed."""

from itertools import pairwise
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from cellfp.coordinator.protocol.calls import Conversation
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.roster import Roster
from cellfp.coordinator.protocol.rounds import Rounds
from cellfp.coordinator.protocol.tally import ACTIVE_SINR, SlotRecord, Tally
from cellfp.network.arrays import Reals
from cellfp.network.backhaul import ledger
from cellfp.network.backhaul.exchange import Backhaul
from cellfp.network.backhaul.imperfect import ImperfectBackhaul
from cellfp.network.backhaul.ledger import Ledger
from cellfp.network.backhaul.links import Links
from cellfp.network.codec import pack, unpack
from cellfp.network.radio.air import Air
from cellfp.network.radio.drop import Drop, DropSpec
from cellfp.network.radio.geometry import geometry_db
from cellfp.network.radio.rates import weighted_sum_rate

ROUNDING = 1e-9  # a smaller relative fall of f_o is not counted

_drops: WeakValueDictionary[DropSpec, Drop] = WeakValueDictionary()


class Run:
    def __init__(self, plan: Plan, state: bytes | None = None) -> None:
        self.plan = plan
        self.drop = _drops[plan.drop] = _drops.get(plan.drop) or Drop(plan.drop)
        drop = self.drop
        self.air = Air(drop, plan.peers_among(drop.stations))
        self.roster = Roster(plan, self.air)
        links, codewords = Links(drop, self.air.peers), 0 if plan.codebook is None else len(plan.codebook)
        carrier = Backhaul if plan.backhaul.is_perfect else ImperfectBackhaul
        book = Ledger(len(links), drop.rx, drop.tx, plan.messages.bits, codewords)
        self.backhaul = carrier(plan.backhaul, links, book)
        self.slot = 0  # the next to be played
        self.sinr: Reals = np.zeros(drop.users)  # of the last slot
        self._opened_at_s = 0.0
        self._tally = Tally(drop.users)
        if state:
            self._restore(unpack(state))

    @property
    def is_finished(self) -> bool:
        return self.slot == self.plan.slots

    def play_slot(self) -> Conversation[SlotRecord]:
        plan, slot, backhaul, roster = self.plan, self.slot, self.backhaul, self.roster
        since_last_s = max(backhaul.now_s, plan.drop.radio.slot_interval) if slot else 0.0
        self._opened_at_s += since_last_s
        backhaul.open_slot(slot, since_last_s, plan.time_budget_s)
        roster.open_slot(self.air.move_to(slot))
        sent_before = backhaul.ledger.links.sum(axis=0)
        rounds = Rounds(plan, roster, backhaul, self.air)
        yield from rounds.play()
        backhaul.close_slot(slot + 1 == plan.slots)
        on_air = roster.on_air()
        self.sinr, rates_mbps = reception = self.air.receive(on_air, rounds.decided_at_s)
        yield from roster.close_slot(rates_mbps)
        self.slot += 1
        sent = backhaul.ledger.links.sum(axis=0) - sent_before
        record = self._record(rounds) | {
            "slot": slot,
            "sum_rate_mbps": float(rates_mbps.sum()),
            "messages_sent": int(sent[ledger.SENT]),
            "messages_dropped": int(sent[ledger.DROPPED]),
            "bytes_sent": int(sent[ledger.BYTES]),
        }
        book = backhaul.ledger
        self._tally.add(
            record,
            on_air,
            reception,
            [rounds.decisions.digest(), book.links, book.volume, rounds.decided_at_s],
        )
        return record

    def state(self) -> bytes:
        """At a slot boundary: all that is needed to go on."""
        tally = self._tally
        own = [self.slot, tally.digest, self._opened_at_s, tally.totals, tally.stops, tally.users]
        return pack([own, self.roster.state(), self.backhaul.state()])

    def outcome(self) -> dict[str, Any]:
        drop, links, plan = self.drop, self.backhaul.links, self.plan
        listed = np.minimum(drop.sizes, plan.shortlist or drop.users)
        per_user = 2 * drop.rx * drop.tx * self.roster.algorithm.sends_feedback
        return self._tally.outcome(self.slot) | {
            "volume": self.backhaul.ledger.volume,
            "channel_scalars_per_slot": int(listed[links.receivers].sum()) * per_user,
            "links": np.column_stack([links.senders, links.receivers, self.backhaul.ledger.links]),
            "serving": drop.serving,
            "station_xy_m": drop.station_xy_m,
            "user_xy_m": drop.user_xy_m,
            "stations": drop.stations,
            "geometry_db": geometry_db(drop),
        }

    def _restore(self, state: Any) -> None:
        tally = self._tally
        self.slot, tally.digest, self._opened_at_s, tally.totals, tally.stops, tally.users = state[0]
        self.roster.restore(state[1])
        self.backhaul.restore(state[2])

    def _record(self, rounds: Rounds) -> SlotRecord:
        traced = [value for value in rounds.f_o if value is not None]
        return {
            "opened_at_s": self._opened_at_s,
            "decision_time_s": rounds.decided_at_s,
            "rounds": len(rounds.f_o) - 1,
            "stop_reason": rounds.stop_reason,
            "weighted_sum_rate": weighted_sum_rate(self.roster.weights, self.sinr),
            "scheduled_users": int((self.sinr >= ACTIVE_SINR).sum()),
            "stations_down": len(self.backhaul.down),
            "f_o_falls": sum(later < earlier * (1 - ROUNDING) for earlier, later in pairwise(traced)),
            "traced_rounds": max(len(traced) - 1, 0),
            "views": rounds.views,
            "stale_views": sum(rounds.stale_views),
            "view_ages": rounds.view_ages,
            "control_messages": rounds.control_messages,
            "control_bytes": rounds.control_bytes,
            "by_round": [rounds.times_s, rounds.f_o, rounds.f_q, rounds.quality, rounds.stale_views],
            "events": self.backhaul.events,
            "packets": self.backhaul.journal,
        }
