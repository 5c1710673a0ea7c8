"""Reading a scenario from a file, a shipped name or a mapping, and writing it back."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from cellfp.errors import InputError
from cellfp.readers.text import read_text
from cellfp.scenario.conflicts import is_written, value_at
from cellfp.scenario.forms import describe, forms_at
from cellfp.scenario.overrides import assign, covers, dotted, plain
from cellfp.scenario.problems import refuse
from cellfp.scenario.schema import Scenario
from cellfp.scenario.shipped import shipped_hint, shipped_names, shipped_text
from cellfp.scenario.validation import Checker, unknown_key, validate

FILES_WITH_SIZES = ("layout.sites", "channels.file", "channels.gains")
# Left out, such a key follows the others. Written, even with its default, it is a claim of its own.
DECIDED_BY = {
    **dict.fromkeys(("layout.cells", "layout.users_per_cell", "layout.wrap_around"), FILES_WITH_SIZES),
    **dict.fromkeys(("radio.station_antennas", "radio.user_antennas"), FILES_WITH_SIZES),
    "radio.slot_interval": ("radio.subcarrier_spacing",),
    "uncoordinated.compensation": ("uncoordinated.p0",),
}


@dataclass(frozen=True)
class Loaded:
    scenario: Scenario
    name: str  # the file's stem
    label: str  # how errors name it
    folder: Path  # the file's folder; the current one for shipped names and mappings
    written_sweep: dict[str, list[Any]] = field(default_factory=dict)  # before paths were made absolute
    warnings: tuple[str, ...] = ()
    # What `resolve` has read, so that all sweep points share one copy of each file.
    files: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Loaded:
    """Read and validate a scenario. Overrides have dotted keys or nested tables; None restores a default."""
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides must map keys to values, as in {"slots": 100}.')
    if isinstance(source, Mapping):
        draft = _Draft({}, "scenario", "the scenario", Path.cwd())
        draft.override(source)
    elif isinstance(source, str | os.PathLike):
        draft = _open(Path(source))
    else:
        raise InputError(f"a scenario is a path, a shipped name or a mapping, not {type(source).__name__}.")
    draft.override(overrides or {})
    return draft.finish()


def dump_scenario(scenario: Scenario) -> str:
    """TOML with every default that applies, which loads back to an equal scenario."""
    document = scenario.model_dump(exclude_none=True)
    for section, name in (key.split(".") for key in DECIDED_BY if is_left_open(scenario, key)):
        del document[section][name]
    sweep = "".join(_inline(key, values) for key, values in document.pop("sweep").items())
    return f"{tomli_w.dumps(document)}\n[sweep]\n{sweep}"


def is_left_open(scenario: Scenario, key: str) -> bool:
    """Whether another key decides this one of `DECIDED_BY`, at least at some points of the sweep."""
    return not is_written(scenario, key) and any(
        value_at(scenario, other) or any(covers(swept, other) for swept in scenario.sweep)
        for other in DECIDED_BY[key]
    )


def _inline(key: str, values: list[Any]) -> str:
    """tomli_w moves a list of tables to the end, which would renumber the points. A mixed list it leaves."""
    return tomli_w.dumps({key: [*values, 0]}).removesuffix("    0,\n]\n") + "]\n"


class _Draft:
    """A scenario's tables while overrides are applied. The sweep is kept apart, under dotted keys."""

    def __init__(self, document: dict[str, Any], name: str, label: str, folder: Path) -> None:
        self.document, self.name, self.label, self.folder = document, name, label, folder
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self.sweep: dict[str, tuple[Any, Path]] = {}  # the values, and where their file names start
        for key, values in dotted({"sweep": document.pop("sweep", {})}):
            if key.removeprefix("sweep.") in self.sweep:
                self.problems.append(f"{key}: this key is swept twice. Keep one list.")
            self._set_sweep(key, values, folder)

    def override(self, overrides: Mapping[str, Any]) -> None:
        changes = list(dotted(plain(_with_lists(plain(overrides))), whole=self.sweep))
        for key, value in changes:
            if not covers("sweep", key):
                self._set(key, value)
        for key, value in changes:
            if covers("sweep", key):
                self._set_sweep(key, value, Path.cwd())

    def finish(self) -> Loaded:
        sweep = {}
        for key, (values, folder) in self.sweep.items():
            checker = Checker(folder)
            sweep[key] = [_with_absolute_paths(key, value, checker) for value in values]
        scenario = validate(self.document | {"sweep": sweep}, self.label, self.folder, self.problems)
        written = {key: values for key, (values, _) in self.sweep.items()}
        return Loaded(scenario, self.name, self.label, self.folder, written, tuple(self.warnings))

    def _set(self, key: str, value: Any) -> None:
        if not forms_at(key):
            self.problems.append(unknown_key(key))
            return
        if value == {} and not any(form.section or form.entries for form in forms_at(key)):
            self.problems.append(f"{key}: {{}} does not fit. Write {describe(forms_at(key))}.")
            return
        try:
            assign(self.document, key, _with_absolute_paths(key, value, Checker(Path.cwd())))
        except InputError as error:
            self.problems.append(str(error))
        for swept in list(self.sweep):
            # An empty table merges nothing in, so the sweeps of its keys go on.
            if key == swept or (covers(key, swept) and value != {}):
                del self.sweep[swept]
            elif covers(swept, key):
                self.problems.append(f"{key}: the sweep of {swept} would replace it. Set {swept} as a whole.")

    def _set_sweep(self, name: str, values: Any, folder: Path) -> None:
        key = name.removeprefix("sweep.")
        if name == "sweep":
            self.sweep.clear()
            if values not in ({}, None):
                self.problems.append('sweep: write a table, such as [sweep] "backhaul.loss" = ["0%", "10%"].')
        elif not forms_at(key):
            self.problems.append(f"sweep: {unknown_key(key)}")
        elif values is None:
            self.sweep = {swept: entry for swept, entry in self.sweep.items() if not covers(key, swept)}
        elif not isinstance(values, list) or not values or _holds_none(values):
            self.problems.append(f"sweep: {key} needs a list of one or more values, in square brackets.")
        else:
            self.sweep[key] = (values, folder)


