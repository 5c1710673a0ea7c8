"""A base station, as a state machine without I/O. The first axis of its arrays is the subband.

1. It is set up from a spec, and from a snapshot if it has run before. `measure` gives it channels.
2. A slot is `open`, then `receive` and `transmit` for each round, then with NR rates `grant`, then `close`.
   An algorithm that never waits has no rounds: `open` hands it what has arrived, and it decides there.
3. It learns of its peers only from packets, and from what its own antennas and users measure.
4. Whatever it has or has not heard, it decides something feasible.
5. `snapshot` gives all that it had learnt at the last `close`, but for its measurements. Those, the snapshot
   and the calls since restore any state exactly.
"""

from collections.abc import Sequence
from typing import Any

from cellfp.agents.algorithms.registry import find_algorithm
from cellfp.agents.channels.estimates import ChannelEstimates, Channels
from cellfp.agents.events import GrantRequest, Opening, RoundEnd, SlotEnd, SlotStart
from cellfp.agents.interface.per_subband import PerSubband
from cellfp.agents.interface.scheduler import Scheduler
from cellfp.agents.interface.whole_band import WholeBand
from cellfp.agents.mac.fairness import Fairness
from cellfp.agents.mac.link_adaptation import LinkAdaptation
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Integers
from cellfp.base.codec import pack, unpack
from cellfp.base.state import restore, state_of
from cellfp.network.backhaul.wire import Packets


class Station:
    def __init__(self, spec: StationSpec, snapshot: bytes | None) -> None:
        algorithm = find_algorithm(spec.algorithm, spec.codebook is not None, spec.code)
        self._estimates, self._fairness = ChannelEstimates(spec.sounding), Fairness(spec)
        self._adaptation = LinkAdaptation(spec)
        self._scheduling: WholeBand | PerSubband = (
            WholeBand(spec, algorithm, self._estimates)
            if issubclass(algorithm, Scheduler)
            else PerSubband(spec, algorithm, self._estimates)  # type: ignore[arg-type]
        )
        if snapshot:
            state = _migrated(unpack(snapshot), spec)
            restore(self._fairness, state["fairness"])
            restore(self._adaptation, state["adaptation"])
            self._scheduling.restore(state["scheduling"])

    def measure(self, channels: Channels, slot: int) -> None:
        """The oldest first."""
        self._estimates.add(slot, channels)

    def open(self, start: SlotStart) -> Opening:
        self._estimates.open_slot(start.slot, start.wait_s)
        return self._scheduling.open(start, self._fairness.weights(start.has_data))

    def receive(self, packets: Sequence[bytes], round: int, now_s: float) -> Packets | None:
        """Returns the feedback."""
        assert isinstance(self._scheduling, PerSubband)
        return self._scheduling.receive(packets, round, now_s)

    def transmit(self, packets: Sequence[bytes], round: int, now_s: float) -> RoundEnd:
        assert isinstance(self._scheduling, PerSubband)
        return self._scheduling.transmit(packets, round, now_s)

    def grant(self, request: GrantRequest) -> Integers:
        """Each user's MCS on each subband (B, K)."""
        self._adaptation.learn(request.reports)
        own, interference = self._scheduling.expectation(self._adaptation.usual_interference)
        return self._adaptation.grant(request.places, request.beams, own, interference)

    def close(self, end: SlotEnd) -> None:
        self._fairness.update(*end)
        self._scheduling.close()

    def snapshot(self) -> bytes:
        mac = {"fairness": state_of(self._fairness), "adaptation": state_of(self._adaptation)}
        return pack(mac | {"scheduling": self._scheduling.state()})


def _migrated(state: Any, spec: StationSpec) -> Any:
    """Earlier releases stored lists: link adaptation's, around one for the subbands, around each subband's."""
    if isinstance(state, dict):
        return state
    adaptation = {}
    if spec.adapts_links:
        adaptation = dict(zip(("margins_db", "usual_interference", "reports_seen"), state[1:], strict=True))
        state = unpack(state[0])
    bands = list(map(unpack, state)) if spec.subbands > 1 else [state]
    scheduling = []
    for _, memory, *rest in bands:
        reported = {"channels": rest[0][0][None], "slots": rest[0][1]} if any(rest) else None
        scheduling.append({"memory": memory, "reported": reported})
    return {"fairness": {"averages_mbps": bands[0][0]}, "adaptation": adaptation, "scheduling": scheduling}
