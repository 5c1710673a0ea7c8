"""The arrays that a caller hands in: checked, and scaled so that noise and the power limit are 1."""

import math
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellfp.base.arrays import Complexes, Integers, Reals
from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.readers import values
from cellfp.readers.arrays.headers import shape_text
from cellfp.readers.supplied import about

POWER_ROUNDING = 1e-2  # of the limit: beams from a bisection often overshoot a little, and are scaled down
BATCH_MEND = (
    "If it holds samples, give `score` or `solve_many` all five axes, (samples, stations, users, rx, tx)"
)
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
    start_name: str = "start",
    is_sample: bool = False,
) -> Problem:
    amplitude = math.sqrt(_power("max_power", max_power))
    noise_amplitude = math.sqrt(_power("noise_power", noise_power))
    ids = _numbers("serving", serving)
    array = _numbers("channels", channels)
    links = _channels(array, ids)
    stations, users, _, tx = links.shape
    cells = values.checked_serving(
        "serving", values.one_for_each_user("serving", ids, users), stations, 0, "pass serving - 1"
    )
    priorities = values.one_for_each_user("weights", _numbers("weights", weights), users)
    values.checked_weights("weights", priorities)

    warnings = [] if is_sample else _batch_warnings(array.shape, cells)
    gains_db = values.link_gains_db(links[np.newaxis])
    budget_db = 20 * (math.log10(amplitude) - math.log10(noise_amplitude))
    warnings += values.link_warnings("channels", gains_db, cells)
    warnings += values.snr_warnings("channels", gains_db.max(axis=0) + budget_db, UNITS_MEND)
    links *= amplitude / noise_amplitude
    beams = None if start is None else _beams(start_name, _numbers(start_name, start), cells, tx, amplitude)
    return Problem(links, cells, priorities, beams, amplitude, warnings)


def has_samples(channels: ArrayLike) -> bool:
    return _numbers("channels", channels).ndim > 4


class Problems:
    """Slots behind an axis of samples. Each is copied only when it is asked for."""

    def __init__(
        self,
        channels: ArrayLike,
        serving: ArrayLike,
        weights: ArrayLike,
        max_power: ArrayLike,
        noise_power: ArrayLike,
        beamformers: ArrayLike | None = None,
        is_batch: bool = True,
    ) -> None:
        self.channels, self._is_batch = _numbers("channels", channels), is_batch
        self._powers = _power("max_power", max_power), _power("noise_power", noise_power)
        self._beams: Any = None if beamformers is None else _numbers("beamformers", beamformers)
        self._as_given = self.channels
        if not is_batch:
            self.channels, self._as_given, self._beams = (
                _channels(self.channels, _numbers("serving", serving))[None],
                self.channels[None],
                [self._beams],
            )
        if self.channels.ndim != 5 or not self.channels.size:
            raise InputError(
                f"channels is {shape_text(self.channels.shape)}. Give it the shape "
                "(samples, stations, users, rx, tx), with no axis empty."
            )
        count, _, users, *_ = self.channels.shape
        if is_batch and beamformers is not None and self._beams.shape[:2] != (count, users):
            raise InputError(
                f"beamformers is {shape_text(self._beams.shape)}, but channels has {count:,} samples "
                f"of {users:,} users. Give it the shape (samples, users, tx)."
            )
        self._serving, self._weights = self._each("serving", serving), self._each("weights", weights)

    def check(self) -> list[str]:
        """Refuses the first bad sample. Returns the warnings of the first doubtful one."""
        first, doubtful = list[str](), 0
        for number in range(len(self.channels)):
            if own := self.checked(number).warnings:
                first, doubtful = (
                    first or [f"sample {number}: " * self._is_batch + text for text in own],
                    doubtful + 1,
                )
        return [text + f" {doubtful - 1:,} more samples are doubtful." * (doubtful > 1) for text in first]

    def checked(self, number: int) -> Problem:
        beams = None if self._beams is None else self._beams[number]
        own = self._as_given[number], self._serving[number], self._weights[number]
        with about(f"sample {number}") if self._is_batch else nullcontext():
            return check_problem(*own, *self._powers, beams, "beamformers", self._is_batch)

    def unchecked(self, number: int) -> Problem:
        """After `check`."""
        amplitude, noise_amplitude = map(math.sqrt, self._powers)
        channels = np.asarray(self.channels[number], np.complex128) * (amplitude / noise_amplitude)
        serving, weights = (
            self._serving[number].real.astype(np.int64),
            self._weights[number].real.astype(float),
        )
        return Problem(channels, serving, weights, None, amplitude, [])

    def _each(self, name: str, value: ArrayLike) -> NDArray[Any]:
        """(samples, users)"""
        array, (count, _, users, *_) = _numbers(name, value), self.channels.shape
        if array.shape == (count, users):
            return array
        if array.size != users or max(array.shape, default=1) != users:
            raise InputError(
                f"{name} is {shape_text(array.shape)}, but channels has {count:,} samples of "
                f"{users:,} users. Give one value for each user, or a row of those for each sample."
            )
        return np.broadcast_to(array.ravel(), (count, users))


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
        could_be_batch = serving.size in (rx, stations * rx, stations * users)
        raise InputError(
            f"{found}, which is {users:,} users, but serving has {serving.size:,} entries. "
            "The axes are (stations, users, rx, tx): reorder them with numpy.transpose."
            + f" {BATCH_MEND}."
            * could_be_batch
        )
    if excesses := limits.excesses(stations, users, rx, tx):
        raise InputError(f"{found}: {'; '.join(excesses)}. The axes are (stations, users, rx, tx).")
    limits.check_unpacked_size(f"channels ({shape_text(array.shape)})", array.size)
    values.refuse_decibels("channels", array, "Pass 10 ** (channels / 20), times any fading.")
    values.require_finite("channels", array)
    return np.array(array, dtype=np.complex128, order="C").reshape(stations, users, rx, tx)


