"""The arrays that a caller hands to `solve`: checked, and scaled so that noise and the power limit are 1."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.readers import values
from cellfp.readers.arrays.headers import shape_text

POWER_ROUNDING = 1e-2  # of the limit: beams from a bisection often overshoot a little, and are scaled down
UNITS_MEND = "Channels are amplitudes, and max_power and noise_power are linear powers in one unit."


@dataclass(frozen=True, eq=False)
class Problem:
    """One slot. No array shares memory with the caller's."""

    channels: Complexes  # (stations, users, rx, tx)
    serving: Integers  # (users,): -1 for a user whom nobody serves
    weights: Reals  # (users,)
    start: Complexes | None  # (users, tx), with no row longer than 1
    amplitude: float  # a beamformer times this is in the caller's units
    warnings: list[str]


def check_problem(
    channels: ArrayLike,
    serving: ArrayLike,
    weights: ArrayLike,
    max_power: ArrayLike = 1.0,
    noise_power: ArrayLike = 1.0,
    start: ArrayLike | None = None,
) -> Problem:
    amplitude = math.sqrt(_power("max_power", max_power))
    noise_amplitude = math.sqrt(_power("noise_power", noise_power))
    ids = _numbers("serving", serving)
    links = _channels(_numbers("channels", channels), ids)
    stations, users, _, tx = links.shape
    cells = values.checked_serving(
        "serving", values.one_for_each_user("serving", ids, users), stations, 0, "pass serving - 1"
    )
    priorities = values.one_for_each_user("weights", _numbers("weights", weights), users)
    values.checked_weights("weights", priorities)

    gains_db = values.link_gains_db(links[np.newaxis])
    budget_db = 20 * (math.log10(amplitude) - math.log10(noise_amplitude))
    warnings = values.link_warnings("channels", gains_db, cells)
    warnings += values.snr_warnings("channels", gains_db.max(axis=0) + budget_db, UNITS_MEND)
    links *= amplitude / noise_amplitude
    beams = None if start is None else _start(_numbers("start", start), cells, tx, amplitude)
    return Problem(links, cells, priorities, beams, amplitude, warnings)


def _numbers(name: str, value: ArrayLike) -> NDArray[Any]:
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Fill them in, as with {name}.filled(0).")
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:  # ragged lists, or a tensor on a GPU
        raise InputError(f"{name} is not an array of numbers ({error}). Pass a NumPy array.") from None
    if array.dtype.kind not in "iufc":
        found = f"values of type {array.dtype}" if array.ndim else type(value).__name__
        raise InputError(f"{name} must hold numbers, not {found}.")
    return array


def _power(name: str, value: ArrayLike) -> float:
    array = _numbers(name, value)
    if array.size != 1 or array.dtype.kind == "c":
        raise InputError(f"{name} must be one real number, which holds for the whole network.")
    power = float(array.reshape(()))
    if not 0 < power < math.inf:
        raise InputError(f"{name} is {power:g}. Give a finite, linear power above zero, not a level in dB.")
    return power


def _channels(array: NDArray[Any], serving: NDArray[Any]) -> Complexes:
    found = f"channels is {shape_text(array.shape)}"
    if not 2 <= array.ndim <= 4 or array.size == 0:
        raise InputError(f"{found}. Give it the shape (stations, users, rx, tx), with no axis empty.")
    if array.ndim < 4 and 1 < serving.size == len(array) and not serving.any():
        raise InputError(
            f"{found}, and its first axis could be the users of one station. "
            "Give it all four axes: (stations, users, rx, tx)."
        )
    # MATLAB drops trailing axes of length one.
    stations, users, rx, tx = (*array.shape, 1, 1)[:4]
    if users != serving.size:
        raise InputError(
            f"{found}, which is {users:,} users, but serving has {serving.size:,} entries. "
            "The axes are (stations, users, rx, tx): reorder them with numpy.transpose."
        )
    if excesses := limits.excesses(stations, users, rx, tx):
        raise InputError(f"{found}: {'; '.join(excesses)}. The axes are (stations, users, rx, tx).")
    limits.check_unpacked_size(f"channels ({shape_text(array.shape)})", array.size)
    values.refuse_decibels("channels", array, "Pass 10 ** (channels / 20), times any fading.")
    values.require_finite("channels", array)
    return np.array(array, dtype=np.complex128, order="C").reshape(stations, users, rx, tx)


def _start(array: NDArray[Any], serving: Integers, tx: int, amplitude: float) -> Complexes:
    shape = (len(serving), tx)
    is_that_vector = 1 in shape and array.size == max(shape) == max(array.shape, default=1)
    if array.shape != shape and not is_that_vector:
        mend = "Transpose it." if array.shape == shape[::-1] else "Give a row of zeros for a silent user."
        raise InputError(f"start is {shape_text(array.shape)}, not users x tx = {shape_text(shape)}. {mend}")
    values.require_finite("start", array)
    beams = np.array(array, dtype=np.complex128, order="C").reshape(shape)
    with np.errstate(over="ignore", invalid="ignore"):
        beams /= amplitude
        shares = np.square(np.abs(beams)).sum(axis=1)
    name = "start's power, as a share of max_power,"
    values.refuse_any(name, shares, ~(shares <= 1 + POWER_ROUNDING), "Scale that row down to the limit.")
    values.refuse_any(
        name, shares, (shares > 0) & (serving == values.NOBODY), "Nobody serves that user: make its row zero."
    )
    beams /= np.sqrt(np.maximum(shares, 1.0))[:, np.newaxis]
    return beams
