"""The station that a spec asks for. All kinds take the calls of station.py."""

from cellfp.agents.spec import StationSpec
from cellfp.agents.station import Station
from cellfp.agents.subbands import WideStation

AnyStation = Station | WideStation


def assemble(spec: StationSpec, snapshot: bytes | None) -> AnyStation:
    return (WideStation if spec.subbands > 1 else Station)(spec, snapshot)
