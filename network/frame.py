"""When the slots that carry uplink data open. Stations may know this: it holds no draw.

A run numbers only those slots. A *position* counts slots of every kind, from the first U.
"""

import math
from bisect import bisect_left
from functools import cache
from typing import NamedTuple

FDD = "U"
ROUNDING = 1e-9  # of a slot


class Frame(NamedTuple):
    slot_s: float
    pattern: str = FDD  # of D, S and U. Our own choice: an S slot carries no uplink data

    @property
    def uplink_slots(self) -> int:
        """In the shortest period."""
        return len(_period(self.pattern)) - 1

    @property
    def uplink_share(self) -> float:
        return self.pattern.count("U") / len(self.pattern)

    @property
    def interval_s(self) -> float:
        """From one slot to the next, on average."""
        return self.slot_s / self.uplink_share

    def position(self, slot: int) -> int:
        period = _period(self.pattern)
        periods, place = divmod(slot, len(period) - 1)
        return periods * period[-1] + period[place]

    def between_s(self, earlier: int, later: int) -> float:
        return (self.position(later) - self.position(earlier)) * self.slot_s

    def first_after(self, slot: int, positions: int) -> int:
        """The first slot that opens at least so many positions after this one."""
        period = _period(self.pattern)
        periods, rest = divmod(self.position(slot) + positions, period[-1])
        return periods * (len(period) - 1) + bisect_left(period, rest)

    def first_knowing(self, slot: int, delay_s: float) -> int:
        """The first slot that can know how this one's transmission went, which began so long after it."""
        return self.first_after(slot, 1 + math.floor(delay_s / self.slot_s + ROUNDING))

    def first_granted_after(self, slot: int) -> int:
        """The first slot whose grant can be sent after this one: a D or an S slot must lie between them."""
        later = slot + 1
        while self.uplink_share < 1 and self.position(later) - self.position(slot) == later - slot:
            later += 1
        return later


@cache
def _period(pattern: str) -> list[int]:
    """The positions of the U slots in the shortest period, and of the next period's first."""
    kinds = pattern.replace("S", "D")
    length, first = (kinds * 2).index(kinds, 1), kinds.index("U")
    return [place for place in range(length + 1) if kinds[(first + place) % len(kinds)] == "U"]
