"""A network from array files: the channels of `channels.file`, or the gains of `channels.gains`."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellfp.base.arrays import Complexes, Reals
from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.network.radio.given import Given
from cellfp.readers import values
from cellfp.readers.arrays.axes import in_our_order
from cellfp.readers.arrays.files import ArrayFile
from cellfp.readers.arrays.headers import shape_text
from cellfp.readers.arrays.real_channels import AS_GAINS, real_array_warnings
from cellfp.readers.arrays.serving_and_weights import (
    read_mean_gains,
    read_serving,
    read_weights,
    unused_warnings,
)
from cellfp.readers.arrays.variables import ArrayPlan, plan_array
from cellfp.readers.gain_scales import gains_in_db, scale_warnings
from cellfp.readers.settings import Channels
from cellfp.readers.supplied import Supplied, about, given_gains_db

WIDEST_FADE_DB = 20


def read_array_files(keys: Channels, subbands: int) -> Supplied:
    key = "channels.gains" if keys.gains else "channels.file"
    with about(key):
        files = [ArrayFile(path) for path in ([Path(keys.gains)] if keys.gains else _paths(keys.file or []))]
    plans = [plan_array(file, keys) for file in files]
    with about(key):
        _check_sizes(plans, keys, subbands)
    first = plans[0]
    warnings = []
    if not keys.serving:
        meanwhile = f"users join their {'own cell' if 'cell' in first.axes else 'strongest station'}"
        warnings += unused_warnings(first, "serving", "serv|assoc", meanwhile)
    drops: list[Given] = []
    for plan in plans:
        links, about_values = (
            _gains(plan, keys) if keys.gains else _channels(plan, keys, subbands, plan is first)
        )
        warnings += about_values
        for drop, given in enumerate(_with_users(links, plan, keys)):
            name = plan.label + (f", drop {drop}" if plan.sizes["drop"] > 1 else "")
            with about(key):
                warnings += values.link_warnings(name, given_gains_db(given), given.serving)
            drops.append(given)
    stations, users, _, _ = first.network
    return Supplied(
        first.label,
        stations,
        users,
        drops,
        given_gains_db(drops[0]).max(axis=0),
        warnings,
        first.doubts(),
        unused_weights=unused_warnings(first, "weights", "weight", "every weight is 1"),
    )


def _paths(written: str | list[str]) -> list[Path]:
    paths = []
    for path in map(Path, [written] if isinstance(written, str) else written):
        if "*" not in path.name:
            paths.append(path)
        elif matches := sorted(path.parent.glob(re.sub(r"\*+", "*", path.name)), key=_natural_order):
            paths += matches
        else:
            raise InputError(f"no file matches {path}. Check the pattern and its folder.")
    if len(set(paths)) < len(paths):
        twice = next(path for path in paths if paths.count(path) > 1)
        raise InputError(f"{twice} is named twice, so two drops would be the same. Remove one.")
    return paths


def _natural_order(path: Path) -> list[str]:
    """Puts drop2 before drop10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(30), path.name), path.name]


def _check_sizes(plans: list[ArrayPlan], keys: Channels, subbands: int) -> None:
    first = plans[0]
    for plan in plans:
        if plan.network != first.network:
            raise InputError(
                f"stations x users x rx x tx is {shape_text(first.network)} for {first.label}, "
                f"but {shape_text(plan.network)} for {plan.label}. All drops need the same sizes."
            )
    if excesses := limits.excesses(*first.network):
        raise InputError(
            f"{first.label}: {'; '.join(excesses)}. Check channels.axes, or use a smaller network."
        )
    steps = sum(plan.sizes["drop"] * (plan.sizes["time"] if keys.time is None else 1) for plan in plans)
    limits.check_unpacked_size(
        "all drops together", steps * (1 if keys.gains else subbands) * math.prod(first.network)
    )


def _pick(plan: ArrayPlan, axis: str, place: int | None) -> slice:
    size = plan.sizes[axis]
    if place is None and (size == 1 or axis == "time"):
        return slice(None)
    if place is None or place >= size:
        raise InputError(
            f"channels.{axis}: the {axis} axis of {plan.label} has length {size:,}. "
            f"Pick a place on it, from 0 to {size - 1}."
        )
    return slice(place, place + 1)


def _with_users(links: list[Given], plan: ArrayPlan, keys: Channels) -> list[Given]:
    nothing = [None] * len(links)
    with about("channels.serving"):
        serving = read_serving(plan, keys)
    with about("channels.weights"):
        weights = read_weights(plan, keys)
    with about("channels.mean_gains"):
        if means := read_mean_gains(plan, keys):
            links = [_with_mean_gains(drop, gains) for drop, gains in zip(links, means, strict=True)]
    return [
        replace(drop, serving=its_serving, weights=its_weights)
        for drop, its_serving, its_weights in zip(links, serving or nothing, weights or nothing, strict=True)
    ]


