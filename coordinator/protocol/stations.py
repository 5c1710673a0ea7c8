"""The stations of one run: setting them up, taking them down, and what each has on the air."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import numpy as np

from cellfp.agents.events import DecodingReport, GrantRequest, Opening, SlotEnd, SlotStart
from cellfp.agents.interface.algorithm import settings_from
from cellfp.agents.interface.directed import Directed, Director, DirectorSetup
from cellfp.agents.messages.wire import PLACE
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Flags, Reals
from cellfp.base.state import restore, state_of
from cellfp.coordinator.protocol.calls import Call, Conversation
from cellfp.coordinator.protocol.hosted_air import AnyAir, HostedAir
from cellfp.coordinator.protocol.plan import Plan
from cellfp.network.backhaul.faults import Conditions
from cellfp.network.radio.air import OnAir
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.near.near_links import DropKeys


class Stations:
    def __init__(self, plan: Plan, air: AnyAir) -> None:
        self._plan, self._air = plan, air
        drop = self._drop = air.drop
        self.algorithm = plan.algorithm_class()
        self._fixed_weights, self.weight_unit = _fixed_weights(plan, drop)
        self._everyone = frozenset(range(drop.stations))
        # Like the drop's own, for each subband's users in turn.
        offsets = drop.users * np.arange(plan.drop.radio.subbands)[:, None]
        self._members = np.concatenate([(offsets + drop.users_of(i)).ravel() for i in range(drop.stations)])
        self._users = [drop.users_of(station) for station in range(drop.stations)]
        self._sites = plan.sites(drop.stations)
        self._firsts = drop.starts * len(offsets)
        self.snapshots: list[bytes | None] = [None] * drop.stations  # as last asked for
        self.is_saved = True  # they are those of the last slot boundary
        self.places: Sequence[bytes] = [b""] * drop.stations
        self.beams: Sequence[bytes] = [b""] * drop.stations
        self.weights: Reals = np.zeros(drop.users)
        self.has_data: Flags | None = None  # of each user as the slot opens, unless buffers are full
        self._crashed: frozenset[int] = frozenset()
        self._installed: frozenset[int] = frozenset()
        self._measured: frozenset[int] = frozenset()
        self._opened: frozenset[int] = frozenset()
        self._misreporting: frozenset[int] = frozenset()
        self._is_surrounded = False
        self.director: Director | None = None
        if issubclass(self.algorithm, Directed):
            settings = settings_from(self.algorithm, plan.options)
            self.director = self.algorithm.director(
                DirectorSetup(drop.spec.seed, drop.spec.drop, drop.sizes, settings)
            )

    def open_slot(self, has_new_channels: bool, wait_s: float) -> None:
        """A decision is expected to take `wait_s`."""
        self._opened, self._wait_s = frozenset(), wait_s
        self.is_saved = False
        if has_new_channels:
            self._measured = frozenset()

    def open_stations(
        self,
        slot: int,
        conditions: Conditions,
        arrived: Callable[[int], tuple[Any, ...]] = lambda _: (),
    ) -> Conversation[list[Opening | None]]:
        """Take down the crashed, and open the slot for those who are up. Returns the replies of those.

        `arrived` gives the last fields of a station's `SlotStart`.
        """
        if not self._is_surrounded:
            self._is_surrounded = True
            for call in self._surrounding():
                yield _made(call, self._everyone)
        crashed, down = conditions.crashed, conditions.down
        lost, self._crashed = crashed - self._crashed, crashed
        if lost:
            yield from self._take_snapshots(lost & self._installed)
            yield self._call("crash", lost, lambda _: True)
            self._installed, self._measured = self._installed - lost, self._measured - lost
            self._opened -= lost
            self.hold(lost, [(None, b"", b"")] * self._drop.stations)
        missing, unmeasured = self._everyone - crashed - self._installed, self._installed - self._measured
        for call in self._setting_up(missing, unmeasured):
            yield _made(call, self._everyone)
        self._installed = self._measured = self._installed | missing
        if conditions.misreports or self._misreporting:
            told, self._misreporting = (
                self._misreporting.union(conditions.misreports),
                frozenset(conditions.misreports),
            )
            yield self._call("misreport", told & self._installed, lambda i: conditions.misreports.get(i, 0.0))
        joining = self._everyone - down - self._opened
        if not joining:
            return [None] * self._drop.stations
        replies = yield self._call(
            "observe" if self.director else "open",
            joining,
            lambda i: SlotStart(slot, self._wait_s, self._has_data(i), *arrived(i)),
        )
        if self.director:
            actions = self.director.direct(slot, replies, list(zip(self.places, self.beams, strict=True)))
            replies = yield self._call("decide", joining, actions.__getitem__)
        self._opened |= joining
        self.hold(joining, replies)
        for station in joining:
            self.weights[self._users[station]] = np.frombuffer(replies[station][3]) * self.weight_unit
        return [reply and Opening(*reply) for reply in replies]

    def hold(self, which: frozenset[int], replies: Sequence[Any]) -> None:
        """Put these stations' new decisions on the air. The others keep theirs."""
        self.places, self.beams = list(self.places), list(self.beams)
        for station in which:
            self.places[station], self.beams[station] = replies[station][1:3]

    def on_air(self) -> OnAir:
        return self.unpacked(self.places, self.beams)

    def unpacked(self, places: Sequence[bytes], beams: Sequence[bytes]) -> OnAir:
        """From each station's decision in turn, for one round or for several."""
        drop = self._drop
        counts = np.array(list(map(len, places))) // PLACE.itemsize
        firsts = self._firsts[np.arange(len(counts)) % drop.stations]
        users = self._members[firsts.repeat(counts) + np.frombuffer(b"".join(places), PLACE)]
        on_air = OnAir(
            users, np.ndarray((len(users), drop.tx), np.complex128, bytearray().join(beams)), counts
        )
        return on_air if self.has_data is None else on_air.only(self.has_data[users % drop.users])

    def granting(self, reports: Callable[[int], Sequence[DecodingReport]]) -> Call:
        """Asks for the MCSs of what is on the air, from the stations that were up in this slot."""
        return self._call(
            "grant", self._opened, lambda i: GrantRequest(self.places[i], self.beams[i], reports(i))
        )

    def closing(self, rates_mbps: Reals) -> Call:
        return self._call(
            "close", self._installed, lambda i: SlotEnd(rates_mbps[self._users[i]], self._has_data(i))
        )

    def removal(self) -> Call:
        return self._call("remove", self._everyone, lambda _: True)

    def save(self) -> Conversation[list[Call]]:
        """At a slot boundary. Returns the calls that bring stations back to it, each still to be made."""
        yield from self._take_snapshots(self._installed)
        self.is_saved = True
        return [*self._surrounding(), *self._setting_up(self._installed, frozenset())]

    def state(self) -> dict[str, Any]:
        """Once after each `save`. It then keeps only the snapshots that a later slot may need."""
        assert self.is_saved
        snapshots, self.is_saved = self.snapshots, not self._installed
        self.snapshots = [None if i in self._installed else own for i, own in enumerate(snapshots)]
        state = {"snapshots": snapshots, "places": self.places, "beams": self.beams, "weights": self.weights}
        return state | ({"director": state_of(self.director)} if self.director else {})

    def restore(self, state: dict[str, Any]) -> None:
        if self.director:
            restore(self.director, state.pop("director"))
        vars(self).update(state)

    def _has_data(self, station: int) -> Flags | None:
        return None if self.has_data is None else self.has_data[self._users[station]]

    def _take_snapshots(self, which: frozenset[int]) -> Conversation[None]:
        if which:
            replies = yield self._call("snapshot", which, lambda _: True)
            self.snapshots = [new or old for new, old in zip(replies, self.snapshots, strict=True)]

    def _surrounding(self) -> list[Call]:
        air = self._air
        return (
            [Call("surround", DropKeys.described(air.drop), (), air.link_lists)]
            if isinstance(air, HostedAir)
            else []
        )

    def _setting_up(self, new: frozenset[int], unmeasured: frozenset[int]) -> list[Call]:
        """Install the new stations with all their measurements, and give the others the latest."""
        calls = [Call("install", (), (), partial(self._installations, self.snapshots, new))] if new else []
        for slot in self._air.kept:
            if which := new | unmeasured if slot == self._air.kept[-1] else new:
                calls.append(Call("measure", (slot,), (), partial(self._measurements, slot, which)))
        return calls

    def _installations(self, snapshots: Sequence[Any], new: frozenset[int], asked: Collection[int]) -> Any:
        return self._call("", new.intersection(asked), lambda i: (self._spec(i).packed(), snapshots[i])).each

    def _measurements(self, slot: int, which: frozenset[int], asked: Collection[int]) -> Any:
        return self._air.measurements(slot, which.intersection(asked))

    def _call(self, step: str, which: frozenset[int], own: Callable[[int], Any], *common: Any) -> Call:
        return Call(step, common, [own(i) if i in which else None for i in range(self._drop.stations)])

    def _spec(self, station: int) -> StationSpec:
        plan, drop, knowledge = self._plan, self._drop, self._air.knowledge
        users, peers, radio = drop.users_of(station), knowledge.peers[station], drop.spec.radio
        gains, others, cross_gains = knowledge.mean_gains(station)
        start_users = start_beams = None
        if plan.start is not None:
            start_users = np.flatnonzero(plan.start[users].any(axis=1) | self.algorithm.lists_all_users)
            start_beams = plan.start[users[start_users]]
        return StationSpec(
            station=station,
            seed=drop.spec.seed,
            drop=drop.spec.drop,
            rx=drop.rx,
            tx=drop.tx,
            users=len(users),
            peers=peers.tolist(),
            peer_users=drop.sizes[peers].tolist(),
            listeners=knowledge.listeners[station],
            sectors=np.flatnonzero(self._sites == self._sites[station]).tolist(),
            listener_users=drop.sizes[knowledge.listeners[station]].tolist(),
            background=float(knowledge.background[station]),
            gains=gains,
            others=others,
            cross_gains=cross_gains,
            incoming_gains=knowledge.incoming_gains(station) if plan.is_real_time else np.empty(0),
            sounding=self._air.sounding,
            bandwidth_hz=radio.uplink_hz,
            subbands=radio.subbands,
            adapts_links=radio.rates == "nr",
            has_nr_grants=radio.grants == "nr",
            noise_w=radio.noise.watts(radio.bandwidth),
            max_power_w=radio.max_power.watts(radio.bandwidth),
            occupied_hz=radio.occupied_hz,
            has_files=plan.traffic.has_files,
            algorithm=plan.algorithm,
            is_variant=plan.is_variant,
            code=plan.code,
            options=dict(plan.options),
            codebook=plan.codebook,
            rounds=0 if plan.is_real_time else plan.rounds,
            fixed_weights=None if self._fixed_weights is None else self._fixed_weights[users],
            averaging=plan.averaging,
            shortlist=plan.shortlist if plan.shortlist < drop.sizes.max() and not plan.is_real_time else 0,
            messages=plan.messages,
            feedback=plan.feedback,
            sends_channels=plan.sends_channels,
            common_start=plan.common_start if plan.takes_start else None,
            forget_after_s=plan.backhaul.forget_after_s,
            may_get_damaged=any(rule.values.get("corruption") for rule in plan.backhaul.all_rules),
            start_users=start_users,
            start_beams=start_beams,
        )


def _made(call: Call, stations: Collection[int]) -> Call:
    assert call.remake
    return Call(call.step, call.common, call.remake(stations), call.remake)


def _fixed_weights(plan: Plan, drop: Drop) -> tuple[Reals | None, float]:
    """Weights in a unit that keeps them within a 32-bit packet's range. A power of four changes no digit."""
    if plan.proportional_fair:
        return None, 1.0
    weights = np.ones(drop.users) if drop.spec.given.weights is None else drop.spec.given.weights
    largest = float(weights.max(initial=0))
    unit = 1.0 if not largest or 1e-9 < largest < 1e9 else 4.0 ** math.floor(math.log(largest, 4))
    return weights / unit, unit
