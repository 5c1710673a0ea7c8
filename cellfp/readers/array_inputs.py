"""Channels, serving stations and weights from the files that `channels.file` names."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.network.arrays import Complexes, Reals
from cellfp.network.radio.given import Given
from cellfp.readers import values
from cellfp.readers.arrays import ArrayFile
from cellfp.readers.axes import axis_sizes, in_our_order, named_order, parse_axes
from cellfp.readers.settings import Channels
from cellfp.readers.stored import shape_text
from cellfp.readers.supplied import Supplied, about, serving_from_ids

NETWORK_AXES = ("station", "user", "rx", "tx")


@dataclass(frozen=True)
class _Plan:
    """One file's channels, as far as its headers tell."""

    file: ArrayFile
    names: list[str]  # one array, or one for each station
    axes: tuple[str, ...]
    array_sizes: dict[str, int]

    @property
    def label(self) -> str:
        return self.file.label(self.names[0] if len(self.names) == 1 else "")

    @property
    def sizes(self) -> dict[str, int]:
        return self.array_sizes | {"station": self.array_sizes["station"] * len(self.names)}

    @property
    def network(self) -> tuple[int, ...]:
        return tuple(self.sizes[axis] for axis in NETWORK_AXES)


def read_channel_files(keys: Channels) -> Supplied:
    with about("channels.file"):
        files = [ArrayFile(path) for path in _paths(keys.file or [])]
    plans = [_plan(file, keys) for file in files]
    with about("channels.file"):
        _check_sizes(plans, keys)
    drops: list[Given] = []
    first = plans[0]
    warnings = (
        [] if keys.serving else _unused(first, "serving", "serv|assoc", "users join their strongest station")
    )
    gains_db = []
    for plan in plans:
        for drop, given in enumerate(_read(plan, keys)):
            assert given.channels is not None
            name = plan.label + (f", drop {drop}" if plan.sizes["drop"] > 1 else "")
            link_gains_db = values.link_gains_db(given.channels)
            with about("channels.file"):
                warnings += values.link_warnings(name, link_gains_db, given.serving)
            gains_db.append(link_gains_db.max(axis=0))
            drops.append(given)
    stations, users, _, _ = first.network
    unused_weights = _unused(first, "weights", "weight", "every weight is 1")
    return Supplied(
        first.label,
        stations,
        users,
        drops,
        gains_db[0],
        warnings,
        _doubts(first),
        unused_weights=unused_weights,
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


def _plan(file: ArrayFile, keys: Channels) -> _Plan:
    by_station = isinstance(keys.variable, list)
    with about("channels.variable"):
        variables = keys.variable if isinstance(keys.variable, list) else [keys.variable]
        names = [file.choose(variable) for variable in variables]
        if len(set(names)) < len(names) or len({file.stored[name].shape for name in names}) > 1:
            found = ", ".join(f"{name} ({shape_text(file.stored[name].shape)})" for name in names)
            raise InputError(f"{file.path} has {found}. List one array for each station, all of one shape.")
    name, stored = file.label(names[0]), file.stored[names[0]]
    with about("channels.axes"):
        if keys.axes is None:
            raise InputError(
                f"this key is needed: {name} is {shape_text(stored.shape)}. "
                'Name its axes in order, such as "station user rx tx".'
            )
        axes = parse_axes(keys.axes)
        order = named_order(keys.axes)
        if by_station and "station" in axes:
            if not order:
                raise InputError('each listed variable is one station. Leave "station" out of the axes.')
            axes = tuple(axis for axis in axes if axis != "station")
        if order == "deepmimo" and not by_station and len(stored.shape) == 4:
            raise InputError(
                f"{name} is {shape_text(stored.shape)}, which could be one station or one subcarrier. "
                'Write "user tx rx subcarrier" or "station user tx rx"; or stack the stations, '
                "or list one variable for each."
            )
        # Sionna and DeepMIMO drop no axes, so an array with fewer is in another order.
        return _Plan(file, names, axes, axis_sizes(name, stored, axes, stored.from_matlab and not order))


def _check_sizes(plans: list[_Plan], keys: Channels) -> None:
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
    limits.check_unpacked_size("all drops together", steps * math.prod(first.network))


def _pick(plan: _Plan, axis: str, place: int | None) -> slice:
    size = plan.sizes[axis]
    if place is None and (size == 1 or axis == "time"):
        return slice(None)
    if place is None or place >= size:
        raise InputError(
            f"channels.{axis}: the {axis} axis of {plan.label} has length {size:,}. "
            f"Pick a place on it, from 0 to {size - 1}."
        )
    return slice(place, place + 1)


def _read(plan: _Plan, keys: Channels) -> list[Given]:
    channels = _channels(plan, keys)
    nothing = [None] * len(channels)
    with about("channels.serving"):
        serving = [
            serving_from_ids(name, ids, plan.sizes["station"], keys.first_id)
            for name, ids in _vectors(plan, keys.serving)
        ]
    with about("channels.weights"):
        weights = [values.checked_weights(name, vector) for name, vector in _vectors(plan, keys.weights)]
    return [
        Given(channels=drop, serving=its_serving, weights=its_weights)
        for drop, its_serving, its_weights in zip(
            channels, serving or nothing, weights or nothing, strict=True
        )
    ]


def _channels(plan: _Plan, keys: Channels) -> Complexes:
    """(drops, times, stations, users, rx, tx)"""
    time, subcarrier = _pick(plan, "time", keys.time), _pick(plan, "subcarrier", keys.subcarrier)
    parts = []
    with about("channels.file"):
        for name in plan.names:
            array = plan.file.read(name)
            values.require_finite(plan.file.label(name), array)
            picked = in_our_order(array, plan.axes, plan.array_sizes)[:, time, ..., subcarrier]
            parts.append(np.array(picked[..., 0], dtype=np.complex128, order="C"))
    channels = np.concatenate(parts, axis=2) if len(parts) > 1 else parts[0]
    channels *= 10 ** (keys.offset / 20)
    return channels


def _vectors(plan: _Plan, variable: str | None) -> list[tuple[str, Reals]]:
    """For each drop, a value for each user; empty if no variable is named."""
    if variable is None:
        return []
    drops, users = plan.sizes["drop"], plan.sizes["user"]
    name = plan.file.label(variable)
    array: NDArray[Any] = plan.file.read(plan.file.choose(variable))
    if drops == 1 or array.size != drops * users:
        return [(name, values.one_for_each_user(name, array, users))] * drops
    rows = array.squeeze() if users > 1 else array.reshape(drops, 1)
    # A square array follows the order that the channels have.
    users_first = 1 < users == drops and plan.axes.index("user") < plan.axes.index("drop")
    if users_first or rows.shape != (drops, users):
        rows = rows.T
    if rows.shape != (drops, users):
        raise InputError(f"{name} is {shape_text(array.shape)}. Make it drops x users, {drops} x {users}.")
    labels = [f"{name}, drop {drop}," for drop in range(drops)]
    return [(n, values.one_for_each_user(n, row, users)) for n, row in zip(labels, rows, strict=True)]


def _unused(plan: _Plan, key: str, likely_name: str, meanwhile: str) -> list[str]:
    """Warnings about arrays that look meant for a key which is not set. They are never taken unasked."""
    users, drops = plan.sizes["user"], plan.sizes["drop"]
    return [
        f'{plan.file.path} also holds "{name}". Until you set channels.{key} = "{name}", {meanwhile}.'
        for name, stored in plan.file.stored.items()
        if re.search(likely_name, name.lower()) and math.prod(stored.shape) in (users, drops * users)
    ]


def _doubts(plan: _Plan) -> list[tuple[str, str]]:
    stations, users, rx, tx = plan.network
    dropped = plan.axes[len(plan.file.stored[plan.names[0]].shape) :]
    read_as = f"{plan.label} was read as stations x users x rx x tx = {shape_text(plan.network)}"
    signs = [
        (stations > users, "more stations than users", "layout.cells", stations),
        (bool({"station", "user"} & set(dropped)), "its missing last axes as 1", "layout.cells", stations),
        (tx > rx, "more antennas at a user than at a station", "radio.user_antennas", tx),
    ]
    return [
        (key, f"{read_as}, with {sign}. Check channels.axes, or confirm it with {key} = {value}.")
        for holds, sign, key, value in signs
        if holds
    ]
