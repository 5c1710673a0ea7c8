"""Finds the run to resume, and makes sure that it goes on as it began."""

import json
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cellfp.errors import InputError
from cellfp.results import files
from cellfp.results.checkpoints import Checkpoints
from cellfp.scenario.algorithms import classes_in
from cellfp.scenario.forms import A_FILE, without_paths
from cellfp.scenario.loading import Loaded, dump_scenario, is_left_open, load_scenario
from cellfp.scenario.overrides import dotted
from cellfp.scenario.schema import Scenario
from cellfp.study.earlier_work.earlier_reading import keep_earlier_reading
from cellfp.study.earlier_work.origins import first_fingerprint, origins
from cellfp.study.experiment import Experiment
from cellfp.study.revisions import keeps_work

Source = str | os.PathLike[str] | Mapping[str, Any]
FIRST_VERSION = "0.1.0"  # of the manifests that name none


def manifest_of(experiment: Experiment) -> dict[str, Any]:
    loaded = experiment.loaded
    return {
        "name": loaded.name,
        "sweep": loaded.written_sweep,
        "warnings": loaded.warnings,
        "scenario": dump_scenario(experiment.scenario),
        "origins": origins(experiment),
    }


def resumed_experiment(
    source: Source, overrides: Mapping[str, Any] | None, out: Path | None
) -> tuple[Experiment, Path]:
    """The source is the run's folder, or the scenario that was run into `out`."""
    classes = classes_in(source, overrides)
    if isinstance(source, str | os.PathLike) and (Path(source) / files.SCENARIO).is_file():
        if out and out.resolve() != Path(source).resolve():
            raise InputError(f"the run in {source} can only be resumed in that folder. Leave out --out.")
        out, source = Path(source), Path(source) / files.SCENARIO
    if out is None:
        raise InputError("to resume, name the run's folder: cellfp run runs/NAME-1 --resume")
    loaded = load_scenario(source, overrides)
    if not (out / files.SCENARIO).is_file():
        return Experiment(loaded, (), classes), out  # nothing was begun: one command can start and resume
    if (out / files.SUMMARY).is_file():
        return _finished(out, loaded, classes), out
    return _unfinished(out, loaded, classes), out


