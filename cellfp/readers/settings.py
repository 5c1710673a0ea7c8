"""The scenario's keys for the user's channel files."""

from typing import Annotated, Literal

from pydantic import Field

from cellfp.keys.sections import File, Section, key
from cellfp.keys.units import Decibels

Names = str | Annotated[list[str], Field(min_length=1)]
GainScale = Literal["gain-db", "loss-db", "linear"]


class Channels(Section):
    """Channels or gains from the user's files."""

    file: File | Annotated[list[File], Field(min_length=1)] | None = key(
        None,
        "A .npy, .npz or .mat file of channels. A list, or a name with `*`, gives one file for each drop.",
    )
    variable: Names | None = key(
        None,
        "The array's name, where the file holds several; `sim.H` is a struct's field. "
        "A list names one for each station.",
    )
    imaginary: Names | None = key(None, "The imaginary part's name, where `variable` is the real part.")
    axes: str | None = key(
        None, "The array's axes in order, such as `rx tx user station`; or `sionna` or `deepmimo`."
    )
    subcarrier: int | None = key(None, "The subcarrier to use, from 0, where there are several.", ge=0)
    time: int | None = key(
        None, "One time step for all slots, from 0. Left out, each slot takes the next step.", ge=0
    )
    serving: str | None = key(
        None,
        "The name of the array of serving stations, or of an association matrix. "
        "Left out, each user joins its strongest station.",
    )
    first_id: Literal[0, 1] | None = key(
        None, "The first station's id among the serving stations in a file: 1 for MATLAB's."
    )
    weights: str | None = key(None, 'The name of the array of weights, for `scheduling.weights = "fixed"`.')
    mean_gains: str | None = key(
        None,
        "The name of the array of each link's mean power gain, linear, by station and user. "
        "Left out, it is the mean of the file's channels.",
    )
    gains: File | None = key(
        None, "In place of `file`: a CSV, .npy, .npz or .mat file of gains, to which fading is added."
    )
    gains_are: GainScale | None = key(
        None, "Gains in dB, losses in dB, or linear power ratios. Left out, gains in dB or as a heading says."
    )
    offset: Decibels = key(
        "0 dB", "Added to the power of every channel or gain from a file.", ge=-300, le=300
    )
