"""One subband of `PerSubband`: it makes each slot's `Cell` and `Algorithm`, and keeps their memory."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.channels.expected_interference import unheard_share
from cellfp.agents.channels.reported import ReportedChannels
from cellfp.agents.events import Opening, RoundEnd, SlotStart
from cellfp.agents.interface.algorithm import (
    Algorithm,
    Cell,
    Decision,
    Feedback,
    Interferers,
    fractional_powers,
    settings_from,
)
from cellfp.agents.interface.real_time import RealTimeAlgorithm, RealTimeCell, news_of
from cellfp.agents.interface.scheduler import setup_of
from cellfp.agents.kernels.covariance import covariance_with
from cellfp.agents.mac.fairness import weights_after
from cellfp.agents.mac.power_control import PowerControl
from cellfp.agents.messages.inbox import Inbox
from cellfp.agents.messages.kinds.channels import are_due, write_channels
from cellfp.agents.messages.kinds.decision import DecisionWriter
from cellfp.agents.messages.kinds.feedback import A, FeedbackWriter
from cellfp.agents.messages.kinds.kind import CHANNELS, DECISIONS
from cellfp.agents.messages.kinds.notice import SAME_V, SAME_Y, Notices
from cellfp.agents.messages.outbox import Outbox
from cellfp.agents.messages.peer_state import PeerState
from cellfp.agents.messages.wire import PLACE
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.base.codec import pack, unpack
from cellfp.errors import InputError
from cellfp.network.backhaul.envelope import Envelope, Packets
from cellfp.network.seeds import subband_seed


class _OneBand:
    _algorithm: Algorithm

    def __init__(
        self, spec: StationSpec, algorithm: type[Any], estimates: ChannelEstimates, band: int
    ) -> None:
        self._spec, self._class, self._estimates, self._band = spec, algorithm, estimates, band
        self._setup, self._seed = (
            setup_of(spec, settings_from(algorithm, spec.options)),
            subband_seed(spec.seed, band),
        )
        self._reported = ReportedChannels(spec, estimates, slice(band, band + 1))
        self._shortlist: Integers | None = None
        self._derived: dict[str, Any] = {}
        self._derived_from: Complexes | None = None
        self._is_open = False
        self.state = {"memory": pack({}), "reported": self._reported.state()}  # as the last slot closed

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            try:
                self.state = {"memory": pack(self._algorithm.cell.memory), "reported": self._reported.state()}
            except (TypeError, OverflowError) as error:
                raise InputError(f'algorithm "{self._spec.algorithm}", cell.memory: {error}.') from None

    def restore(self, state: dict[str, Any]) -> None:
        self.state = state
        self._reported.restore(state["reported"])

    def _opened(self, slot: int, weights: Reals) -> dict[str, Any]:
        """The fields of the slot's `Cell`."""
        spec, channels = self._spec, self._estimates.ahead("own")
        own, self._is_open = channels[self._band], True
        if 0 < spec.shortlist < spec.users:
            strengths = (np.abs(own) ** 2).sum(axis=(1, 2))
            # A user without any channel would gain weight for ever, and hold a place.
            self._shortlist = np.sort(np.lexsort((-strengths, -weights, strengths == 0))[: spec.shortlist])
        if self._shortlist is not None or channels is not self._derived_from:
            self._derived, self._derived_from = {}, channels
        return {
            "station": spec.station,
            "slot": slot,
            "rounds": spec.rounds,
            "weights": self._listed(weights),
            "own": self._listed(own),
            "incoming": self._estimates.ahead("incoming")[self._band],
            "outgoing": self._listed(self._reported.outgoing(0)[0]),
            "background": spec.background,
            "options": dict(spec.options),
            "memory": unpack(self.state["memory"]),
            "codebook": spec.codebook,
            "settings": self._setup.settings,
            "_seed": self._seed,
            "_drop": spec.drop,
            "_derived": self._derived,
        }

    def _listed(self, by_user: Any) -> Any:
        return by_user if self._shortlist is None else by_user[self._shortlist]


