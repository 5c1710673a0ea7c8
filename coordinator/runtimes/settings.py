"""The scenario's keys for hosting."""

from typing import Literal

from cellfp.keys.sections import Section, key


class Runtime(Section):
    """How stations are hosted. No result depends on these keys."""

    stations_per_actor: int = key(1, "Stations that share one Ray actor, to save memory.", ge=1)
    transport: Literal["auto", "socket", "calls"] = key(
        "auto", "How phases reach the actors. `auto` tries sockets and falls back to Ray calls."
    )
    processes: int = key(0, "Processes for independent runs under `inline`; 0 takes one for each core.", ge=0)
