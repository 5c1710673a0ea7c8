"""What both kinds of pacing with rounds share: the quality of a sum of f_q, and the tolerance."""

from cellfp.coordinator.protocol.slot import ROUND_LIMIT, Slot, World

EXACT = "exact"
APPROXIMATE = "approximate"  # fresh views, but rounded, estimated, misreported or of some peers only
STALE = "stale"  # some station lacked a peer's newest packet
MISSING = "missing"  # some station gave no share, or nobody gathered them


class Rounds(Slot):
    def __init__(self, number: int, world: World) -> None:
        super().__init__(number, world)
        plan, self.stop_reason = self._plan, ROUND_LIMIT
        is_exact = plan.messages.bits == 64 and not plan.messages.threshold and self._air.is_known_exactly
        # The channels that peers send may be late or lost, and no view shows that.
        self._is_exact = is_exact and (plan.backhaul.is_perfect or not plan.sends_channels)
        self._round_trip_s = 2 * plan.backhaul.coordinator_s * plan.has_rounds  # to the coordinator

    def _note_sum(self, f_q: float | None, stale_views: int, is_stale: bool, is_whole: bool) -> None:
        self.f_q.append(f_q and f_q * self._stations.weight_unit)
        self.stale_views.append(stale_views)
        fresh = EXACT if self._is_exact and not self._conditions.misreports else APPROXIMATE
        self.quality.append((STALE if is_stale else fresh) if is_whole else MISSING)

    def _is_within_tolerance(self, earlier_round: int) -> bool:
        earlier, latest = self.f_q[earlier_round], self.f_q[-1]
        if earlier is None or latest is None:
            return False
        return abs(latest - earlier) <= self._plan.tolerance * abs(latest)
