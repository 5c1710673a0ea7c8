"""One run from slot to slot. It joins the stations, the air and the backhaul, and can be checkpointed."""

from collections.abc import Container
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from cellfp.agents.interface.scheduler import Scheduler
from cellfp.agents.messages.kinds.kind import Sizes
from cellfp.agents.messages.kinds.table import describe
from cellfp.agents.messages.volume import Volume
from cellfp.base.arrays import Reals
from cellfp.base.codec import pack, unpack
from cellfp.coordinator.protocol.calls import Conversation, answered
from cellfp.coordinator.protocol.delivery import Delivery
from cellfp.coordinator.protocol.hosted_air import AnyAir, HostedAir
from cellfp.coordinator.protocol.migrations import STATE_VERSION, migrated_state
from cellfp.coordinator.protocol.pacing.barrier import Barrier
from cellfp.coordinator.protocol.pacing.real_time import RealTime
from cellfp.coordinator.protocol.pacing.staleness import Staleness
from cellfp.coordinator.protocol.plan import Plan
from cellfp.coordinator.protocol.slot import World
from cellfp.coordinator.protocol.stations import Stations
from cellfp.coordinator.protocol.tally import ACTIVE_SINR, SlotRecord, Tally
from cellfp.network.backhaul.backhaul import Backhaul
from cellfp.network.backhaul.broadcast import Broadcast
from cellfp.network.backhaul.faults import FaultSchedule
from cellfp.network.backhaul.hops import Hops
from cellfp.network.backhaul.links import RATE, Links
from cellfp.network.backhaul.spec import BackhaulSpec
from cellfp.network.backhaul.taps import ledger
from cellfp.network.backhaul.taps.journal import Journal
from cellfp.network.backhaul.taps.tap import Tap
from cellfp.network.radio.air import Air
from cellfp.network.radio.drop import Drop, DropSpec
from cellfp.network.radio.geometry import geometry_db
from cellfp.network.radio.near.sparse_drop import SparseDrop, drop_of
from cellfp.network.radio.rates import weighted_sum_rates

SAMPLE_EVERY = 10  # with a tolerance, these slots go on to the round limit, off the record
MOST_STATIONS_SHOWN = 100  # in the report's timeline of a slot

_drops: WeakValueDictionary[DropSpec, Drop] = WeakValueDictionary()


