"""The true f_o of each round of a slot. No decision waits for it, so many rounds are computed at once."""

from collections.abc import Sequence

from cellfp.coordinator.protocol.roster import Roster
from cellfp.network.radio.air import Air

MOST_WAITING = 4096  # stations' decisions


class Trace:
    def __init__(self, roster: Roster, air: Air, is_traced: bool) -> None:
        """In a slot that is not traced, each f_o is None."""
        self._roster, self._air, self._is_traced = roster, air, is_traced
        self._places: list[bytes] = []
        self._beams: list[bytes] = []
        self.f_o: list[float | None] = []

    def add(self, places: Sequence[bytes], beams: Sequence[bytes]) -> None:
        if not self._is_traced:
            self.f_o.append(None)
            return
        self._places += places
        self._beams += beams
        if len(self._places) > MOST_WAITING:
            self.catch_up()

    def catch_up(self) -> None:
        """Due before `f_o` is read, and before the users' weights change."""
        if self._places:
            on_air = self._roster.unpacked(self._places, self._beams)
            self.f_o += self._air.objectives(on_air, self._roster.weights).tolist()
            self._places, self._beams = [], []
