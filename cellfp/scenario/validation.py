"""From what the user wrote to a Scenario: harmless spellings are evened out, and mistakes named by key."""

import os
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from cellfp.keys.sections import Section
from cellfp.scenario.forms import Form, describe, every_key, field_forms, forms_of
from cellfp.scenario.problems import nearest, refuse, shown
from cellfp.scenario.schema import FORMAT, Scenario

OTHER_SPELLINGS = {"fiber": "fibre"}


def validate(document: dict[str, Any], label: str, folder: Path, earlier: Sequence[str] = ()) -> Scenario:
    """Relative file names are taken from `folder`. Problems found `earlier` are listed with the new ones."""
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        refuse(label, [f"format: this is format {version}, and this cellfp reads {FORMAT}. Upgrade cellfp."])
    checker = Checker(folder)
    tidy = checker.check(forms_of(Scenario), document, "")
    refuse(label, [*earlier, *checker.problems])
    try:
        return Scenario.model_validate(tidy)
    except ValidationError as error:  # from a section's own validators
        problems = [
            f"{'.'.join(map(str, e['loc']))}: {e.get('ctx', {}).get('error', e['msg'])}"
            for e in error.errors()
        ]
        refuse(label, problems)
        raise


def unknown_key(key: str, siblings: list[str] | None = None) -> str:
    """The complaint about a key, with the likeliest meant: a sibling, or the same name in another section."""
    parent, dot, name = key.rpartition(".")
    keys = sorted(every_key(), key=lambda known: known.count("."))
    guess = next((known for known in keys if known.rpartition(".")[2] == name and known != key), None)
    beside = [known.rpartition(".")[2] for known in keys if known.rpartition(".")[0] == parent]
    sibling = nearest(name, siblings or beside)
    if sibling and (not guess or sibling in (name.lower(), f"{name}s")):
        guess = parent + dot + sibling
    if not guess and siblings is None:
        guess = nearest(key, keys)
    mend = (
        f"Did you mean {guess}?"
        if guess
        else f"The keys here are {', '.join(siblings or Scenario.model_fields)}."
    )
    return f"{key}: there is no such key. {mend}"


class Checker:
    """Walks a value beside the schema. It returns the value tidied, and collects what is wrong with it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.problems: list[str] = []

    def check(self, forms: list[Form], value: Any, key: str) -> Any:
        if isinstance(value, dict) and any(form.section for form in forms):
            return self._table(forms, value, key)
        if isinstance(value, dict) and forms[0].entries and key != "sweep":
            return {
                name: self._entry(forms[0], name, item, key)
                for name, item in value.items()
                if item is not None
            }
        lists = [form for form in forms if form.items]
        if lists and (isinstance(value, list) or len(lists) == len(forms)):
            return self._list(lists[0], value, key)
        return self._single(forms, value, key)

    def _table(self, forms: list[Form], table: dict[str, Any], key: str) -> Any:
        section = self._section(forms, table, key)
        if section is None:
            return table
        prefix = f"{key}." if key else ""
        fields = section.model_fields
        tidy = {}
        for name, value in table.items():
            if name not in fields:
                self.problems.append(unknown_key(prefix + name, list(fields)))
            elif value is not None:
                tidy[name] = self.check(field_forms(fields[name]), value, prefix + name)
        self.problems += [
            f"{prefix}{name}: this key is needed. Write {describe(field_forms(field))}."
            for name, field in fields.items()
            if field.is_required() and name not in tidy
        ]
        return tidy

    def _entry(self, table: Form, name: str, value: Any, key: str) -> Any:
        # A dot or a number in the name would put it out of the reach of --set and of sweeps.
        if not re.fullmatch(r"[^\W\d][\w-]*", name):
            self.problems.append(f"{key}: {shown(name)} is no name. Use a letter, then letters, digits or _.")
        if isinstance(value, int) and not -(2**63) <= value < 2**64:
            self.problems.append(f"{key}.{name}: {shown(value)} does not fit in 64 bits. Write it as text.")
        return self._single(table.entries, value, f"{key}.{name}")

    def _section(self, forms: list[Form], table: dict[str, Any], key: str) -> type[Section] | None:
        by_kind = {kind: form.section for form in forms for kind in form.kinds}
        if len(set(by_kind.values())) < 2:
            return next(form.section for form in forms if form.section)
        kind = _choice(table.get("kind"), tuple(by_kind))
        if kind is None:
            wrong = f"{shown(table['kind'])} is not a kind" if "kind" in table else "this key is needed"
            self.problems.append(f"{key}.kind: {wrong}. Write one of {', '.join(by_kind)}.")
            return None
        return by_kind[kind]

    def _list(self, form: Form, value: Any, key: str) -> list[Any]:
        if isinstance(value, str) and form.items[0].type is str:
            value = [part.strip() for part in value.split(",")]
        elif not isinstance(value, list):
            # [0, 1] where groups belong could mean one group or two, so inner lists are never implied.
            if key.rpartition(".")[2].isdigit():
                self.problems.append(f"{key}: {shown(value)} must be a list. Write [{shown(value)}].")
            value = [value]
        if len(value) < (form.bound("min_length") or 0):
            self.problems.append(
                f"{key}: the list is too short. Give {form.bound('min_length')} or more items."
            )
        items = form.items
        return [self.check(items, item, f"{key}.{place}") for place, item in enumerate(value)]

    def _single(self, forms: list[Form], value: Any, key: str) -> Any:
        mend = f"Write {describe(forms)}."
        reason = None
        for form in forms:
            if form.choices:
                if (choice := _choice(value, form.choices)) is not None:
                    return choice
                if guess := nearest(str(value), [c for c in form.choices if isinstance(c, str)]):
                    mend = f'Did you mean "{guess}"? {mend}'
            elif not (form.section or form.items) and not _only_looks_like_a_number(value, form):
                try:
                    _adapter(form).validate_python(value)
                except ValidationError as error:
                    reason = error.errors()[0].get("ctx", {}).get("error")
                else:
                    return self._storable(self._path(value, key) if form.is_file else value, key)
        self.problems.append(f"{key}: {reason or f'{shown(value)} does not fit. {mend}'}")
        return value

    def _storable(self, value: Any, key: str) -> Any:
        # Python's stand-ins for bytes that it could not decode, which the run's saved scenario cannot hold.
        if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
            self.problems.append(f"{key}: {value!a} is not UTF-8. Retype it, or rename the file or folder.")
        return value

    def _path(self, name: str, key: str) -> str:
        if not name.strip() or re.search(r"[\x00-\x1f]", name):
            self.problems.append(f"{key}: {shown(name)} is not a file's path. Write it with forward slashes.")
            return name
        # Unlike Path.expanduser, this leaves a name such as "~$gains.csv" alone.
        return str((self.folder / os.path.expanduser(name)).absolute())  # noqa: PTH111


def _choice(value: Any, choices: tuple[Any, ...]) -> Any:
    written = re.sub(r"[\s_]+", "-", str(value).strip().lower())
    written = OTHER_SPELLINGS.get(written, written)
    return next((choice for choice in choices if str(choice).lower().replace("_", "-") == written), None)


def _only_looks_like_a_number(value: Any, form: Form) -> bool:
    """Pydantic would take true for 1, and the text "1.000" too."""
    if form.type is int and isinstance(value, str):
        return "." in value
    return form.type in (int, float) and isinstance(value, bool)


@cache
def _adapter(form: Form) -> TypeAdapter[Any]:
    annotation: Any = Annotated[form.type, *form.marks] if form.marks else form.type
    return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False) if form.type is float else None)
