"""How a run speaks to its stations without knowing where they are."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar


@dataclass(slots=True)
class Call:
    step: str  # see agents.host
    common: Sequence[Any]  # arguments for every station
    each: Sequence[Any]  # one argument for each station; None skips it


Result = TypeVar("Result")
# Yields calls, and is sent the stations' replies to each.
Conversation = Generator[Call, list[Any], Result]
