"""A base station, as a state machine without I/O.

1. It is set up from a spec, and from a snapshot if it has run before. `measure` gives it channels.
2. A slot is `open`, then `receive` and `transmit` for each round, then `close`. A real-time algorithm has no
   rounds: `open` hands it what has arrived, and it decides there.
3. It learns of its peers only from packets, and from what its own antennas and users measure.
4. Whatever it has or has not heard, it decides something feasible.
5. Only the snapshot that `close` returns outlasts a slot, so replaying a slot's calls restores any state.

Beside its packet, a reply holds the decision at full precision. That goes to the simulated air, not to peers.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellfp.agents.algorithms.registry import find_algorithm
from cellfp.agents.channels.estimates import Channels, Sight
from cellfp.agents.channels.expected_interference import heard_interference
from cellfp.agents.interface.algorithm import (
    Algorithm,
    Cell,
    Decision,
    Feedback,
    Interferers,
    fractional_powers,
    settings_from,
)
from cellfp.agents.interface.real_time import RealTimeAlgorithm, RealTimeCell
from cellfp.agents.messages.inbox import Newsdesk
from cellfp.agents.messages.outbox import Outbox
from cellfp.agents.messages.peer_state import Views
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Integers, Reals
from cellfp.base.codec import pack, unpack
from cellfp.errors import InputError
from cellfp.network.backhaul.wire import PLACE, Packets
from cellfp.network.mcs import PEAK_SINR, USUAL_GAP

# All for each 10 MHz of bandwidth.
FIRST_AVERAGE_MBPS = 1e-3
FIRST_AVERAGE_WITH_FILES_MBPS = (
    1.0  # or each user's first file would outweigh all others, at any time of a run
)
LEAST_AVERAGE_MBPS = 1e-12  # keeps the weight of a user who is never served finite


class Opening(NamedTuple):
    packet: bytes | None  # of the decision
    places: bytes
    beams: bytes
    weights: bytes
    feedback: Packets | None
    channels: Packets | None


class Station:
    _algorithm: Algorithm
    _averages_mbps: Reals
    _memory: bytes

    def __init__(self, spec: StationSpec, snapshot: bytes | None) -> None:
        self._spec, self._bands = spec, spec.bandwidth_hz / 10e6
        self._algorithm_class = find_algorithm(spec.algorithm, spec.codebook is not None, spec.code)
        self._settings = settings_from(self._algorithm_class, spec.options)
        first_mbps = FIRST_AVERAGE_WITH_FILES_MBPS if spec.has_files else FIRST_AVERAGE_MBPS
        fresh = np.full(spec.users, first_mbps * self._bands), pack({})
        self._averages_mbps, self._memory, *seen = unpack(snapshot) if snapshot else fresh
        self._sight = Sight(spec, seen and seen[0])
        self._views = Views(spec, self._algorithm_class.sends_weights)
        self._newsdesk = Newsdesk(spec, self._sight)
        self._outbox = Outbox(spec, self._algorithm_class, self._sight)
        self._shortlist: Integers | None = None
        self._live_memory: dict[str, Any] = {}
        self._has_data: Flags | None = None  # None with full buffers
        self._heard: Interferers | None = None  # in this slot
        self._is_open = False
        self._stale = self._age = 0

    def measure(self, measurements: Sequence[tuple[int, Channels]]) -> None:
        self._sight.measure(measurements)
        self._derived: dict[str, Any] = {}

    def hear_buffers(self, has_data: Flags) -> None:
        """Before `open`. A user without data has no weight, and its average rate stands still."""
        self._has_data = has_data

    def open(self, arrived: Any, slot: int, wait_s: float) -> Opening:
        """`wait_s` is how long a decision is expected to take. Only a real-time algorithm reads `arrived`."""
        spec = self._spec
        weights = 1 / self._averages_mbps if spec.fixed_weights is None else spec.fixed_weights
        if self._has_data is not None:
            weights = weights * self._has_data
        self._sight.open_slot(slot, wait_s)
        self._outbox.open_slot(slot)
        self._is_open, self._schedule, self._places, self._heard = True, b"", b"", None
        if issubclass(self._algorithm_class, RealTimeAlgorithm):
            return self._decide(self._algorithm_class, slot, weights, *arrived)
        self._views.open_slot(slot)
        self._algorithm = self._algorithm_class(Cell(**self._known(slot, weights)))
        return Opening(*self._adopt(self._start(), 0), weights.tobytes(), None, self._outbox.channels(0))

    def receive(self, inbox: Sequence[bytes], round: int, now_s: float) -> Packets | None:
        """Returns the feedback."""
        if self._spec.sends_channels:
            self._take_channels(inbox)
        heard, self._stale, self._age = self._views.interferers(inbox, round - 1, now_s)
        self._algorithm.round, self._heard = round, heard
        feedback = self._algorithm.receive(heard)
        return None if feedback is None else self._outbox.feedback(round, feedback)

    def transmit(
        self, inbox: Sequence[bytes], round: int, now_s: float
    ) -> tuple[bytes | None, bytes, bytes, float, int, int]:
        """Returns packet, places, beams, the share of f_q, and the stale views with their total age."""
        heard, stale, age = self._views.no_victims, 0, 0
        if self._spec.feedback == "receivers":
            if self._spec.sends_channels:
                self._take_channels(inbox)
            heard, stale, age = self._views.victims(inbox, round, now_s)
        elif self._spec.feedback == "prices":
            prices, stale, age = self._views.prices(inbox, round, now_s)
            vars(self._algorithm.cell)["_quoted"] = self._listed(prices)
        decision, share = self._algorithm.transmit(heard)
        packet, places, beams = self._adopt(decision, round)
        return packet, places, beams, share, stale + self._stale, age + self._age

    def outlook(self, usual: Complexes) -> tuple[Complexes, Complexes]:
        """Its users' channels and the covariance that it expects, over the noise. `usual` is the mean one."""
        channels, algorithm = self._sight.ahead(0), self._algorithm
        if isinstance(algorithm, RealTimeAlgorithm):
            return channels["own"], usual if algorithm._expected is None else algorithm._expected
        scale, is_heard = math.sqrt(1 + self._spec.background), self._views.holds_decisions()
        if self._heard is not None and is_heard.any():
            usual = heard_interference(self._spec, channels["incoming"] * scale, self._heard, is_heard, usual)
        return channels["own"] * scale, usual

    def close(self, rates_mbps: Reals) -> bytes:
        """Learn the rates that its users really got. Returns the snapshot."""
        step = self._spec.averaging if self._has_data is None else self._spec.averaging * self._has_data
        self._averages_mbps = np.maximum(
            (1 - step) * self._averages_mbps + step * rates_mbps, LEAST_AVERAGE_MBPS * self._bands
        )
        if self._is_open:
            self._is_open = False
            try:
                self._memory = pack(self._algorithm.cell.memory)
                if self._algorithm._keeps_memory:
                    self._live_memory = self._algorithm.cell.memory
            except (TypeError, OverflowError) as error:
                raise InputError(f'algorithm "{self._spec.algorithm}", cell.memory: {error}.') from None
        return pack((self._averages_mbps, self._memory, self._sight.state()))

    def _start(self) -> Decision:
        spec, cell = self._spec, self._algorithm.cell
        if spec.start_users is not None and spec.start_beams is not None:
            return Decision(spec.start_users, spec.start_beams)
        if spec.common_start is None:
            return self._algorithm.start()
        is_full = spec.common_start == "full-power"
        return self._algorithm._start_with(np.ones(len(cell.own)) if is_full else fractional_powers(cell))

    def _decide(
        self,
        algorithm_class: type[RealTimeAlgorithm],
        slot: int,
        weights: Reals,
        inbox: Sequence[bytes],
        interference: Complexes | None,
        interference_slot: int,
    ) -> Opening:
        spec, outbox = self._spec, self._outbox
        if spec.sends_channels:
            self._sight.take_in(inbox)
        cell = RealTimeCell(
            **self._known(slot, weights),
            gains=spec.gains,
            others=spec.others,
            cross_gains=spec.cross_gains,
            peer_of=np.arange(len(spec.peers)).repeat(spec.peer_users),
            interference=interference,
            interference_slot=interference_slot,
            uncertainty=self._sight.uncertainty(),
            gap=USUAL_GAP if spec.adapts_links else 1.0,
            peak_sinr=PEAK_SINR if spec.adapts_links else math.inf,
            _forecast=self._sight.ahead,
            _averaging=spec.averaging if spec.fixed_weights is None else 0.0,
            _mbps_per_nat=spec.bandwidth_hz / 1e6 / math.log(2),
        )
        algorithm = self._algorithm = algorithm_class(cell)
        users, beams, _ = algorithm.decide(self._newsdesk.read(inbox, slot))
        packet = feedback = channels = None
        for message, lead in algorithm._outgoing_mail:
            if isinstance(message, Feedback):
                feedback, channels = outbox.feedback(lead, message, lead), outbox.channels(lead)
            else:
                packet = outbox.decision(lead, message.users.astype(PLACE).tobytes(), message.beams, None)
        return Opening(
            packet, users.astype(PLACE).tobytes(), beams.tobytes(), weights.tobytes(), feedback, channels
        )

    def _known(self, slot: int, weights: Reals) -> dict[str, Any]:
        """The fields of a `Cell`."""
        spec, channels = self._spec, self._sight.ahead(0)
        if 0 < spec.shortlist < spec.users:
            strengths = (np.abs(channels["own"]) ** 2).sum(axis=(1, 2))
            # A user without any channel would gain weight for ever, and hold a place.
            self._shortlist = np.sort(np.lexsort((-strengths, -weights, strengths == 0))[: spec.shortlist])
        if self._shortlist is not None or spec.sounding.history > 1:
            self._derived = {}
        return {
            "station": spec.station,
            "slot": slot,
            "rounds": spec.rounds,
            "weights": self._listed(weights),
            "own": self._listed(channels["own"]),
            "incoming": channels["incoming"],
            "outgoing": self._listed(self._sight.outgoing(0)),
            "background": spec.background,
            "options": dict(spec.options),
            "memory": self._live_memory or unpack(self._memory),
            "codebook": spec.codebook,
            "settings": self._settings,
            "_seed": spec.seed,
            "_drop": spec.drop,
            "_derived": self._derived,
        }

    def _listed(self, by_user: Any) -> Any:
        return by_user if self._shortlist is None else by_user[self._shortlist]

    def _take_channels(self, inbox: Sequence[bytes]) -> None:
        if self._is_open and self._sight.take_in(inbox):  # rounds after `close` must leave no trace
            vars(self._algorithm.cell)["outgoing"] = self._listed(self._sight.outgoing(0))
            self._derived.clear()

    def _adopt(self, decision: Decision, round: int) -> tuple[bytes | None, bytes, bytes]:
        self._algorithm.decision, users, beams = decision, decision.users, decision.beams
        if users.tobytes() != self._schedule:  # most rounds keep it
            listed = users if self._shortlist is None else self._shortlist[users]
            self._schedule, self._places = users.tobytes(), listed.astype(PLACE).tobytes()
        if not self._algorithm.sends_decisions:
            return None, self._places, beams.tobytes()
        packet = self._outbox.decision(round, self._places, beams, decision.codewords)
        return packet, self._places, beams.tobytes()
