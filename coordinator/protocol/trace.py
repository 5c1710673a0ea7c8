"""The true f_o of each round of a slot. No decision waits for it, so many rounds are computed at once."""

from collections.abc import Sequence

from cellfp.coordinator.protocol.calls import Conversation, answered
from cellfp.coordinator.protocol.hosted_air import AnyAir
from cellfp.coordinator.protocol.stations import Stations

MOST_WAITING = 4096  # stations' decisions


class Trace:
    def __init__(self, stations: Stations, air: AnyAir, is_traced: bool) -> None:
        """In a slot that is not traced, each f_o is None."""
        self._stations, self._air, self._is_traced = stations, air, is_traced
        self._places: list[bytes] = []
        self._beams: list[bytes] = []
        self.f_o: list[float | None] = []

    def add(self, places: Sequence[bytes], beams: Sequence[bytes]) -> None:
        if not self._is_traced:
            self.f_o.append(None)
            return
        self._places += places
        self._beams += beams

    @property
    def is_full(self) -> bool:
        return len(self._places) > MOST_WAITING

    def catch_up(self) -> Conversation[None]:
        """Due before `f_o` is read, and before the users' weights change."""
        if self._places:
            on_air = self._stations.unpacked(self._places, self._beams)
            self.f_o += (yield from answered(self._air.objectives(on_air, self._stations.weights))).tolist()
            self._places, self._beams = [], []
