"""Waiting for a cluster without silence."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

SLOW_S = 15.0  # when a wait is first spoken of
REPEAT_S = 60.0
POLL_S = 1.0  # a lost node closes no connection, so Ray is asked this often
ANSWER_S = 900.0  # a phase of many packed stations, with compilation


class Voice(NamedTuple):
    say: Callable[[str], None]  # news of the moment
    warn: Callable[[str], None]  # what runtime.json keeps too


class Lost(Exception):
    """A process or a node died, or stopped answering."""


class Wait:
    def __init__(self, say: Callable[[str], None], limit_s: float = math.inf) -> None:
        self._say, self._limit_s = say, limit_s
        self.begin()

    def begin(self) -> None:
        self._began, self._speak_after_s = time.monotonic(), SLOW_S

    @property
    def so_far_s(self) -> float:
        return time.monotonic() - self._began

    def go_on(self, awaited: str) -> None:
        if (waited_s := self.so_far_s) > self._limit_s:
            raise Lost(f"no answer within {self._limit_s:.0f} s")
        if waited_s >= self._speak_after_s:
            self._speak_after_s = waited_s + REPEAT_S
            self._say(f"Waiting for {awaited} ({waited_s:.0f} s so far).")
