"""While a study runs: for each algorithm with rounds, its f_q in a recent slot and its bytes so far."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.table import Table
from rich.text import Text

from cellfp.coordinator.protocol.tally import SlotRecord
from cellfp.results.words import BYTE_UNITS, counted, printable, rounded, with_unit

BARS, ASCII_BARS = "▁▂▃▄▅▆▇█", "_.-=^"
MOST_BARS = 20
WIDEST_NAME = 18


class Latest(NamedTuple):
    slot: int
    rounds: int
    f_q: list[float]  # of the rounds that have one
    bytes_so_far: int

    def change(self) -> str:
        ends = [*self.f_q[:1], *self.f_q[1:][-1:]]
        return " to ".join(map(rounded, ends)) or "unknown"


class RoundsView:
    def __init__(self) -> None:
        self._latest: dict[str, Latest] = {}
        self._told: set[str] = set()
        self.lacks_earlier_slots = False  # those that were resumed or reused

    def add(self, algorithm: str, records: Sequence[SlotRecord]) -> None:
        before, last = self._latest.get(algorithm), records[-1]
        sent = sum(record["bytes_sent"] for record in records) + (before.bytes_so_far if before else 0)
        _, _, f_q, *_ = last["by_round"]
        latest = Latest(last["slot"], last["rounds"], [value for value in f_q if value is not None], sent)
        self._latest = self._latest | {algorithm: latest}  # a new one, since another thread draws it

    def lines(self, only_new: bool) -> Iterator[str]:
        for name, own in self._latest.items():
            if not (only_new and name in self._told):
                self._told.add(name)
                yield (
                    f"  {printable(name)}: f_q {own.change()} in {counted(own.rounds, 'round')} of slot "
                    f"{own.slot:,}; {with_unit(own.bytes_so_far, BYTE_UNITS)} {self._sent}"
                )

    def tables(self, encoding: str) -> list[Table]:
        """One, or none before the first slot."""
        table = Table(box=None, pad_edge=False)
        table.add_column("algorithm", no_wrap=True, max_width=WIDEST_NAME)
        table.add_column("f_q by round", no_wrap=True, style="cyan")
        for heading in ("first to last", "slot", self._sent):
            table.add_column(heading, no_wrap=True, justify="right")
        bars = BARS if BARS.encode(encoding, "ignore") else ASCII_BARS
        for name, own in self._latest.items():
            sent = with_unit(own.bytes_so_far, BYTE_UNITS)
            table.add_row(
                Text(printable(name)), sparkline(own.f_q, bars), own.change(), f"{own.slot:,}", sent
            )
        return [table] if table.rows else []

    @property
    def _sent(self) -> str:
        return "newly sent" if self.lacks_earlier_slots else "sent so far"


def sparkline(values: Sequence[float], bars: str = BARS) -> str:
    """The tallest bar is the highest value. The scale spans a tenth of it or more, so noise stays flat."""
    if not values:
        return ""
    count, high = min(len(values), MOST_BARS), max(values)
    span = max(high - min(values), abs(high) / 10) or 1
    shown = (values[round(place * (len(values) - 1) / max(count - 1, 1))] for place in range(count))
    return "".join(bars[-1 - round((high - value) / span * (len(bars) - 1))] for value in shown)
