"""The sections that only some algorithms read."""

from typing import Annotated, Literal

from pydantic import Field

from cellfp.scenario.keys import File, Section, key
from cellfp.scenario.units import Decibels

MOST_CODEWORDS = 2**16  # with all their power levels


class Codebook(Section):
    """Discrete beamformers and powers for `fp`. The other algorithms stay continuous."""

    kind: Literal["none", "dft", "random", "3gpp-two-port", "file"] = key(
        "none", "Where the codewords come from. `none` leaves the beams continuous."
    )
    size: int = key(16, "Codewords of a `dft` or `random` codebook.", ge=1, le=MOST_CODEWORDS)
    file: File | None = key(None, "For kind `file`: a .npy, .npz or .mat array with a codeword in each row.")
    variable: str | None = key(None, "The array's name, where the file holds several.")
    power_levels: list[Annotated[Decibels, Field(ge=-300, le=0)]] | None = key(
        None,
        "Each codeword is offered at these levels against the power limit. "
        "With one user antenna they need no `kind`.",
        min_length=1,
    )
    search: Literal["exact", "nearest"] = key(
        "exact", "Try every codeword, or take the nearest to the continuous beam, which can lower f_o."
    )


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
