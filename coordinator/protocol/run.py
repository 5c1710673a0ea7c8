"""One run from slot to slot. It joins the stations, the air and the backhaul, and can be checkpointed."""

from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from cellfp.agents.interface.scheduler import Scheduler
from cellfp.base.arrays import Reals
from cellfp.base.codec import pack, unpack
from cellfp.coordinator.protocol.calls import Conversation, answered
from cellfp.coordinator.protocol.delivery import Delivery
from cellfp.coordinator.protocol.hosted_air import AnyAir, HostedAir
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.real_time import RealTimeSlot
from cellfp.coordinator.protocol.rounds import Rounds
from cellfp.coordinator.protocol.slot import Slot
from cellfp.coordinator.protocol.stations import Stations
from cellfp.coordinator.protocol.tally import ACTIVE_SINR, SlotRecord, Tally
from cellfp.network.backhaul import ledger
from cellfp.network.backhaul.bundles import BundleLedger
from cellfp.network.backhaul.exchange import Backhaul, BackhaulSpec
from cellfp.network.backhaul.imperfect import ImperfectBackhaul
from cellfp.network.backhaul.ledger import Ledger
from cellfp.network.backhaul.links import RATE, Links
from cellfp.network.radio.air import Air
from cellfp.network.radio.drop import Drop, DropSpec
from cellfp.network.radio.geometry import geometry_db
from cellfp.network.radio.near.sparse_drop import SparseDrop, drop_of
from cellfp.network.radio.rates import weighted_sum_rates

SAMPLE_EVERY = 10  # with a tolerance, these slots go on to the round limit, off the record

_drops: WeakValueDictionary[DropSpec, Drop] = WeakValueDictionary()


