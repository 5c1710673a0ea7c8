"""One run from slot to slot: true rates, totals, the digest, and the state that a checkpoint holds."""

import hashlib
import math
from itertools import pairwise
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from cellfp.coordinator.protocol.calls import Conversation
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.roster import Roster
from cellfp.coordinator.protocol.rounds import Rounds
from cellfp.errors import RunError
from cellfp.network.arrays import Reals
from cellfp.network.backhaul import ledger
from cellfp.network.backhaul.exchange import Backhaul
from cellfp.network.backhaul.imperfect import ImperfectBackhaul
from cellfp.network.backhaul.ledger import PacketFormat
from cellfp.network.backhaul.links import Links
from cellfp.network.codec import pack, unpack
from cellfp.network.radio.drop import Drop, DropSpec
from cellfp.network.radio.fading import Fading
from cellfp.network.radio.rates import true_sinr, weighted_sum_rate

SlotRecord = dict[str, Any]  # plain values, so that it can be stored as it is
ROUNDING = 1e-9  # a smaller relative fall of f_o is not counted
ACTIVE_SINR = 1e-2  # below it, a user whom WMMSE is fading out does not count as scheduled
SUMMED = ("rounds", "decision_time_s", "f_o_falls", "traced_rounds", "views", "stale_views", "view_ages")

_drops: WeakValueDictionary[DropSpec, Drop] = WeakValueDictionary()


class Run:
    def __init__(self, plan: Plan, state: bytes | None = None) -> None:
        self.plan = plan
        self.drop = _drops[plan.drop] = _drops.get(plan.drop) or Drop(plan.drop)
        drop = self.drop
        self._fading = Fading(drop, plan.fading)
        self.roster = Roster(plan, drop, self._fading)
        format = PacketFormat(drop.rx, drop.tx, plan.bits, 0 if plan.codebook is None else len(plan.codebook))
        carrier = Backhaul if plan.backhaul.is_perfect else ImperfectBackhaul
        self.backhaul = carrier(plan.backhaul, Links(drop, self.roster.knowledge.peers), format)
        self.slot = 0  # the next to be played
        self.sinr: Reals = np.zeros(drop.users)  # of the last slot
        self._digest = b""
        self._opened_at_s = 0.0
        self._totals: dict[str, float] = dict.fromkeys([*SUMMED, "control_messages", "control_bytes"], 0)
        self._stops: dict[str, int] = {}
        self._users = {
            name: np.zeros(drop.users) for name in ("rate_mbps", "power", "scheduled", "last_power")
        }
        if state:
            self._restore(unpack(state))

    @property
    def is_finished(self) -> bool:
        return self.slot == self.plan.slots

    def play_slot(self) -> Conversation[SlotRecord]:
        plan, slot, backhaul, roster = self.plan, self.slot, self.backhaul, self.roster
        since_last_s = max(backhaul.now_s, plan.fading.slot_interval_s) if slot else 0.0
        self._opened_at_s += since_last_s
        self._fading.move_to(slot)
        backhaul.open_slot(slot, since_last_s, plan.time_budget_s)
        roster.open_slot()
        sent_before = backhaul.ledger.links.sum(axis=0)
        is_traced = plan.trace_every and slot % plan.trace_every == 0
        rounds = Rounds(plan, roster, backhaul, self._fading.true if is_traced else None)
        yield from rounds.play()
        backhaul.close_slot(slot + 1 == plan.slots)
        rates_mbps = self._transmit(rounds.decided_at_s)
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
        self._add_up(record, rounds)
        return record

    def state(self) -> bytes:
        """At a slot boundary: all that is needed to go on."""
        own = [self.slot, self._digest, self._opened_at_s, self._totals, self._stops, self._users]
        return pack([own, self.roster.state(), self.backhaul.state()])

    def outcome(self) -> dict[str, Any]:
        drop, links, plan = self.drop, self.backhaul.links, self.plan
        listed = np.minimum(drop.sizes, plan.shortlist or drop.users)
        per_user = 2 * drop.rx * drop.tx * self.roster.algorithm.sends_feedback
        return {
            "digest": self._digest.hex(),
            "totals": self._totals,
            "stop_reasons": self._stops,
            "volume": self.backhaul.ledger.volume,
            "channel_scalars_per_slot": int(listed[links.receivers].sum()) * per_user,
            "links": np.column_stack([links.senders, links.receivers, self.backhaul.ledger.links]),
            "serving": drop.serving,
            "station_xy_m": drop.station_xy_m,
            "user_xy_m": drop.user_xy_m,
            "stations": drop.stations,
            "rate_mbps": self._users["rate_mbps"] / self.slot,
            "mean_power": self._users["power"] / self.slot,
            "scheduled_share": self._users["scheduled"] / self.slot,
            "last_power": self._users["last_power"],
        }

    def _restore(self, state: Any) -> None:
        self.slot, self._digest, self._opened_at_s, self._totals, self._stops, self._users = state[0]
        self.roster.restore(state[1])
        self.backhaul.restore(state[2])

    def _transmit(self, delay_s: float) -> Reals:
        users, beams, counts = self.roster.on_air()
        self.sinr = true_sinr(self._fading.aged(delay_s), users, beams, counts)
        if not np.isfinite(self.sinr).all():
            raise RunError(f"an SINR overflowed in slot {self.slot}. Check the units of channels and powers.")
        rates_mbps: Reals = np.log1p(self.sinr) * (self.plan.bandwidth_hz / 1e6 / math.log(2))
        powers = self._users["last_power"] = np.zeros(self.drop.users)
        powers[users] = (beams.real**2 + beams.imag**2).sum(axis=1)
        self._users["rate_mbps"] += rates_mbps
        self._users["power"] += powers
        self._users["scheduled"] += self.sinr >= ACTIVE_SINR
        return rates_mbps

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
            "by_round": [rounds.times_s, rounds.f_o, rounds.f_q, rounds.quality, rounds.stale_views],
            "events": self.backhaul.events,
            "packets": self.backhaul.journal,
        }

    def _add_up(self, record: SlotRecord, rounds: Rounds) -> None:
        for name in SUMMED:
            self._totals[name] += record[name]
        self._totals["control_messages"] += rounds.control_messages
        self._totals["control_bytes"] += rounds.control_bytes
        self._stops[rounds.stop_reason] = self._stops.get(rounds.stop_reason, 0) + 1
        book = self.backhaul.ledger
        parts = [
            self._digest,
            rounds.decisions.digest(),
            book.links,
            book.volume,
            rounds.decided_at_s,
            self.sinr,
        ]
        self._digest = hashlib.blake2b(pack(parts), digest_size=16).digest()
