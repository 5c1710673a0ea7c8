"""The backhaul that follows each packet on each link, with delays, losses and faults."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import msgpack
import numpy as np

from cellfp.base.arrays import Reals
from cellfp.network.backhaul import transit
from cellfp.network.backhaul.exchange import Backhaul, BackhaulSpec, Inbox
from cellfp.network.backhaul.faults import FaultSchedule
from cellfp.network.backhaul.ledger import Ledger
from cellfp.network.backhaul.links import LATENCY, OWN_LINE, RATE, Links
from cellfp.network.backhaul.wire import HEADER_ITEMS, Kind, Packets

ROUNDING_S = 1e-12  # a packet that arrives as a slot opens is in


class ImperfectBackhaul(Backhaul):
    def __init__(self, spec: BackhaulSpec, links: Links, ledger: Ledger) -> None:
        super().__init__(spec, links, ledger)
        self._schedule = FaultSchedule(spec.faults, spec.rules, links)
        self._key = links.key("transit")
        self._receivers: list[int] = links.receivers.tolist()
        self._places: list[int] = np.argsort(
            np.argsort(links.senders, kind="stable")
        ).tolist()  # sender by sender
        self._all_in_at = 0.0
        self._states: Reals = np.zeros((len(links), transit.STATE))
        self._flights: Reals = np.empty((0, transit.ROW))
        self._flying = 0
        self._serial = 0
        self._packets: dict[int, Sequence[Packets | None]] = {}  # of the phases with a packet in flight
        self._on_links: dict[int, list[bytes]] = {}  # the same, link by link
        self._forgotten: set[int] = set()  # stations for which some peer no longer waits
        self._newest_s: Reals = np.zeros(len(links))  # when each link's newest delivered packet was sent
        self._apply_conditions()

    def open_slot(self, slot: int, since_last_s: float, budget_s: float) -> None:
        self._states[:, transit.SILENT_FOR] += (since_last_s - self.now_s) * self._states[
            :, transit.IS_SILENT
        ]
        self._states[:, transit.FREE_AT] -= since_last_s
        self._flights[: self._flying, transit.SENT_AT :] -= since_last_s
        self._newest_s -= since_last_s
        self._schedule.open_slot(slot)
        super().open_slot(slot, since_last_s, budget_s)

    def open_round(self, round: int | None) -> bool:
        before = self.crashed, self.down
        changes = self._schedule.move_to(self.slot, round)
        for change, fault, station in changes:
            self.events.append(
                [round or 0, self.now_s, f"{self.spec.faults[fault].kind} {change}", fault, station]
            )
        if changes:
            self._apply_conditions()
        return (self.crashed, self.down) != before

    def computed_at_s(self) -> float:
        deadline_s = self.spec.deadline_s
        return self.now_s + (min(self._slowest_s, deadline_s) if deadline_s else self._slowest_s)

    def exchange(self, packets: Sequence[Packets | None], round: int, topic: int) -> list[Inbox]:
        opened_at = self.now_s
        self.post(packets, 2 * round + topic, is_followed=False)
        all_in_at, self._all_in_at = self._all_in_at, 0.0
        if self.spec.deadline_s:
            all_in_at = min(all_in_at, opened_at + self.spec.deadline_s)
        self._close_at(max(all_in_at, self.computed_at_s()))
        # A packet that arrives on the deadline is in, whatever the rounding.
        return self._land(self.now_s * (1 + 1e-12), self.now_s - opened_at, round)

    def collect(self) -> list[Inbox]:
        """For stations that never wait: what has arrived as the slot opens.

        A station's view of a peer is stale if nothing new came from it, though a packet had the time to.
        """
        inboxes, conditions = self._land(ROUNDING_S, 0.0, 0), self._schedule.conditions
        is_due = (conditions.settings[:, LATENCY] < -self._newest_s - ROUNDING_S) & ~conditions.down[
            self.links.receivers
        ]
        is_due &= self._states[:, transit.IS_SILENT] > 0
        self.views, self.stale_views = len(self.links), int(is_due.sum())
        return inboxes

    def view_age_s(self) -> float:
        return float(self.now_s - self._newest_s.mean()) if len(self.links) else 0.0

    def room_bytes(self, within_s: float) -> list[float]:
        """For each station: its share of what its lines to other sites can take within so long.

        Our own choice: a station sees the queue of its own line, as a driver does. Where each link has its
        own, the fullest speaks for all.
        """
        links, room = self.links, np.full(len(self.links.peers), np.inf)
        rates = self._schedule.conditions.settings[:, RATE]
        if len(limited := np.flatnonzero(np.isfinite(rates) & ~links.is_within)):
            queues = np.where(links.lines[limited] == OWN_LINE, limited, links.lines[limited])
            queued_s = np.maximum(self._states[queues, transit.FREE_AT] - self.spec.compute_s, 0)
            shares = np.maximum(within_s - queued_s, 0) * rates[limited] / 8 * links.shares[limited]
            np.minimum.at(room, links.senders[limited], shares)
        return list(room.tolist())

    def extra_delays_s(self) -> Reals:
        """Of each station's computation, beyond `compute_s`."""
        return np.asarray(self._compute_s - self.spec.compute_s)

    def _land(self, until_s: float, length_s: float, round: int) -> list[Inbox]:
        settled = transit.land(
            self._flights,
            self._flying,
            self.links.receivers,
            self._states,
            self._newest_s,
            self.ledger.links,
            self._schedule.conditions.down,
            until_s,
            length_s,
        )
        self._flying -= len(settled)
        inboxes = self._hand_over(settled)
        if self.spec.journal:
            self.journal += map(self._journal_entry, settled.tolist())
        self._note_forgotten(round)
        flying = set(np.unique(self._flights[: self._flying, transit.PHASE]).tolist())
        self._packets = {serial: sent for serial, sent in self._packets.items() if serial in flying}
        self._on_links = {serial: self._on_links[serial] for serial in self._packets}
        return inboxes

    def close_slot(self, is_last: bool) -> None:
        if is_last and self.spec.journal:
            self.journal += (self._journal_entry(row, True) for row in self._flights[: self._flying].tolist())

    def state(self) -> dict[str, Any]:
        return super().state() | {
            "schedule": self._schedule.state(),
            "states": self._states,
            "flights": self._flights[: self._flying],
            "serial": self._serial,
            "newest_s": self._newest_s,
            "packets": self._packets,
            "forgotten": sorted(self._forgotten),
        }

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._schedule.restore(state["schedule"])
        self._states, self._flights, self._flying = state["states"], state["flights"], len(state["flights"])
        self._serial, self._packets, self._forgotten = (
            state["serial"],
            state["packets"],
            set(state["forgotten"]),
        )
        self._newest_s = state.get("newest_s", self._newest_s)  # which earlier releases did not keep
        self._on_links = {serial: self._by_link(sent) for serial, sent in self._packets.items()}
        self._apply_conditions()

    def _apply_conditions(self) -> None:
        conditions = self._schedule.conditions
        self.crashed = frozenset(np.flatnonzero(conditions.crashed).tolist())
        self.down = frozenset(np.flatnonzero(conditions.down).tolist())
        self._compute_s = self.spec.compute_s + conditions.delays_s * ~conditions.down
        self._slowest_s = float(self._compute_s.max())

    def post(
        self, sent: Sequence[Packets | None], step: int, is_followed: bool = True, is_resent: bool = True
    ) -> None:
        """Send these now. The next exchange waits for them too. `step` keys their draws within the slot."""
        spec = self.spec
        needed = self._flying + len(self.links) * (spec.retries + 2)
        if needed > len(self._flights):
            self._flights = np.concatenate([self._flights, np.empty((needed, transit.ROW))])
        self._serial += 1
        self._packets[self._serial] = sent
        packets = self._on_links[self._serial] = self._by_link(sent)
        sizes = np.fromiter(map(len, packets), np.int64, len(packets))
        repeats = np.zeros(len(packets), np.int64)
        self._flying, all_in_at = transit.launch(
            self._flights,
            self._flying,
            self.links.senders,
            self.links.receivers,
            self.links.lines,
            self._schedule.conditions.settings,
            self._states,
            self.ledger.links,
            sizes,
            self.now_s + self._compute_s,
            self._schedule.conditions.down,
            repeats,
            (self._key, self.slot, step, self._serial),
            spec.retries * is_resent,
            is_followed,
            (
                spec.retry_after_s,
                spec.deadline_s and self.now_s + spec.deadline_s,
                spec.forget_after_s,
                self.limit_s,
            ),
        )
        self.ledger.weigh(packets, np.ones(np.count_nonzero(sizes), np.int64), repeats[sizes > 0])
        self._all_in_at = max(self._all_in_at, all_in_at)

    def _by_link(self, sent: Sequence[Packets | None]) -> list[bytes]:
        pairs = zip(sent, self._fan_out.tolist(), strict=True)
        flat = list(
            chain.from_iterable(
                own if isinstance(own, list) else [own or b""] * links for own, links in pairs
            )
        )
        return list(map(flat.__getitem__, self._places))

    def _hand_over(self, settled: Reals) -> list[Inbox]:
        """By phase and then by sender, never by the time of arrival."""
        inboxes: list[list[bytes]] = [[] for _ in self.links.peers]
        arrived = settled[settled[:, transit.FATE] <= transit.CORRUPTED, : transit.SENT_AT]
        links, serials, _, _, fates, bits = arrived.T.astype(np.int64).tolist()
        on_links, receivers = self._on_links, self._receivers
        for link, serial, fate, bit in zip(links, serials, fates, bits, strict=True):
            packet = on_links[serial][link]
            inboxes[receivers[link]].append(packet if fate == transit.DELIVERED else _flip(packet, bit))
        return list(inboxes)

    def _note_forgotten(self, round: int) -> None:
        silent_s = self._states[:, transit.SILENT_FOR]
        if not self.spec.forget_after_s or not (self._forgotten or silent_s.any()):
            return
        listening = ~self._schedule.conditions.down[self.links.receivers]
        forgotten = set(self.links.senders[(silent_s > self.spec.forget_after_s) & listening].tolist())
        for station in sorted(forgotten ^ self._forgotten):
            event = "forgotten" if station in forgotten else "heard again"
            self.events.append([round, self.now_s, event, -1, station])
        self._forgotten = forgotten

    def _journal_entry(self, row: list[float], in_flight: bool = False) -> list[Any]:
        """Slot, round, kind, sender, receiver, attempt, copy, bytes, fate, times of sending and arrival."""
        link, serial, attempt, is_copy, fate = map(int, row[: transit.FLIPPED_BIT])
        data = self._on_links[serial][link]
        kind, sender, slot, round = msgpack.unpackb(data)[:HEADER_ITEMS]
        return [
            *(slot, round, Kind(kind).name, sender, self._receivers[link]),
            *(attempt, is_copy, len(data), "in-flight" if in_flight else transit.FATES[fate]),
            row[transit.SENT_AT],
            row[transit.ARRIVES_AT] if fate <= transit.CORRUPTED and not in_flight else None,
        ]


def _flip(packet: bytes, bit: int) -> bytes:
    damaged = bytearray(packet)
    damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)
