"""Which number of rounds is best, where rounds take time."""

from dataclasses import dataclass

from cellfp.results.entry import Entry
from cellfp.results.points import ROUNDING, ROUNDS, Series, gain, merit
from cellfp.results.words import listed


@dataclass(frozen=True)
class Best:
    entry: Entry
    is_clear: bool  # above each neighbour by more than the paired interval
    is_flat: bool  # every number of rounds gives the same
    remark: str

    @property
    def rounds(self) -> int:
        return _rounds(self.entry)


def best_of(series: Series, algorithm: str) -> Best:
    """The highest mean log-utility; of equals, the fewest rounds."""
    entries = sorted(series.entries(algorithm), key=_rounds)
    utilities = list(map(merit, entries))
    place = next(i for i, utility in enumerate(utilities) if utility >= max(utilities) - ROUNDING)
    best = entries[place]
    if max(utilities) - min(utilities) <= ROUNDING:
        return Best(best, False, True, "rounds change nothing")
    neighbours = [entries[i] for i in (place - 1, place + 1) if 0 <= i < len(entries)]
    rivals = [str(_rounds(entry)) for entry in neighbours if not gain(best, entry).is_clear]
    remarks = []
    if best["drops"] == 1:
        remarks.append("one drop, so no interval")
    elif rivals:
        remarks.append(f"not clearly better than {listed(rivals).replace(' and ', ' or ')}")
    if len(neighbours) == 1:
        remarks.append("the most tried" if place else "the fewest tried")
    return Best(best, not rivals, False, "; ".join(remarks))


def _rounds(entry: Entry) -> int:
    return int(entry["sweep"][ROUNDS])
