"""The station that a spec asks for. All kinds take the calls of station.py."""

from cellfp.agents.mac.link_adaptation import AdaptingStation
from cellfp.agents.spec import StationSpec
from cellfp.agents.station import Station
from cellfp.agents.subbands import WideStation

AnyStation = Station | WideStation | AdaptingStation


def assemble(spec: StationSpec, snapshot: bytes | None) -> AnyStation:
    kind = WideStation if spec.subbands > 1 else Station
    return AdaptingStation(spec, kind, snapshot) if spec.adapts_links else kind(spec, snapshot)
