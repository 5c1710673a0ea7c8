"""How a kind of message is declared."""

from collections.abc import Callable
from typing import NamedTuple

# Topics. A round's two are numbered in their order, and a slot's own messages count down from OWN.
DECISIONS, FEEDBACK, CHANNELS, BRIEFS, OWN = 1, 0, -2, -4, -6


class Sizes(NamedTuple):
    rx: int
    tx: int
    bits: int
    codewords: int


class Field(NamedTuple):
    part: str  # in the ledger
    item: Callable[[Sizes], tuple[int, int]] = lambda _: (1, 1)  # its bytes, and its scalars


class Kind(NamedTuple):
    number: int
    name: str
    topic: int
    fields: tuple[Field, ...]
