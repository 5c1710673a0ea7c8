"""The sections that only some algorithms read."""

from typing import Literal

from cellfp.keys.sections import Section, key
from cellfp.keys.units import Decibels


class Wmmse(Section):
    """The `wmmse` and `wmmse-frugal` schedulers."""

    start: Literal["power-control", "random"] = key(
        "power-control",
        "Each user's strongest beam at the default powers of `uncoordinated`; or the paper's random beams, "
        "at full power, which end much lower after 20 rounds or more but can lead after 2 to 5.",
    )


class Priced(Section):
    """The `priced` scheduler."""

    replay_slots: int = key(
        16,
        "A slot starts from the decision of this many slots before, if the channels are still much the same; "
        "0 never does.",
        ge=0,
        le=1000,
    )


class Uncoordinated(Section):
    """Fractional power control for the `uncoordinated` scheduler."""

    compensation: float = key(
        0.35, "3GPP's alpha: the share of path loss, in dB, that power makes up for.", ge=0, le=1
    )
    full_power_snr: Decibels = key(
        "10 dB", "Users with at most this SNR per antenna at full power use full power.", ge=-300, le=300
    )