def _with_lists(value: Any, key: str = "") -> Any:
    """A pandas Series, a tensor or the like becomes a list."""
    if isinstance(value, dict):
        return {name: _with_lists(item, f"{key}.{name}" if key else name) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_lists(item, key) for item in value]
    if not hasattr(value, "__array__"):
        return value
    labels = np.asarray(getattr(value, "index", ()))
    if key.endswith("weights") and labels.dtype.kind in "iu" and (labels[1:] < labels[:-1]).any():
        raise InputError(
            f"{key}: the index is not in rising order, so the weights could belong to users by label or by "
            "place. Pass weights.sort_index() for the first, or weights.to_numpy() for the second."
        )
    try:
        return np.asarray(value).tolist()
    except (ValueError, TypeError, RuntimeError) as error:  # as for a tensor on a GPU
        raise InputError(f"{key}: this is not an array of numbers ({error}). Pass a list.") from None


def _holds_none(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_holds_none, value.values() if isinstance(value, dict) else value))
    return value is None


def _with_absolute_paths(key: str, value: Any, checker: Checker) -> Any:
    """Only paths change here. Mistakes are left for the validation of the whole scenario."""
    if isinstance(value, dict):
        return {name: _with_absolute_paths(f"{key}.{name}", item, checker) for name, item in value.items()}
    forms = forms_at(key)
    return checker.check(forms, value, key) if any(form.is_file for form in forms) else value


def _open(path: Path) -> _Draft:
    label = str(path)
    # A run's folder often has its scenario's name, so only a file hides a shipped scenario.
    if label in shipped_names() and not path.is_file():
        return _Draft(_parse(shipped_text(label), label), label, label, Path.cwd())
    if label == path.name and not os.path.lexists(path):
        raise InputError(f'there is no file or shipped scenario "{label}". {shipped_hint(path.stem)}')
    text = read_text(path)
    draft = _Draft(_parse(text.content, label), path.stem, label, path.absolute().parent)
    if text.guessed:
        draft.warnings.append(f"{label} is not UTF-8, and was read as Windows-1252. Save it as UTF-8.")
    return draft


def _parse(text: str, label: str) -> dict[str, Any]:
    try:
        document: dict[str, Any] = plain(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        message = (
            f"this is not valid TOML: {error}.\n    {line.strip()[:200]}\n{_toml_mend(line, str(error))}"
        )
        refuse(label, [message])
        raise
    return document


def _toml_mend(line: str, complaint: str) -> str:
    if "twice" in complaint or "overwrite" in complaint:
        return "Write each key and each [section] once. Each fault begins with [[faults]]."
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return "Replace the curly quotes with straight ones."
    if "\\" in line:
        return "Write paths with forward slashes."
    if odd := re.search(r"[^\t -~]", re.sub(r'"[^"]*"|#.*', "", line)):
        return f"Retype the line: it holds the special character U+{ord(odd[0]):04X}."
    return 'Write key = value, with text and quantities in quotes ("5 ms"), and numbers with a decimal point.'