def _batch_warnings(shape: tuple[int, ...], serving: Integers) -> list[str]:
    """Where the first axis of one network could be samples. It is refused if axes are left out too."""
    stations, users, *antennas = shape
    needed = int(serving.max()) + 1
    if antennas[:1] == [users] and (stations > users or stations == users == needed > 1 == len(antennas)):
        batch = (*shape, 1, 1)[:5]  # each link of a square network
    elif stations > needed == 1:
        batch = (stations, 1, *shape[1:], 1, 1)[:5]  # of one cell
    else:
        return []
    doubt = (
        f"channels is {shape_text(shape)}, and its first axis could be {stations:,} stations or "
        f"{stations:,} samples. {BATCH_MEND}: channels.reshape{batch}."
    )
    if len(shape) == 4:
        return [f"{doubt} It was read as stations, of which only the first {needed:,} can serve anybody."]
    doubt += f" For one network, give all four: channels.reshape{(*shape, 1, 1)[:4]}."
    if stations > users:
        raise InputError(doubt)
    return [f"{doubt} It was read as one network."]


def _beams(what: str, array: NDArray[Any], serving: Integers, tx: int, amplitude: float) -> Complexes:
    shape = (len(serving), tx)
    is_that_vector = 1 in shape and array.size == max(shape) == max(array.shape, default=1)
    if array.shape != shape and not is_that_vector:
        mend = "Transpose it." if array.shape == shape[::-1] else "Give a row of zeros for a silent user."
        raise InputError(f"{what} is {shape_text(array.shape)}, not users x tx = {shape_text(shape)}. {mend}")
    values.require_finite(what, array)
    beams = np.array(array, dtype=np.complex128, order="C").reshape(shape)
    with np.errstate(over="ignore", invalid="ignore"):
        beams /= amplitude
        shares = np.square(np.abs(beams)).sum(axis=1)
    name = f"the power of {what}, as a share of max_power,"
    values.refuse_any(name, shares, ~(shares <= 1 + POWER_ROUNDING), "Scale that row down to the limit.")
    values.refuse_any(
        name, shares, (shares > 0) & (serving == values.NOBODY), "Nobody serves that user: make its row zero."
    )
    beams /= np.sqrt(np.maximum(shares, 1.0))[:, np.newaxis]
    return beams