def _with_mean_gains(drop: Given, gains: Reals) -> Given:
    """Fading moves single links, but not the typical one. So a gap there is a slip in units or axes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps_db = np.abs(10 * np.log10(gains) - given_gains_db(drop))
    if np.mean(gaps_db > WIDEST_FADE_DB) > 0.5:
        raise InputError(
            f"most of them are over {WIDEST_FADE_DB} dB from the power of their channels. "
            "Give the mean of |h|^2, and not amplitudes, losses or decibels."
        )
    return replace(drop, gains=gains)


def _channels(
    plan: ArrayPlan, keys: Channels, subbands: int, is_first: bool
) -> tuple[list[Given], list[str]]:
    """For each drop, and warnings."""
    time, subcarrier = _pick(plan, "time", keys.time), _subcarriers(plan, keys, subbands)
    is_split = bool(plan.imaginary) or "part" in plan.axes
    warnings: list[str] = []

    def parts_in(name: str) -> Complexes:
        """(parts, drops, times, stations, cells, users, rx, tx, subbands)"""
        array, label = plan.file.read(name), plan.file.label(name)
        if array.dtype.kind == "c" and is_split:
            raise InputError(f'{label} is complex already. Remove channels.imaginary, or the axis "part".')
        if array.dtype.kind != "c" and not is_split:
            values.refuse_decibels(label, array, AS_GAINS)
            if is_first and not warnings:  # other drops and stations would only repeat it
                warnings.extend(real_array_warnings(plan, name, array))
        values.require_finite(label, array)
        picked = in_our_order(array, plan.axes, plan.array_sizes)[:, :, time, ..., subcarrier]
        return np.array(picked, dtype=np.complex128, order="C")

    stations = []
    with about("channels.file"):
        for place, name in enumerate(plan.names):
            parts = [*parts_in(name), *(parts_in(plan.imaginary[place]) if plan.imaginary else ())]
            stations.append(parts[0] + 1j * parts[1] if is_split else parts[0])
    channels = np.concatenate(stations, axis=2) if len(stations) > 1 else stations[0]
    channels *= 10 ** (keys.offset / 20)
    return [_given(drop.reshape(-1, *plan.network, subbands)) for drop in channels], warnings


def _subcarriers(plan: ArrayPlan, keys: Channels, subbands: int) -> slice | list[int]:
    """The middle one of each subband. Averaging amplitudes would cancel them."""
    size = plan.sizes["subcarrier"]
    if subbands == 1:
        return _pick(plan, "subcarrier", keys.subcarrier)
    if keys.subcarrier is not None:
        raise InputError("channels.subcarrier: each of radio.subbands takes its own. Remove one of the keys.")
    if size < subbands:
        raise InputError(
            f"radio.subbands: the subcarrier axis of {plan.label} has length {size:,}. "
            f"Write {size} or less, or name that axis in channels.axes."
        )
    return [(2 * band + 1) * size // (2 * subbands) for band in range(subbands)]


def _given(channels: Complexes) -> Given:
    """From (times, stations, users, rx, tx, subbands)."""
    if channels.shape[-1] == 1:
        return Given(channels=channels[..., 0])
    by_band = np.ascontiguousarray(np.moveaxis(channels, -1, 1))
    gains = sum((np.abs(step) ** 2).mean(axis=(0, 3, 4)) for step in by_band) / len(by_band)
    return Given(channels=by_band[:, 0], subbands=by_band, gains=np.asarray(gains))


def _gains(plan: ArrayPlan, keys: Channels) -> tuple[list[Given], list[str]]:
    """For each drop, and warnings."""

    def gains_db_in(name: str) -> Reals:
        """(drops, stations, users)"""
        array, label = plan.file.read(name), plan.file.label(name)
        if array.dtype.kind == "c":
            raise InputError(f"{label} is complex, so it holds channels. Name the file as channels.file.")

        def locate(place: int) -> str:
            index = [int(i) for i in np.unravel_index(place, array.shape)]
            return f"{label}: {array.flat[place]:g} at index {index}, counting from 0,"

        in_db = gains_in_db(array.astype(np.float64), keys.gains_are or "gain-db", locate)
        ordered = in_our_order(in_db, plan.axes, plan.array_sizes)
        return ordered.reshape(plan.sizes["drop"], -1, plan.sizes["user"])

    with about("channels.gains"):
        gains_db = np.concatenate([gains_db_in(name) for name in plan.names], axis=1)
    drops = [Given(gains=np.ascontiguousarray(10 ** ((drop + keys.offset) / 10))) for drop in gains_db]
    return drops, scale_warnings(plan.label, gains_db, keys.gains_are)
