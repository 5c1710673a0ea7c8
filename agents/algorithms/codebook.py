"""The scenario's keys for a codebook (48)."""

from typing import Annotated, Literal

from pydantic import Field

from cellfp.agents.interface.algorithm import Settings
from cellfp.keys.sections import File, key
from cellfp.keys.units import Decibels

MOST_CODEWORDS = 2**16  # with all their power levels


class Codebook(Settings):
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
