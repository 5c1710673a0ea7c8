"""Holds stations for many runs and passes calls to them. Both runtimes are shells around it."""

import socket
import traceback
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from cellfp.agents.events import GrantRequest, Measurement, SlotEnd, SlotStart
from cellfp.agents.spec import StationSpec
from cellfp.agents.station import Station
from cellfp.base.codec import pack, unpack
from cellfp.errors import InputError, RunError

PHASES = {"receive", "transmit"}
# The other steps of a station, each given its own argument and then those that are common to all.
STEPS: dict[str, Callable[..., Any]] = {
    "measure": lambda station, own, slot: station.measure(Measurement(*own), slot),
    "open": lambda station, own: station.open(SlotStart(*own)),
    "observe": lambda station, own: station.observe(SlotStart(*own)),
    "decide": lambda station, own: station.decide(own),
    "misreport": lambda station, own: station.misreport(own),
    "grant": lambda station, own: station.grant(GrantRequest(*own)),
    "close": lambda station, own: station.close(SlotEnd(*own)),
    "snapshot": lambda station, _: station.snapshot(),
}


class Host:
    def __init__(self) -> None:
        self._runs: dict[int, list[Station | None]] = {}

    def call(self, run: int, step: str, common: Sequence[Any], each: Sequence[Any]) -> list[Any]:
        """`each` has one entry for each hosted station, and None skips a station."""
        if step in PHASES:  # apart from the rest, since * and strict each cost as much as a call
            round, now_s = common
            pairs: Any = zip(self._runs[run], each)  # noqa: B905
            if step == "receive":
                return [None if own is None else station.receive(own, round, now_s) for station, own in pairs]
            return [None if own is None else station.transmit(own, round, now_s) for station, own in pairs]
        if step == "step":
            return [own and station.step(*own) for station, own in zip(self._runs[run], each)]  # type: ignore[union-attr]  # noqa: B905
        if step in STEPS:
            pairs = zip(self._runs[run], each, strict=True)
            return [None if own is None else STEPS[step](station, own, *common) for station, own in pairs]
        stations = self._runs.setdefault(run, [None] * len(each))
        for place, own in enumerate(each):
            if own is not None:
                stations[place] = _install(*own) if step == "install" else None  # else "crash" or "remove"
        if step == "remove":
            del self._runs[run]
        return [None] * len(each)


class Callee(Protocol):
    def call(self, run: int, step: str, common: Sequence[Any], each: Sequence[Any]) -> list[Any]: ...


def answer(host: Callee, request: bytes) -> bytes:
    """A packed list of calls in; packed [the error's kind or None, its message or the replies] out."""
    try:
        return pack((None, [host.call(*call) for call in unpack(request)]))
    except Exception as error:
        return failure(error)


def failure(error: Exception) -> bytes:
    if isinstance(error, InputError | RunError):
        return pack(("InputError" if isinstance(error, InputError) else "RunError", str(error)))
    trace = "".join(traceback.format_exception(error))
    return pack(("RunError", f"a station on {socket.gethostname()} failed: {error!r}\n{trace}"))


def _install(spec: bytes, snapshot: bytes | None) -> Station:
    return Station(StationSpec.unpacked(spec), snapshot)