def _finished(out: Path, loaded: Loaded, classes: Mapping[str, type]) -> Experiment:
    """Its results are about to be shown as those of this scenario."""
    loaded = _as_begun(out, loaded, load_scenario(out / files.SCENARIO).scenario)
    before = {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        before = json.loads((out / files.RUNTIME).read_bytes())["origins"]
    experiment = Experiment(loaded, _folders(out, loaded, before), classes)
    if before:
        keep_earlier_reading(experiment, before)
        now = origins(experiment)
        _refuse_other_origins(out, before, now)
        if changed := _other_values(before, now):
            experiment.notices.append(
                f"{changed}, and these are the old results. For new ones, start a new run."
            )
        if _release(before) != _release(now):
            experiment.notices.append(f"these results are from {_release(before)}, not {_release(now)}.")
    elif experiment.own_code or A_FILE in _keys(loaded.scenario).values():
        experiment.notices.append(
            f"{out} does not record the files and code that it ran on, so its results may be those of older "
            "ones. If any has changed, start a new run."
        )
    return experiment


def _unfinished(out: Path, loaded: Loaded, classes: Mapping[str, type]) -> Experiment:
    manifest = Checkpoints(out).manifest()
    if manifest is None:
        loaded = _as_begun(out, loaded, load_scenario(out / files.SCENARIO).scenario)
        experiment = Experiment(loaded, (), classes)
        experiment.add_warning(
            "this run was resumed without its manifest, so nothing shows that its scenario, files and code "
            "stayed the same. If any had changed, start a new run."
        )
        return experiment
    # The manifest has its own copy of the scenario, since the folder's may have been edited.
    begun = load_scenario(tomllib.loads(manifest["scenario"])).scenario
    loaded = replace(
        _as_begun(out, loaded, begun, list(manifest["sweep"])),
        name=manifest["name"],
        written_sweep=manifest["sweep"],
        warnings=manifest["warnings"],
    )
    before = manifest.get("origins", {"cellfp": FIRST_VERSION, "folders": manifest.get("folders", [])})
    experiment = Experiment(loaded, _folders(out, loaded, before), classes)
    keep_earlier_reading(experiment, before)
    now = origins(experiment)
    if "origins" in manifest:
        _refuse_other_origins(out, before, now)
        if changed := _other_values(before, now):  # no refusal, since it may be the time of day
            experiment.add_warning(
                f"{changed}, so its results may mix the two. To rule that out, start a new run."
            )
    elif first_fingerprint(experiment) != manifest.get("files"):
        raise _changed(out, "a file that the scenario names")
    elif any(len(captured.sources) != 1 for captured in experiment.own_code.values()):
        experiment.add_warning(
            "this run began under a cellfp that recorded no more of an algorithm than its own file. "
            "If the rest had changed before it was resumed, start a new run."
        )
    if _release(now | before) != _release(now) and keeps_work(experiment.plans, Checkpoints(out)):
        experiment.add_warning(
            f"this run began under {_release(before)} and was resumed under {_release(now)}, so its results "
            "may mix the two. To rule that out, start a new run."
        )
    return experiment


def _folders(out: Path, loaded: Loaded, before: Mapping[str, Any]) -> list[str]:
    """A scenario that is named again brings the code beside it, as it would to a new run."""
    is_named_again = loaded.folder.resolve() != out.resolve()
    return [*([str(loaded.folder), str(Path.cwd())] if is_named_again else ()), *before.get("folders", ())]


def _as_begun(out: Path, loaded: Loaded, begun: Scenario, swept: list[str] | None = None) -> Loaded:
    """With the swept keys in their first order, by which runs are numbered. Other values are refused."""
    old, new = _keys(begun), _keys(loaded.scenario)
    if changed := [key for key in old | new if old.get(key) != new.get(key)]:
        raise InputError(
            f"the run in {out} began with other values of {', '.join(changed)}. "
            "Resume it with those, or name a new folder."
        )
    order = swept or list(begun.sweep)
    sweep = {key: loaded.scenario.sweep[key] for key in order}
    return replace(loaded, scenario=loaded.scenario.model_copy(update={"sweep": sweep}))


def _keys(scenario: Scenario) -> dict[str, Any]:
    keys = dict(dotted(scenario.model_dump(exclude={"runtime", "sweep"})))
    keys = {key: without_paths(key, value) for key, value in keys.items()}
    if is_left_open(scenario, "uncoordinated.compensation"):  # then it is not the default at every point
        keys["uncoordinated.compensation"] = None
    for key, values in scenario.sweep.items():
        keys[f"sweep.{key}"] = [without_paths(key, value) for value in values]
    return keys


def _refuse_other_origins(out: Path, before: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    if before["inputs"] != now["inputs"]:
        raise _changed(out, "a file that the scenario names")
    for name, digest in now["own_code"].items():
        if before["own_code"].get(name) != digest:
            raise _changed(out, f'the code of "{name}", or of a module that it imports,')


def _other_values(before: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """What the user's code has taken from outside its files. Earlier releases did not record it."""
    old, new = before.get("own_values", now["own_values"]), now["own_values"]
    names = sorted(name for name in old | new if old.get(name) != new.get(name))
    return f"{', '.join(names)} changed after this run began" if names else ""


def _changed(out: Path, what: str) -> InputError:
    return InputError(f"{what} has changed since the run in {out} began. Restore it, or start a new run.")


def _release(origin: Mapping[str, Any]) -> str:
    return f"cellfp {origin['cellfp']}" + (f" (build {origin['build']})" if "build" in origin else "")
