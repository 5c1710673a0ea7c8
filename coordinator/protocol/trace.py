"""The true f_o of each round of a slot. No decision waits for it, so many rounds are computed at once."""

from collections.abc import Sequence

from cellfp.coordinator.protocol.roster import Roster
from cellfp.network.arrays import Complexes
from cellfp.network.radio.rates import weighted_sum_rates

MOST_WAITING = 4096  # stations' decisions


class Trace:
    def __init__(self, roster: Roster, channels: Complexes | None) -> None:
        """Without channels, the slot is not traced and each f_o is None."""
        self._roster, self._channels = roster, channels
        self._places: list[bytes] = []
        self._beams: list[bytes] = []
        self.f_o: list[float | None] = []

    def add(self, places: Sequence[bytes], beams: Sequence[bytes]) -> None:
        if self._channels is None:
            self.f_o.append(None)
            return
        self._places += places
        self._beams += beams
        if len(self._places) > MOST_WAITING:
            self.catch_up()

    def catch_up(self) -> None:
        """Due before `f_o` is read, and before the users' weights change."""
        if self._places and self._channels is not None:
            on_air = self._roster.unpacked(self._places, self._beams)
            self.f_o += weighted_sum_rates(self._channels, self._roster.weights, *on_air).tolist()
            self._places, self._beams = [], []
