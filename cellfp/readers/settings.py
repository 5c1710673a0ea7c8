"""The scenario's keys for the user's channel files."""

from typing import Annotated, Literal

from pydantic import Field

from cellfp.keys.sections import File, Section, key
from cellfp.keys.units import Decibels


class Channels(Section):
    """Channels or gains from the user's files."""

    file: File | Annotated[list[File], Field(min_length=1)] | None = key(
        None,
        "A .npy, .npz or .mat file of channels. A list, or a name with `*`, gives one file for each drop.",
    )
    variable: str | Annotated[list[str], Field(min_length=1)] | None = key(
        None, "The channel array's name, where the file holds several. A list names one for each station."
    )
    axes: str | None = key(
        None, "The array's axes in order, such as `rx tx user station`; or `sionna` or `deepmimo`."
    )
    subcarrier: int | None = key(None, "The subcarrier to use, from 0, where there are several.", ge=0)
    time: int | None = key(
        None, "One time step for all slots, from 0. Left out, each slot takes the next step.", ge=0
    )
    serving: str | None = key(
        None, "The name of the array of serving stations. Left out, each user joins its strongest station."
    )
    first_id: Literal[0, 1] | None = key(
        None, "The first station's id among the serving stations in a file: 1 for MATLAB's."
    )
    weights: str | None = key(None, 'The name of the array of weights, for `scheduling.weights = "fixed"`.')
    gains: File | None = key(None, "In place of `file`: a CSV of gains in dB, to which fading is added.")
    offset: Decibels = key(
        "0 dB", "Added to the power of every channel or gain from a file.", ge=-300, le=300
    )
