"""A scenario's channels in a file, for users' own programs and for cellfp to read back."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.io import savemat

from cellfp.errors import InputError
from cellfp.keys import limits
from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.fading import is_static
from cellfp.network.radio.joint_reception import fading_of
from cellfp.network.radio.near.sparse_drop import drop_of
from cellfp.results.files import replacing
from cellfp.scenario.loading import Loaded
from cellfp.scenario.schema import Scenario
from cellfp.scenario.sweep import Point
from cellfp.study.inputs import Resolved, resolve, time_steps
from cellfp.study.plans import drop_spec

AXES = "drop time station user rx tx"
WIDE_AXES = "drop time subcarrier station user rx tx"
FIRST_IDS = {".npz": 0, ".mat": 1}
MOST_BYTES = {".npz": limits.ARRAY_BYTES, ".mat": 2**31 - 2**10}  # MATLAB's limit for a variable of version 5

Arrays = dict[str, NDArray[Any]]


class Exported(NamedTuple):
    shape: tuple[int, ...]
    keys: str  # the TOML that reads it back
    warnings: list[str]


def export(loaded: Loaded, path: Path) -> Exported:
    kind, scenario = path.suffix.lower(), loaded.scenario
    if kind not in FIRST_IDS:
        raise InputError(f"cannot tell which format {path} should have. End its name with .mat or .npz.")
    if path.exists():
        raise InputError(f"{path} exists already. Remove it, or name another file.")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}. Create it, or name another file.")
    inputs = resolve(loaded, Point({}, scenario))
    arrays = drop_arrays(scenario, inputs, MOST_BYTES[kind])
    arrays |= {name: np.array(watts) for name, watts in powers_w(scenario).items()}
    arrays["serving"] += FIRST_IDS[kind]
    with replacing(path) as partial, partial.open("wb") as file:
        if kind == ".mat":
            savemat(file, arrays)  # type: ignore[arg-type]
        else:
            np.savez(file, **arrays)  # type: ignore[arg-type]
    axes = WIDE_AXES if scenario.radio.subbands > 1 else AXES
    keys = {"file": str(path.resolve()), "variable": "H", "axes": axes, "serving": "serving"}
    keys |= {name: name for name in ("mean_gains", "weights") if name in arrays}
    lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in keys.items()]
    return Exported(
        arrays["H"].shape,
        "\n".join(["[channels]", *lines, f"first_id = {FIRST_IDS[kind]}"]),
        [*inputs.warnings, *_left_out(scenario, inputs)],
    )


def powers_w(scenario: Scenario) -> dict[str, float]:
    radio = scenario.radio
    return {
        "max_power": radio.max_power.watts(radio.bandwidth),
        "noise_power": radio.noise.watts(radio.bandwidth),
    }


def drop_arrays(scenario: Scenario, inputs: Resolved, most_bytes: int, is_one_sample: bool = False) -> Arrays:
    """Each begins with the axis of the drops. One sample is the first instant of the middle subband."""
    arrays: Arrays = {}
    for number in range(scenario.drops):
        drop = drop_of(_unscaled(drop_spec(scenario, inputs, number)))
        if not arrays:
            times, radio = (
                1 if is_one_sample or is_static(drop.spec) else time_steps(scenario),
                scenario.radio,
            )
            bands = (radio.subbands,) * (radio.subbands > 1 and not is_one_sample)
            shape = scenario.drops, times, *bands, drop.stations, drop.users, drop.rx, drop.tx
            if (size := 16 * np.prod(shape, dtype=float)) > most_bytes:
                raise InputError(
                    f"the channels would take {size / 2**20:,.0f} MiB, past the limit of "
                    f"{most_bytes / 2**20:,.0f} MiB. Ask for fewer drops or slots."
                )
            arrays["H"] = np.empty(shape, np.complex128)
        fading = fading_of(drop)
        for slot, channels in enumerate(arrays["H"][number]):
            every = fading.at(slot)
            channels[:] = every[len(every) // 2] if is_one_sample else every.reshape(channels.shape)
        own = {"serving": drop.serving, "mean_gains": drop.gains, "station_xy_m": drop.station_xy_m}
        own |= {"user_xy_m": drop.user_xy_m}
        if scenario.scheduling.weights == "fixed":
            own["weights"] = drop.spec.given.weights
        for name, values in own.items():
            if values is not None:
                if name not in arrays:
                    arrays[name] = np.empty((scenario.drops, *values.shape), values.dtype)
                arrays[name][number] = values
    return arrays


def _unscaled(spec: DropSpec) -> DropSpec:
    """With the power limit at the noise, a drop's units are physical ones, and nothing is rounded twice."""
    return replace(spec, radio=spec.radio.model_copy(update={"max_power": spec.radio.noise}))


def _left_out(scenario: Scenario, inputs: Resolved) -> Iterator[str]:
    if scenario.sweep:
        yield "the sweep is left out: these are the channels of the scenario's own keys. --set changes those."
    if scenario.radio.doppler_hz:
        yield (
            "the file has the channels as each slot opens. Read back, it gives other results where a grant "
            "delay, a backhaul's delay or a prediction needs them at other instants."
        )
    sites = inputs.givens[0].sites
    if scenario.radio.reception == "site":
        yield "the file's stations are whole sites. Read it without layout.sectors and radio.reception."
    elif sites is not None and sites.max() + 1 < len(sites):
        yield "the file does not say which cells share a site. Read back, layout.sectors has to say that."
