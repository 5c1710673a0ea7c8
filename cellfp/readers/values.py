"""Checks on the numbers of a network, whether they come from a file or from a caller."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellfp.base.arrays import Complexes, Flags, Integers, Reals
from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.readers.arrays.headers import shape_text

NOBODY = -1
PLAUSIBLE_SNR_DB = (-30.0, 75.0)
COMPUTABLE_SNR_DB = (-1000.0, 1000.0)  # beyond these, products of powers leave double precision
COMPUTABLE_WEIGHT = (1e-100, 1e100)
MOST_USERS_NAMED = 5


def refuse_any(name: str, array: NDArray[Any], wrong: Flags, mend: str) -> None:
    """Name the first wrong entry, by its index."""
    if wrong.any():
        index = tuple(int(i) for i in np.unravel_index(wrong.argmax(), wrong.shape))
        others = int(wrong.sum()) - 1
        raise InputError(
            f"{name} has {array[index]:g} at index {list(index)}, counting from 0"
            + (f" (and {others:,} more like it)" if others else "")
            + f". {mend}"
        )


def require_finite(name: str, array: NDArray[Any]) -> None:
    refuse_any(name, array, ~np.isfinite(array), "Every value must be finite.")


def refuse_decibels(name: str, channels: NDArray[Any], mend: str) -> None:
    if channels.dtype.kind != "c" and (channels < -1).any() and not (channels > 0).any():
        raise InputError(f"{name} is real and negative, so it holds gains in dB, not amplitudes. {mend}")


def one_for_each_user(name: str, array: NDArray[Any], users: int) -> Reals:
    """A row, a column or a plain vector of real numbers."""
    if array.size != users or max(array.shape, default=1) != users:
        raise InputError(
            f"{name} is {shape_text(array.shape)}, but the channels have {users:,} users. "
            "Give one value for each user, and check the order of the channels' axes."
        )
    vector = array.reshape(users)
    require_finite(name, vector)
    refuse_any(name, vector, vector.imag != 0, "Give real numbers.")
    return np.array(vector.real, dtype=np.float64)


def checked_weights(name: str, weights: Reals) -> Reals:
    refuse_any(name, weights, weights < 0, "A weight is zero or more.")
    if not weights.any():
        raise InputError(f"{name}: all weights are zero, so every schedule is as good. Give one above zero.")
    low, high = COMPUTABLE_WEIGHT
    if not low <= weights.max() <= high:
        raise InputError(f"{name}: the largest weight is {weights.max():g}. Scale the weights towards 1.")
    return weights


def checked_serving(name: str, ids: Reals, stations: int, first_id: int, from_one: str) -> Integers:
    """Stations from 0. `from_one` is the mend for ids that turn out to count from 1."""
    last_id = first_id + stations - 1
    refuse_any(name, ids, ids != np.round(ids), "A station's id is a whole number.")
    mend = f"The {stations:,} stations have the ids {first_id} to {last_id}, and {first_id - 1} means nobody."
    if first_id == 0 and ids.max() == stations:
        mend += f" These ids seem to count from 1: {from_one}."
    refuse_any(name, ids, (ids < NOBODY) | (ids > last_id), mend)
    serving = np.maximum(ids.astype(np.int64) - first_id, NOBODY)
    if (serving == NOBODY).all():
        raise InputError(f"{name}: no user has a station. {mend}")
    check_cell_sizes(name, serving)
    return serving


def check_cell_sizes(name: str, serving: Integers) -> None:
    sizes = np.bincount(serving[serving != NOBODY])
    if sizes.max() > limits.USERS_IN_A_CELL:
        raise InputError(
            f"{name}: station {sizes.argmax()} serves {sizes.max():,} users, "
            f"past the limit of {limits.USERS_IN_A_CELL:,}. Use fewer users."
        )


def link_gains_db(channels: Complexes) -> Reals:
    """Mean power of each link, (stations, users), from (times, stations, users, rx, tx); -inf for none."""
    magnitudes = np.abs(channels)
    # Dividing by the peak first keeps the squares of extreme amplitudes finite.
    peak = float(magnitudes.max()) or 1.0
    magnitudes /= peak
    power = np.square(magnitudes, out=magnitudes).mean(axis=(0, 3, 4))
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power) + 20 * math.log10(peak))


def unserved_warnings(name: str, serving: Integers) -> list[str]:
    return _zero_rate(name, "there is no serving station", serving == NOBODY)


def link_warnings(name: str, gains_db: Reals, serving: Integers | None) -> list[str]:
    """Users who can have no rate, and serving stations that look shifted by one."""
    if np.isneginf(gains_db).all():
        raise InputError(f"{name}: all channels are zero, so no user can be heard. Check how they were made.")
    strongest = gains_db.argmax(axis=0)
    if serving is None:
        serving = strongest
        check_cell_sizes(name, serving)
    unheard = (serving != NOBODY) & np.isneginf(gains_db[serving, np.arange(len(serving))])
    warnings = unserved_warnings(name, serving)
    warnings += _zero_rate(name, "the channel to the serving station is all zero", unheard)
    for shift, first_id in ((-1, 1), (1, 0)):
        agreeing = int((serving + shift == strongest).sum())
        if agreeing > len(serving) / 2 and (serving != (0 if first_id else len(gains_db) - 1)).all():
            warnings.append(
                f"{name}: {agreeing} of {len(serving)} users would have their strongest station "
                f"if the serving ids counted from {first_id}. Check where they start."
            )
    return warnings


def snr_warnings(name: str, best_snr_db: Reals, mend: str) -> list[str]:
    """A slip in units moves every user's SNR at its strongest station, so the median shows it."""
    heard = best_snr_db[~np.isneginf(best_snr_db)]
    typical, highest = float(np.median(heard)), float(heard.max())
    if not COMPUTABLE_SNR_DB[0] <= highest <= COMPUTABLE_SNR_DB[1]:
        raise InputError(f"{name}: an SNR of {highest:.0f} dB is beyond what can be computed. {mend}")
    if PLAUSIBLE_SNR_DB[0] <= typical <= PLAUSIBLE_SNR_DB[1]:
        return []
    return [f"{name}: the median user's SNR is {typical:.0f} dB, which suggests a slip in units. {mend}"]


def _zero_rate(name: str, reason: str, flags: Flags) -> list[str]:
    users = np.flatnonzero(flags)
    more = f" and {len(users) - MOST_USERS_NAMED:,} more" if len(users) > MOST_USERS_NAMED else ""
    named = f"user{'s' * (len(users) > 1)} {', '.join(map(str, users[:MOST_USERS_NAMED]))}{more}"
    return [f"{name}: {reason} for {named}, whose rate is therefore 0."] if len(users) else []
