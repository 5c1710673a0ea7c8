"""The scenario's keys for hosting."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator

from cellfp.keys.sections import Section, key


def port_range(ports: str | None) -> range:
    """Without any, port 0, for which the system picks one."""
    if ports is None:
        return range(1)
    ends = re.fullmatch(r"([0-9]{1,5}) *- *([0-9]{1,5})", ports)
    if not ends or not 0 < int(ends[1]) <= int(ends[2]) < 2**16:
        raise ValueError('write the first and the last port, from 1 to 65535, as in "20000-20099"')
    return range(int(ends[1]), int(ends[2]) + 1)


def _checked_ports(ports: str) -> str:
    port_range(ports)
    return ports


class Runtime(Section):
    """How stations are hosted. No result depends on these keys."""

    stations_per_actor: int = key(1, "Stations that share one Ray actor, to save memory.", ge=1)
    transport: Literal["auto", "socket", "calls"] = key(
        "auto", "How phases reach the actors. `auto` tries sockets and falls back to Ray calls."
    )
    ports: Annotated[str, AfterValidator(_checked_ports)] | None = key(
        None, "Where actors listen for their coordinator, as `20000-20099`. Left out: any free port."
    )
    groups: int = key(
        0, "Most groups of actors that share the runs; 0 takes as many as are worth starting.", ge=0
    )
    processes: int = key(
        0, "Runs at once under `inline`, here or on a cluster; 0 takes one for each core.", ge=0
    )
