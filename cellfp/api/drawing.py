"""A scenario's networks as arrays."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cellfp.base.arrays import Complexes, Integers
from cellfp.errors import CellfpWarning
from cellfp.keys import limits
from cellfp.scenario.loading import load_scenario
from cellfp.scenario.sweep import Point
from cellfp.study.earlier_work.resuming import Source
from cellfp.study.export import drop_arrays, powers_w
from cellfp.study.inputs import resolve


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """What `draw` gives, ready for `solve_many` and `score`.

    Attributes:
        channels: (drops, stations, users, rx, tx) complex amplitudes, with the path loss.
        serving: (drops, users): each user's station from 0, or -1 for none.
        max_power: A user's power limit over the band, in watts.
        noise_power: The noise on one station antenna over the band, in watts.
    """

    channels: Complexes
    serving: Integers
    max_power: float
    noise_power: float


def draw(scenario: Source, overrides: Mapping[str, Any] | None = None) -> Samples:
    """The true channels of each drop as its first slot opens, the same that `run` would meet.

    Of several subbands it gives the middle one. A sweep is left out.

    Args:
        scenario: A path, a shipped name, or a mapping with the file's keys.
        overrides: Dotted keys and their values, such as {"drops": 1000}.
    """
    loaded = load_scenario(scenario, overrides)
    inputs, subbands = resolve(loaded, Point({}, loaded.scenario)), loaded.scenario.radio.subbands
    notes = [f"these are the channels of subband {subbands // 2} alone, of {subbands}."] * (subbands > 1)
    for warning in (*inputs.warnings, *notes):
        warnings.warn(warning, CellfpWarning, stacklevel=2)
    arrays = drop_arrays(loaded.scenario, inputs, limits.ARRAY_BYTES, is_one_sample=True)
    return Samples(arrays["H"][:, 0], arrays["serving"], **powers_w(loaded.scenario))