class Run:
    def __init__(self, plan: Plan, state: bytes | None = None) -> None:
        self.plan = plan
        drop = self.drop = _drops[plan.drop] = _drops.get(plan.drop) or drop_of(plan.drop)
        self._subbands = plan.drop.radio.subbands
        self.air = _air_of(drop, plan)
        self.stations = Stations(plan, self.air)
        self._delivery = Delivery(plan, self.stations, self.air) if plan.counts_bits else None
        peers = [own[:0] if plan.sees_all else own for own in self.air.knowledge.peers]
        links = self.links = Links(drop, peers)
        self.hops = Hops(links, plan.backhaul)
        sizes = Sizes(
            drop.rx, drop.tx, plan.messages.bits, 0 if plan.codebook is None else len(plan.codebook)
        )
        self.volume = Volume(sizes, self._subbands > 1 and not issubclass(plan.algorithm_class(), Scheduler))
        self.ledger = ledger.Ledger(self.hops, self.volume.weigh)
        self._journal = Journal(links, describe) if plan.backhaul.journal else None
        self.taps: list[Tap] = [self.ledger, *filter(None, [self._journal])]
        self._pacing = RealTime if plan.is_real_time else Staleness if plan.has_no_barrier else Barrier
        self.backhaul = self._carrier(self.hops, plan.backhaul, self.taps)
        self._faults = FaultSchedule(plan.backhaul.faults, links, plan.backhaul.compute_s)
        self._world = World(plan, self.stations, self.air, self.backhaul, self._faults, {})
        is_shown = plan.has_rounds and not plan.drop.drop and drop.stations <= MOST_STATIONS_SHOWN
        self.timed_slots: Container[int] = [plan.shown_slot] * is_shown  # whose steps are recorded
        self.slot = 0  # the next to be played
        self.sinr: Reals = np.zeros((self._subbands, drop.users))  # of the last slot
        self._wait_s = plan.backhaul.compute_s  # the last slot's time to decide, which the next one expects
        self.tally = Tally(drop, plan.counted)
        self.state_bytes = len(state or b"")  # as last saved
        if state:
            self._restore(migrated_state(unpack(state), plan, links))

    @property
    def is_finished(self) -> bool:
        return self.slot == self.plan.slots

    def play_slot(self) -> Conversation[SlotRecord]:
        plan, slot, stations = self.plan, self.slot, self.stations
        stations.open_slot(self.air.move_to(slot), self._wait_s)
        if self._delivery:
            self._delivery.open_slot(slot)
        sent_before = self.ledger.links.sum(axis=0)
        played = self._pacing(slot, self._world)
        played.steps = [] if slot in self.timed_slots else None
        yield from played.play()
        played.close()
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
        if plan.tolerance and plan.has_rounds and isinstance(played, Barrier) and slot % SAMPLE_EVERY == 0:
            shortfall = yield from played.shortfall(
                self._carrier(Hops(self.links, perfect := BackhaulSpec()), perfect, [])
            )
        self.slot = slot + 1
        sent = self.ledger.links.sum(axis=0) - sent_before
        record = played.record() | {
            "slot": slot,
            "opened_at_s": self.air.frame.between_s(0, slot),
            "sum_rate_mbps": float(rates_mbps.sum()),
            "weighted_sum_rate": float(weighted_sum_rates(stations.weights, self.sinr)),
            "scheduled_users": int((self.sinr >= ACTIVE_SINR).any(axis=0).sum()),
            "messages_sent": int(sent[ledger.SENT]),
            "messages_dropped": int(sent[ledger.DROPPED]),
            "bytes_sent": int(sent[ledger.BYTES]),
            "sampled_slots": int(shortfall is not None),
            "shortfall": shortfall or 0.0,
            "packets": self._journal.take_rows() if self._journal else [],
        }
        if played.steps is not None:
            record["steps"] = played.steps
        if plan.records_stations:
            record["station_mbps"] = np.bincount(self.drop.serving + 1, rates_mbps, self.drop.stations + 1)[
                1:
            ].tobytes()
        evidence = [played.decisions.digest(), self.ledger.links, self.volume.evidence(), played.decided_at_s]
        if self._delivery:
            evidence.append(rates_mbps)
        self.tally.add(record, on_air, reception, evidence)
        if self.slot == plan.warmup:
            self.tally.leave_out(self._counts())
        return record

    def state(self) -> bytes:
        """Once its stations are saved: all that is needed to go on."""
        state = pack(
            {
                "version": STATE_VERSION,
                "slot": self.slot,
                "wait_s": self._wait_s,
                "pending": self._world.pending,
                "links": self.ledger.links,
                "hops": self._counts().get("hops"),
                "volume": self.volume.by_part,
                **{name: part and part.state() for name, part in self._parts().items()},
            }
        )
        self.state_bytes = len(state)
        return state

    def outcome(self) -> dict[str, Any]:
        drop, links, plan = self.drop, self.links, self.plan
        listed = drop.sizes if plan.is_real_time else np.minimum(drop.sizes, plan.shortlist or drop.users)
        per_user = 2 * drop.rx * drop.tx * plan.needs(drop.stations).outgoing / self.air.sounding.every
        outcome = self.tally.outcome(self._counts())
        return outcome | {
            **(self._delivery.outcome() if self._delivery else {}),
            "channel_scalars_per_slot": int(listed[links.receivers].sum()) * per_user * self._subbands,
            "links": np.column_stack([links.senders, links.receivers, outcome["links"]]),
            **dict(zip(("link_rates_bps", "line_rates_bps"), self.hops.link_rates(), strict=True)),
            **self._hop_outcome(outcome),
            "serving": drop.serving,
            "station_xy_m": drop.station_xy_m,
            "user_xy_m": drop.user_xy_m,
            "stations": drop.stations,
            "geometry_db": geometry_db(drop),
            "azimuths_deg": drop.city and drop.city.azimuths_deg(),
        }

    def _hop_outcome(self, outcome: dict[str, Any]) -> dict[str, Any]:
        """For each direction of a topology's hops: both nodes, bytes and dropped packets; and its load."""
        if not self.plan.backhaul.topology:
            return {}
        hops, routed = self.hops, slice(len(self.hops.direct_links), None)
        capacity_bits = hops.settings()[routed, RATE] * len(self.plan.counted) * self.air.frame.interval_s
        table = np.column_stack([hops.starts, hops.ends, outcome["hops"]])[routed]
        return {"hops": table, "hop_loads": 8 * table[:, 2] / capacity_bits}

    def _counts(self) -> dict[str, Any]:
        """What has added up outside the tally since slot 0."""
        counts = {"links": self.ledger.links, "volume": self.volume.by_part}
        if self.plan.backhaul.topology:
            counts["hops"] = self.ledger.hops
        return counts | (self._delivery.counts() if self._delivery else {})

    def _parts(self) -> dict[str, Any]:
        """Those with a state of their own."""
        parts = {"tally": self.tally, "stations": self.stations, "faults": self._faults}
        return parts | {"backhaul": self.backhaul, "delivery": self._delivery}

    def _restore(self, state: dict[str, Any]) -> None:
        self.slot, self._wait_s = state["slot"], state["wait_s"]
        self.ledger.links, self.volume.by_part = state["links"], state["volume"]
        if state["hops"] is not None:
            self.ledger.hops = state["hops"]
        self._world.pending.update(state["pending"])
        for name, part in self._parts().items():
            if state[name]:
                part.restore(state[name])
        if self.plan.backhaul.faults:
            self.backhaul.apply(self._faults.conditions, 0.0)

    def _carrier(self, hops: Hops, spec: BackhaulSpec, taps: list[Tap]) -> Any:
        if spec.is_perfect and self._pacing is Barrier and not self.plan.needs(self.drop.stations).listened:
            return Broadcast(self.links, taps)
        return Backhaul(spec, hops, taps)


def _air_of(drop: Drop, plan: Plan) -> AnyAir:
    needs = plan.needs(drop.stations)
    return HostedAir(drop, needs) if isinstance(drop, SparseDrop) else Air(drop, needs)
