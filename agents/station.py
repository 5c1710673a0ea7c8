"""A base station, as a state machine without I/O.

1. It is set up from a spec, and from a snapshot if it has run before. `measure` gives it channels.
2. A slot is `open`, then `receive` and `transmit` for each round, then `close`.
3. It learns of its peers only from the packets that `receive` and `transmit` are handed.
4. Whatever it has or has not heard, it decides something feasible.
5. Only the snapshot that `close` returns outlasts a slot, so replaying a slot's calls restores any state.

Beside its packet, a reply holds the decision at full precision. That goes to the simulated air, not to peers.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cellfp.agents.algorithm import Algorithm, Cell, Decision, settings_from
from cellfp.agents.outbox import Outbox
from cellfp.agents.registry import find_algorithm
from cellfp.agents.spec import StationSpec
from cellfp.agents.views import Views
from cellfp.errors import InputError
from cellfp.network.arrays import Complexes, Integers, Reals
from cellfp.network.backhaul.wire import PLACE
from cellfp.network.codec import pack, unpack

FIRST_AVERAGE_MBPS = 1e-3
LEAST_AVERAGE_MBPS = 1e-12  # keeps the weight of a user who is never served finite


class Station:
    _algorithm: Algorithm
    _averages_mbps: Reals
    _memory: bytes

    def __init__(self, spec: StationSpec, snapshot: bytes | None) -> None:
        self._spec = spec
        self._algorithm_class = find_algorithm(spec.algorithm, spec.codebook is not None, spec.code)
        self._settings = settings_from(self._algorithm_class, spec.options)
        self._views = Views(spec, self._algorithm_class.sends_weights)
        self._outbox = Outbox(spec, self._algorithm_class)
        self._shortlist: Integers | None = None
        self._is_open = False
        self._stale = self._age = 0
        fresh = np.full(spec.users, FIRST_AVERAGE_MBPS), pack({})
        self._averages_mbps, self._memory = unpack(snapshot) if snapshot else fresh

    def measure(self, channels: Mapping[str, Complexes]) -> None:
        self._own, self._incoming, self._outgoing = (
            channels["own"],
            channels["incoming"],
            channels["outgoing"],
        )
        self._derived: dict[str, Any] = {}

    def open(self, _: object, slot: int) -> tuple[bytes | None, bytes, bytes, bytes]:
        """Returns the starting decision's packet, places and beams, and the users' weights."""
        spec = self._spec
        weights = 1 / self._averages_mbps if spec.fixed_weights is None else spec.fixed_weights
        self._views.open_slot(slot)
        self._outbox.open_slot(slot)
        self._algorithm = self._algorithm_class(self._cell(slot, weights))
        self._is_open, self._schedule, self._places = True, b"", b""
        if spec.start_users is None or spec.start_beams is None:
            start = self._algorithm.start()
        else:
            start = Decision(spec.start_users, spec.start_beams)
        return *self._adopt(start, 0), weights.tobytes()

    def receive(self, inbox: Sequence[bytes], round: int, now_s: float) -> bytes | None:
        """Returns the feedback's packet."""
        heard, self._stale, self._age = self._views.interferers(inbox, round - 1, now_s)
        self._algorithm.round = round
        feedback = self._algorithm.receive(heard)
        return None if feedback is None else self._outbox.feedback(round, feedback)

    def transmit(
        self, inbox: Sequence[bytes], round: int, now_s: float
    ) -> tuple[bytes | None, bytes, bytes, float, int, int]:
        """Returns packet, places, beams, the share of f_q, and the stale views with their total age."""
        if self._algorithm.sends_feedback:
            heard, stale, age = self._views.victims(inbox, round, now_s)
        else:
            heard, stale, age = self._views.no_victims, 0, 0
        decision, share = self._algorithm.transmit(heard)
        packet, places, beams = self._adopt(decision, round)
        return packet, places, beams, share, stale + self._stale, age + self._age

    def close(self, rates_mbps: Reals) -> bytes:
        """Learn the rates that its users really got. Returns the snapshot."""
        step = self._spec.averaging
        self._averages_mbps = np.maximum(
            (1 - step) * self._averages_mbps + step * rates_mbps, LEAST_AVERAGE_MBPS
        )
        if self._is_open:
            self._is_open = False
            try:
                self._memory = pack(self._algorithm.cell.memory)
            except (TypeError, OverflowError) as error:
                raise InputError(f'algorithm "{self._spec.algorithm}", cell.memory: {error}.') from None
        return pack((self._averages_mbps, self._memory))

    def _cell(self, slot: int, weights: Reals) -> Cell:
        spec, own, outgoing = self._spec, self._own, self._outgoing
        if 0 < spec.shortlist < spec.users:
            strengths = (np.abs(own) ** 2).sum(axis=(1, 2))
            # A user without any channel would gain weight for ever, and hold a place.
            chosen = self._shortlist = np.sort(
                np.lexsort((-strengths, -weights, strengths == 0))[: spec.shortlist]
            )
            weights, own, outgoing = weights[chosen], own[chosen], outgoing[chosen]
            self._derived = {}
        return Cell(
            station=spec.station,
            slot=slot,
            rounds=spec.rounds,
            weights=weights,
            own=own,
            incoming=self._incoming,
            outgoing=outgoing,
            background=spec.background,
            options=dict(spec.options),
            memory=unpack(self._memory),
            codebook=spec.codebook,
            _seed=spec.seed,
            _drop=spec.drop,
            _derived=self._derived,
            settings=self._settings,
        )

    def _adopt(self, decision: Decision, round: int) -> tuple[bytes | None, bytes, bytes]:
        self._algorithm.decision, users, beams = decision, decision.users, decision.beams
        if users.tobytes() != self._schedule:  # most rounds keep it
            listed = users if self._shortlist is None else self._shortlist[users]
            self._schedule, self._places = users.tobytes(), listed.astype(PLACE).tobytes()
        if not self._algorithm.sends_decisions:
            return None, self._places, beams.tobytes()
        packet = self._outbox.decision(round, self._places, beams, decision.codewords)
        return packet, self._places, beams.tobytes()
