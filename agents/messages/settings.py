"""The scenario's keys for what packets hold."""

from typing import Literal

from cellfp.keys.sections import Section, key
from cellfp.keys.units import BitRate, Share


class Messages(Section):
    """What packets hold, for every algorithm."""

    bits: Literal[64, 32, 16] = key(64, "Bits for each real number.")
    threshold: Share = key("0%", "Send only a header while no vector has changed by more than this.")
    feedback: Literal["receivers", "prices"] = key(
        "receivers",
        "Stations send Y; or each peer a price matrix for each of its users, which needs no channels.",
    )
    channels: Literal["free", "sent"] = key(
        "free",
        "The channels that a peer measures are known at once; or they travel in packets, at each sounding.",
    )
    budget: BitRate | None = key(
        None,
        "The most that a site sends to other sites. [`pipelined` keeps to it](schedulers.md#briefs).",
        gt=0,
    )
