"""How a run speaks to its stations without knowing where they are."""

from collections.abc import Callable, Collection, Generator, Sequence
from dataclasses import dataclass
from types import GeneratorType
from typing import Any, TypeVar, cast


@dataclass(slots=True)
class Call:
    step: str  # see agents/hosting/host.py, and runtimes/air_host.py for those of the air
    common: Sequence[Any]  # arguments for every station
    each: Sequence[Any]  # one argument for each station; None skips it
    # Of a call that is too large to keep for a replay: makes `each` again, for these stations alone.
    remake: Callable[[Collection[int]], Sequence[Any]] | None = None


Result = TypeVar("Result")
# Yields calls, and is sent the stations' replies to each.
Conversation = Generator[Call, list[Any], Result]


def answered(answer: Result | Conversation[Result]) -> Conversation[Result]:
    """What the air says, whether it knows at once or has to ask the hosts."""
    if isinstance(answer, GeneratorType):
        return cast(Result, (yield from answer))
    return cast(Result, answer)
