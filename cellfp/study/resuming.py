"""Finds the run to resume, and makes sure that it goes on as it began."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cellfp.errors import InputError
from cellfp.results import files
from cellfp.results.checkpoints import Checkpoints
from cellfp.scenario.loading import load_scenario
from cellfp.scenario.overrides import dotted
from cellfp.scenario.schema import Scenario
from cellfp.study.experiment import Experiment


def resumed_experiment(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None, out: Path | None
) -> tuple[Experiment, Path]:
    """The source is the run's folder, or the scenario that was run into `out`."""
    if isinstance(source, str | os.PathLike) and (Path(source) / files.SCENARIO).is_file():
        if out and out.resolve() != Path(source).resolve():
            raise InputError(f"the run in {source} can only be resumed in that folder. Leave out --out.")
        out, source = Path(source), Path(source) / files.SCENARIO
    if out is None:
        raise InputError("to resume, name the run's folder: cellfp run runs/NAME-1 --resume")
    loaded = load_scenario(source, overrides)
    if not (out / files.SCENARIO).is_file():
        return Experiment(loaded), out  # nothing was begun, so one command can both start and resume
    if (out / files.SUMMARY).is_file():
        _refuse_changes(out, load_scenario(out / files.SCENARIO).scenario, loaded.scenario)
        return Experiment(loaded), out
    # The manifest has its own copy of the scenario, since the folder's may have been edited.
    manifest = Checkpoints(out).manifest()
    _refuse_changes(out, load_scenario(tomllib.loads(manifest["scenario"])).scenario, loaded.scenario)
    # Checkpoints are numbered in the order of the swept keys, and only the manifest is sure to have kept it.
    sweep = {key: loaded.scenario.sweep[key] for key in manifest["sweep"]}
    loaded = replace(
        loaded,
        scenario=loaded.scenario.model_copy(update={"sweep": sweep}),
        name=manifest["name"],
        written_sweep=manifest["sweep"],
        warnings=manifest["warnings"],
    )
    experiment = Experiment(loaded, manifest["folders"])
    if experiment.fingerprint() != manifest["files"]:
        raise InputError(
            f"a file that the scenario names has changed since the run in {out} began. "
            "Restore it, or start a new run."
        )
    return experiment, out


def _refuse_changes(out: Path, before: Scenario, now: Scenario) -> None:
    old, new = (dict(dotted(scenario.model_dump(exclude={"runtime"}))) for scenario in (before, now))
    if changed := [key for key in old | new if old.get(key) != new.get(key)]:
        raise InputError(
            f"the run in {out} began with other values of {', '.join(changed)}. "
            "Resume it with those, or name a new folder."
        )
