"""A base station, as a state machine without I/O.

1. It is set up from a spec, and from a snapshot if it has run before. `measure` gives it channels.
2. A slot is `open`, then `receive` and `transmit` for each round, then with NR rates `grant`, then `close`.
   An algorithm that never waits has no rounds: `open` hands it what has arrived, and it decides there.
   One that is directed from outside has `observe` and `decide` in place of `open`.
3. It learns of its peers only from packets, and from what its own antennas and users measure.
4. Whatever it has or has not heard, it decides something feasible.
5. `snapshot` gives all that it had learnt at the last `close`, but for its measurements. Those, the snapshot
   and the calls since restore any state exactly.
"""

import math
from collections.abc import Sequence
from typing import Any

from cellfp.agents.algorithms.registry import find_algorithm
from cellfp.agents.channels.estimates import ChannelEstimates
from cellfp.agents.events import GrantRequest, Grants, Measurement, Opening, RoundEnd, SlotEnd, SlotStart
from cellfp.agents.interface.per_subband import PerSubband
from cellfp.agents.interface.real_time import never_waits
from cellfp.agents.interface.scheduler import Scheduler
from cellfp.agents.interface.whole_band import WholeBand
from cellfp.agents.mac.fairness import Fairness
from cellfp.agents.mac.grants import nearest_grants
from cellfp.agents.mac.link_adaptation import LinkAdaptation
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags, Reals
from cellfp.base.codec import pack, unpack
from cellfp.base.state import restore, state_of
from cellfp.network.backhaul.envelope import Packets


class Station:
    def __init__(self, spec: StationSpec, snapshot: bytes | None) -> None:
        algorithm = find_algorithm(spec.algorithm, spec.is_variant, spec.code)
        self._estimates, self._fairness = ChannelEstimates(spec.sounding), Fairness(spec)
        self._spec, self._adaptation = spec, LinkAdaptation(spec)
        # An instance for one subband cannot gather the power of the others.
        self._most_density = spec.subbands if spec.has_nr_grants and issubclass(algorithm, Scheduler) else 1
        self._scale = 1.0 if never_waits(algorithm) else math.sqrt(1 + spec.background)
        self._scheduling: WholeBand | PerSubband = (
            WholeBand(spec, algorithm, self._estimates)
            if issubclass(algorithm, Scheduler)
            else PerSubband(spec, algorithm, self._estimates)  # type: ignore[arg-type]
        )
        if isinstance(self._scheduling, PerSubband):
            self._rounds = self._scheduling.in_rounds()
        if snapshot:
            state = unpack(snapshot)
            restore(self._fairness, state["fairness"])
            restore(self._adaptation, state["adaptation"])
            self._scheduling.restore(state["scheduling"])

    def measure(self, measurement: Measurement, slot: int) -> None:
        """The oldest first."""
        self._estimates.add(slot, measurement)

    def open(self, start: SlotStart) -> Opening:
        opening = self._scheduling.open(start, *self._weigh(start))
        return Opening(*self._signalled(opening)) if self._spec.has_nr_grants else opening

    def observe(self, start: SlotStart) -> Any:
        assert isinstance(self._scheduling, WholeBand)
        return self._scheduling.observe(start, *self._weigh(start))

    def decide(self, action: Any) -> Opening:
        assert isinstance(self._scheduling, WholeBand)
        opening = self._scheduling.decide(action, self._weights)
        return Opening(*self._signalled(opening)) if self._spec.has_nr_grants else opening

    def receive(self, packets: Sequence[bytes], round: int, now_s: float) -> Packets | None:
        """Returns the feedback."""
        return self._rounds.receive(packets, round, now_s)

    def transmit(self, packets: Sequence[bytes], round: int, now_s: float) -> RoundEnd:
        end = self._rounds.transmit(packets, round, now_s)
        return self._signalled(end) if self._spec.has_nr_grants else end

    def step(self, packets: Sequence[bytes], step: int, now_s: float) -> Packets | RoundEnd | None:
        """Without a barrier, each station is in a round of its own."""
        return (self.receive if step % 2 else self.transmit)(packets, (step + 1) // 2, now_s)

    def misreport(self, scale_db: float) -> None:
        """A fault: from now on its feedback is so much too strong."""
        self._scheduling.scale_feedback(10 ** (scale_db / 20))

    def grant(self, request: GrantRequest) -> Grants:
        self._adaptation.learn(request.reports)
        interference = self._scheduling.expected_interference(self._adaptation.usual_interference)
        return self._adaptation.grant(request.places, request.beams, self._own_channels(), interference)

    def close(self, end: SlotEnd) -> None:
        self._fairness.update(*end)
        self._scheduling.close()

    def snapshot(self) -> bytes:
        mac = {"fairness": state_of(self._fairness), "adaptation": state_of(self._adaptation)}
        return pack(mac | {"scheduling": self._scheduling.state()})

    def _weigh(self, start: SlotStart) -> tuple[Reals, Flags | None]:
        """The slot's weights, and who is in reach."""
        self._estimates.open_slot(start.slot, start.wait_s)
        in_reach = None
        if self._spec.adapts_links:
            in_reach = self._adaptation.in_reach(self._own_channels(), self._most_density)
        self._weights = self._fairness.open_slot(start.has_data, in_reach)
        return self._weights, in_reach

    def _signalled(self, reply: Opening | RoundEnd) -> Any:
        """With the nearest NR grants on the air. The algorithm and its packets go on from its own beams."""
        packet, places, beams, *rest = reply
        return packet, *nearest_grants(places, beams, self._own_channels(), self._weights), *rest

    def _own_channels(self) -> Complexes:
        """In units of the thermal noise. An algorithm with rounds gets them over the background too."""
        return (
            self._estimates.ahead("own") * self._scale if self._scale != 1 else self._estimates.ahead("own")
        )
