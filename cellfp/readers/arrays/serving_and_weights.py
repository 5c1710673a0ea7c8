"""Serving stations and weights, from arrays beside a file's channels or gains."""

import math
import re
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellfp.base.arrays import Integers, Reals
from cellfp.errors import InputError
from cellfp.readers import values
from cellfp.readers.arrays.headers import shape_text
from cellfp.readers.arrays.variables import ArrayPlan
from cellfp.readers.settings import Channels
from cellfp.readers.supplied import serving_from_ids


def read_serving(plan: ArrayPlan, keys: Channels) -> list[Integers]:
    """For each drop; empty if users join their strongest station."""
    stations, drops = plan.sizes["station"], plan.sizes["drop"]
    if keys.serving is None:
        return [_own_cells(plan)] * drops if "cell" in plan.axes else []
    name = plan.file.label(keys.serving)
    array = plan.file.read(plan.file.choose(keys.serving, may_be_boolean=True))
    matrices = _association(plan, name, array, plan.file.stored[keys.serving].is_boolean)
    if matrices is not None:
        return [_serving_from_matrix(name, matrix) for matrix in matrices]
    return [serving_from_ids(n, ids, stations, keys.first_id) for n, ids in _vectors(plan, name, array)]


def read_weights(plan: ArrayPlan, keys: Channels) -> list[Reals]:
    """For each drop; empty if none are named."""
    if keys.weights is None:
        return []
    array = plan.file.read(plan.file.choose(keys.weights))
    return [values.checked_weights(*named) for named in _vectors(plan, plan.file.label(keys.weights), array)]


def read_mean_gains(plan: ArrayPlan, keys: Channels) -> list[Reals]:
    """(stations, users) for each drop; empty if none are named."""
    if keys.mean_gains is None:
        return []
    name, array = plan.file.label(keys.mean_gains), plan.file.read(plan.file.choose(keys.mean_gains))
    axes = ("drop", "station", "user")
    gains = _arranged(plan, array, axes)
    if gains is None:
        wanted = shape_text(tuple(plan.sizes[axis] for axis in axes))
        raise InputError(f"{name} is {shape_text(array.shape)}. Make it drops x stations x users, {wanted}.")
    values.require_finite(name, array)
    if array.dtype.kind == "c" or (array < 0).any():
        raise InputError(f"{name} has negative or complex values. Give linear power ratios, not decibels.")
    return list(np.ascontiguousarray(gains, np.float64) * 10 ** (keys.offset / 10))


def unused_warnings(plan: ArrayPlan, key: str, likely_name: str, meanwhile: str) -> list[str]:
    """About arrays that look meant for a key which is not set. They are never taken unasked."""
    rows = {1, plan.sizes["station"]} if key == "serving" else {1}
    fitting = {plan.sizes["user"] * count * drops for count in rows for drops in (1, plan.sizes["drop"])}
    return [
        f'{plan.file.path} also holds "{name}". Until you set channels.{key} = "{name}", {meanwhile}.'
        for name, stored in plan.file.stored.items()
        if re.search(likely_name, name.lower()) and math.prod(stored.shape) in fitting
        if name not in plan.names
    ]


def _own_cells(plan: ArrayPlan) -> Integers:
    cells, stations = plan.sizes["cell"], plan.sizes["station"]
    if cells != stations:
        raise InputError(
            f"{plan.label} has users in {cells:,} cells, but {stations:,} stations. "
            "Check channels.axes, or name an array that says who serves whom."
        )
    serving = np.repeat(np.arange(cells, dtype=np.int64), plan.array_sizes["user"])
    values.check_cell_sizes(plan.label, serving)
    return serving


def _arranged(plan: ArrayPlan, array: NDArray[Any], axes: tuple[str, ...]) -> NDArray[Any] | None:
    """With these axes, if its sizes fit. Axes of equal length are in the order that the channels have."""
    long_axes = [axis for axis in axes if plan.sizes[axis] > 1]
    as_in_channels = sorted(long_axes, key=lambda axis: plan.axes.index(axis) if axis in plan.axes else -1)
    for order in permutations(as_in_channels):
        if array.squeeze().shape == tuple(plan.sizes[axis] for axis in order):
            ordered = array.squeeze().transpose([order.index(axis) for axis in long_axes])
            return ordered.reshape([plan.sizes[axis] for axis in axes])
    return None


def _vectors(plan: ArrayPlan, name: str, array: NDArray[Any]) -> list[tuple[str, Reals]]:
    """For each drop, how messages name it, and a value for each user."""
    drops, users = plan.sizes["drop"], plan.sizes["user"]
    if drops == 1 or array.size != drops * users:
        return [(name, values.one_for_each_user(name, array, users))] * drops
    rows = _arranged(plan, array, ("drop", "user"))
    if rows is None:
        raise InputError(f"{name} is {shape_text(array.shape)}. Make it drops x users, {drops} x {users}.")
    labels = [f"{name}, drop {drop}," for drop in range(drops)]
    return [(n, values.one_for_each_user(n, row, users)) for n, row in zip(labels, rows, strict=True)]


def _association(plan: ArrayPlan, name: str, array: NDArray[Any], is_boolean: bool) -> NDArray[Any] | None:
    """(drops, stations, users), or None if the array holds ids."""
    drops, stations, users = (plan.sizes[axis] for axis in ("drop", "station", "user"))
    matrices = _arranged(plan, array, ("drop", "station", "user"))
    if matrices is None and (matrix := _arranged(plan, array, ("station", "user"))) is not None:
        matrices = np.broadcast_to(matrix, (drops, stations, users))
    if matrices is None:
        if is_boolean:
            raise InputError(f"{name} is {shape_text(array.shape)}. Make it {stations} x {users} users.")
        return None
    if is_boolean or array.size not in (users, drops * users):
        return matrices
    if stations > 1 and np.isin(array, (0, 1)).all() and (matrices.sum(axis=1) == 1).all():
        raise InputError(
            f"{name} could be an association matrix, or the stations' ids in {drops} drops. "
            "Save a matrix as booleans, or count ids from 1."
        )
    return None


def _serving_from_matrix(name: str, matrix: NDArray[Any]) -> Integers:
    as_read = f"{name}, read as stations x users,"
    values.refuse_any(as_read, matrix, ~np.isin(matrix, (0, 1)), "An association matrix holds 0 and 1.")
    counts = np.count_nonzero(matrix, axis=0)
    if counts.max() > 1:
        raise InputError(
            f"{as_read} gives user {counts.argmax()} to {counts.max()} stations. Give each user at most one."
        )
    ids = np.where(counts, matrix.real.argmax(axis=0), values.NOBODY).astype(np.float64)
    return values.checked_serving(name, ids, len(matrix), 0, "")