class InRounds(_OneBand):
    def __init__(
        self, spec: StationSpec, algorithm: type[Any], estimates: ChannelEstimates, band: int
    ) -> None:
        super().__init__(spec, algorithm, estimates, band)
        self._peers, self._amplitude = PeerState(spec, algorithm.sends_weights), 1.0
        self._decisions = DecisionWriter(spec, algorithm.lists_all_users)
        self._feedback, self._has_threshold = FeedbackWriter(spec, 1), bool(spec.messages.threshold)

    def open(self, start: SlotStart, packets: Sequence[bytes], weights: Reals) -> Opening:
        self._peers.open_slot(start.slot)
        self._heard: Interferers | None = None
        self._schedule = self._places = b""
        self._algorithm = self._class(Cell(**self._opened(start.slot, weights)))
        spec, slot = self._spec, start.slot
        self._slot = slot
        if self._has_threshold:
            self._same_v, self._same_y = Notices(spec, SAME_V, slot), Notices(spec, SAME_Y, slot)
        packet, places, beams = self._adopt(self._start(), 0)
        envelopes = [Envelope(DECISIONS, packet)] if packet else []
        if are_due(spec, slot):
            envelopes.append(Envelope(CHANNELS, write_channels(spec, slot, 0, self._listened())))
        return Opening(envelopes, places, beams, weights.tobytes())

    def receive(self, packets: Sequence[bytes], round: int, now_s: float) -> Packets | None:
        if self._spec.sends_channels:
            self._take_channels(packets)
        heard, self._stale, self._age = self._peers.interferers(packets, round - 1, now_s)
        self._algorithm.round, self._heard = round, heard
        feedback = self._algorithm.receive(heard)
        return None if feedback is None else self._written(round, feedback.y, feedback.d)

    def transmit(self, packets: Sequence[bytes], round: int, now_s: float) -> RoundEnd:
        heard, stale, age = self._peers.no_victims, 0, 0
        if self._spec.feedback == "receivers":
            if self._spec.sends_channels:
                self._take_channels(packets)
            heard, stale, age = self._peers.victims(packets, round, now_s)
        elif self._spec.feedback == "prices":
            prices, stale, age = self._peers.prices(packets, round, now_s)
            self._algorithm.cell._hear_prices(self._listed(prices))
        decision, share = self._algorithm.transmit(heard)
        packet, places, beams = self._adopt(decision, round)
        return packet, places, beams, share, stale + self._stale, age + self._age

    def expected_interference(self, usual: Complexes) -> Complexes:
        """In units of the thermal noise: the decisions that it holds, and the others' share of the usual."""
        spec, band, is_heard = self._spec, slice(self._band, self._band + 1), self._peers.holds_decisions()
        scale, expected = math.sqrt(1 + spec.background), usual[band]
        if self._heard is not None and is_heard.any():
            incoming = self._estimates.ahead("incoming")[band] * scale
            signals = np.einsum("bsmn,sn->bsm", incoming[:, self._heard.users], self._heard.beams, order="C")
            share = unheard_share(incoming, self._setup.peer_of, is_heard, spec.background)
            expected = covariance_with(signals, expected, share)
        return np.asarray(expected[0])

    def scale_feedback(self, amplitude: float) -> None:
        self._amplitude = amplitude

    def _start(self) -> Decision:
        spec, cell = self._spec, self._algorithm.cell
        if spec.start_users is not None and spec.start_beams is not None:
            return Decision(spec.start_users, spec.start_beams)
        if spec.common_start is None:
            return self._algorithm.start()
        control = PowerControl(*spec.common_start)
        if control.p0_w is None:
            powers = fractional_powers(cell, control.compensation, control.full_power_snr_db)
        else:
            snr = self._listed(spec.gains) * (1 + spec.background)
            powers = np.minimum(control.densities(snr, self._setup), 1)
        return self._algorithm._start_with(powers)

    def _take_channels(self, packets: Sequence[bytes]) -> None:
        if self._is_open and self._reported.take_in(packets):  # rounds after `close` must leave no trace
            self._algorithm.cell._hear_channels(self._listed(self._reported.outgoing(0)[0]))

    def _adopt(self, decision: Decision, round: int) -> tuple[bytes | None, bytes, bytes]:
        self._algorithm.decision, users, beams = decision, decision.users, decision.beams
        if users.tobytes() != self._schedule:  # most rounds keep it
            listed = users if self._shortlist is None else self._shortlist[users]
            self._schedule, self._places = users.tobytes(), listed.astype(PLACE).tobytes()
        if not self._algorithm.sends_decisions:
            return None, self._places, beams.tobytes()
        packet = self._same_v.write(round, self._places, [beams]) if self._has_threshold else None
        packet = packet or self._decisions.write(self._slot, round, self._places, beams, decision.codewords)
        return packet, self._places, beams.tobytes()

    def _written(self, round: int, y: Complexes, d: Reals | None) -> Packets:
        y = y if self._amplitude == 1 else y * self._amplitude
        if self._has_threshold:
            values = [y] if d is None else [y, d[:, None].astype(np.complex128)]
            if notice := self._same_y.write(round, b"", values):
                return notice
        if self._spec.feedback != "prices":
            return self._feedback.receivers(self._slot, round, y, d)
        y = y if d is None else y * np.sqrt(d)[:, None]
        return self._feedback.prices(A, self._slot, round, self._listened(), y[None], self._feedback.everyone)

    def _listened(self) -> Complexes:
        return self._estimates.listened(0)[self._band : self._band + 1]


class InRealTime(_OneBand):
    _algorithm: RealTimeAlgorithm

    def __init__(
        self, spec: StationSpec, algorithm: type[Any], estimates: ChannelEstimates, band: int
    ) -> None:
        super().__init__(spec, algorithm, estimates, band)
        self._inbox = Inbox(spec, self._reported, slice(band, band + 1))
        self._outbox = Outbox(spec, estimates, slice(band, band + 1))

    def open(self, start: SlotStart, packets: Sequence[bytes], weights: Reals) -> Opening:
        spec, outbox, news = self._spec, self._outbox, news_of(*self._inbox.read(packets, start.slot))
        measured = start.interference
        lasting = ("gains", "others", "cross_gains", "peer_of", "gap", "peak_sinr")
        cell = RealTimeCell(
            **self._opened(start.slot, weights),
            **{name: getattr(self._setup, name) for name in lasting},
            interference=None if measured is None else measured.reshape(-1, spec.rx, spec.rx)[self._band],
            interference_slot=start.interference_slot,
            uncertainty=self._estimates.uncertainty(),
            _forecast=lambda name, lead: self._estimates.ahead(name, lead)[self._band],
            _weights_after=partial(weights_after, spec, weights),
        )
        algorithm = self._algorithm = self._class(cell)
        users, beams, _ = algorithm.decide(news)
        outbox.open_slot(start.slot, start.line_bytes)
        for message, lead in algorithm._outgoing_mail:
            if isinstance(message, Feedback):
                outbox.feedback(message.y[None], lead)
            else:
                outbox.decision(message.users.astype(PLACE).tobytes(), message.beams, lead)
        return Opening(outbox.envelopes(), users.astype(PLACE).tobytes(), beams.tobytes(), weights.tobytes())

    def scale_feedback(self, amplitude: float) -> None:
        self._outbox.amplitude = amplitude

    def expected_interference(self, usual: Complexes) -> Complexes:
        expected = self._algorithm._expected
        return usual[self._band] if expected is None else expected
