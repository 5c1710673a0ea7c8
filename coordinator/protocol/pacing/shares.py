"""Without a barrier: each station's newest share of f_q, and which of their sums can show convergence."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Knowledge(NamedTuple):
    """What a station held during one round."""

    lacked_nothing: bool = False  # within its bound, and not after a loss
    oldest_round: int = 0  # of its peers' decisions


class Share(NamedTuple):
    value: float
    stale_views: int
    knowledge: Knowledge


class Shares:
    def __init__(self, stations: int) -> None:
        self._stations = stations
        self.newest: dict[int, Share] = {}
        self._is_sound = [False]  # of the start, and of each sum

    def add_up(self, among: Sequence[int]) -> tuple[float | None, bool, bool]:
        """Their sum if there is any, whether one rests on stale views, and whether every station gave one."""
        shares = [self.newest[station] for station in among if station in self.newest]
        is_whole = len(shares) == self._stations
        self._is_sound.append(is_whole and all(own.knowledge.lacked_nothing for own in shares))
        f_q = math.fsum(own.value for own in shares) if shares else None
        return f_q, any(own.stale_views for own in shares), is_whole

    def round_to_compare(self) -> int | None:
        """With the latest sum. Stations settle on old news too, so news must have gone both ways since."""
        if not self._is_sound[-1]:
            return None
        before = len(self._is_sound) - 2
        lag = max(before - min(own.knowledge.oldest_round for own in self.newest.values()), 0)
        earlier = max(before - 2 * lag, 0)
        return earlier if self._is_sound[earlier] else None