class Run:
    def __init__(self, plan: Plan, state: bytes | None = None) -> None:
        self.plan = plan
        self.drop = _drops[plan.drop] = _drops.get(plan.drop) or drop_of(plan.drop)
        drop = self.drop
        self._subbands = plan.drop.radio.subbands
        self.air = _air_of(drop, plan)
        self.stations = Stations(plan, self.air)
        self._delivery = Delivery(plan, self.stations, self.air) if plan.counts_bits else None
        self._links = Links(drop, self.air.knowledge.peers, plan.backhaul.has_site_lines)
        self.backhaul = self._carrier(plan.backhaul)
        self.slot = 0  # the next to be played
        self.sinr: Reals = np.zeros((self._subbands, drop.users))  # of the last slot
        self._opened_at_s = 0.0
        self._wait_s = plan.backhaul.compute_s  # the last slot's time to decide, which the next one expects
        self._pending: dict[str, Any] = {}  # of real-time slots
        self._tally = Tally(drop, plan.counted)
        self.state_bytes = len(state or b"")  # as last saved
        if state:
            self._restore(unpack(state))

    @property
    def is_finished(self) -> bool:
        return self.slot == self.plan.slots

    def play_slot(self) -> Conversation[SlotRecord]:
        plan, slot, backhaul, stations = self.plan, self.slot, self.backhaul, self.stations
        since_last_s = max(backhaul.now_s, self.air.frame.between_s(slot - 1, slot)) if slot else 0.0
        self._opened_at_s += since_last_s
        backhaul.open_slot(slot, since_last_s, plan.time_budget_s)
        stations.open_slot(self.air.move_to(slot), self._wait_s)
        if self._delivery:
            self._delivery.open_slot(slot)
        sent_before = backhaul.ledger.links.sum(axis=0)
        played = self._slot()
        yield from played.play()
        backhaul.close_slot(slot + 1 == plan.slots)
        shortfall, on_air, self._wait_s = None, stations.on_air(), played.decided_at_s
        self.air.check_file(plan.slots, played.decided_at_s)
        if self._delivery:
            on_air = yield from self._delivery.grant(on_air)
        reception = yield from answered(self.air.receive(on_air, played.decided_at_s))
        played.note_reception(reception)
        self.sinr, rates_mbps = reception.sinr, reception.rates_mbps
        counted_mbps = rates_mbps
        if self._delivery:
            rates_mbps, counted_mbps = self._delivery.carry(on_air, reception, played.decided_at_s)
            reception = reception._replace(rates_mbps=rates_mbps)
        yield stations.closing(counted_mbps)
        if plan.tolerance and plan.has_rounds and slot % SAMPLE_EVERY == 0:
            assert isinstance(played, Rounds)
            shortfall = yield from played.shortfall(self._carrier(BackhaulSpec()))
        self.slot = slot + 1
        sent = backhaul.ledger.links.sum(axis=0) - sent_before
        record = played.record() | {
            "slot": slot,
            "opened_at_s": self._opened_at_s,
            "sum_rate_mbps": float(rates_mbps.sum()),
            "weighted_sum_rate": float(weighted_sum_rates(stations.weights, self.sinr)),
            "scheduled_users": int((self.sinr >= ACTIVE_SINR).any(axis=0).sum()),
            "stations_down": len(backhaul.down),
            "messages_sent": int(sent[ledger.SENT]),
            "messages_dropped": int(sent[ledger.DROPPED]),
            "bytes_sent": int(sent[ledger.BYTES]),
            "sampled_slots": int(shortfall is not None),
            "shortfall": shortfall or 0.0,
            "events": backhaul.events,
            "packets": backhaul.journal,
        }
        if plan.records_stations:
            record["station_mbps"] = np.bincount(self.drop.serving + 1, rates_mbps, self.drop.stations + 1)[
                1:
            ].tobytes()
        evidence = [played.decisions.digest(), *backhaul.ledger.evidence(), played.decided_at_s]
        if self._delivery:
            evidence.append(rates_mbps)
        self._tally.add(record, on_air, reception, evidence)
        if self.slot == plan.warmup:
            self._tally.leave_out(self._counts())
        return record

    def state(self) -> bytes:
        """Once its stations are saved: all that is needed to go on."""
        tally = self._tally
        own = [self.slot, tally.digest, self._opened_at_s, tally.totals, tally.stops, tally.sums]
        own += [tally.left_out]
        parts = [own, self.stations.state(), self.backhaul.state(), [self._wait_s, self._pending]]
        state = pack([*parts, self._delivery.state()] if self._delivery else parts)
        self.state_bytes = len(state)
        return state

    def outcome(self) -> dict[str, Any]:
        drop, links, plan = self.drop, self.backhaul.links, self.plan
        listed = drop.sizes if plan.is_real_time else np.minimum(drop.sizes, plan.shortlist or drop.users)
        per_user = 2 * drop.rx * drop.tx * plan.needs(drop.stations).outgoing / self.air.sounding.every
        outcome = self._tally.outcome(self._counts())
        return outcome | {
            **(self._delivery.outcome() if self._delivery else {}),
            "channel_scalars_per_slot": int(listed[links.receivers].sum()) * per_user * self._subbands,
            "links": np.column_stack([links.senders, links.receivers, outcome["links"]]),
            "link_rates_bps": links.settings(plan.backhaul.rules)[:, RATE],
            "line_rates_bps": links.line_rates(plan.backhaul.rules),
            "serving": drop.serving,
            "station_xy_m": drop.station_xy_m,
            "user_xy_m": drop.user_xy_m,
            "stations": drop.stations,
            "geometry_db": geometry_db(drop),
            "azimuths_deg": drop.city and drop.city.azimuths_deg(),
        }

    def _counts(self) -> dict[str, Any]:
        """What has added up outside the tally since slot 0."""
        book, delivery = self.backhaul.ledger, self._delivery
        return {"links": book.links, "volume": book.volume} | (delivery.counts() if delivery else {})

    def _restore(self, state: Any) -> None:
        tally = self._tally
        self.slot, tally.digest, self._opened_at_s, tally.totals, tally.stops, tally.sums = state[0][:6]
        tally.left_out = dict(*state[0][6:])  # older checkpoints have no warm-up
        self.stations.restore(state[1])
        self.backhaul.restore(state[2])
        if len(state) > 3:  # the first release had none of these
            self._wait_s, self._pending = state[3]
        if self._delivery:
            self._delivery.restore(state[4])

    def _slot(self) -> Slot:
        if not self.plan.is_real_time:
            return Rounds(self.plan, self.stations, self.backhaul, self.air)
        assert isinstance(self.backhaul, ImperfectBackhaul)
        return RealTimeSlot(self.plan, self.stations, self.backhaul, self.air, self._pending)

    def _carrier(self, spec: BackhaulSpec) -> Backhaul:
        plan, drop = self.plan, self.drop
        codewords = 0 if plan.codebook is None else len(plan.codebook)
        is_bundled = self._subbands > 1 and not issubclass(plan.algorithm_class(), Scheduler)
        kind = BundleLedger if is_bundled else Ledger
        book = kind(len(self._links), drop.rx, drop.tx, plan.messages.bits, codewords)
        only_broadcasts_rounds = not (plan.is_real_time or plan.needs(drop.stations).listened)
        carrier = Backhaul if spec.is_perfect and only_broadcasts_rounds else ImperfectBackhaul
        return carrier(spec, self._links, book)


def _air_of(drop: Drop, plan: Plan) -> AnyAir:
    needs = plan.needs(drop.stations)
    return HostedAir(drop, needs) if isinstance(drop, SparseDrop) else Air(drop, needs)
