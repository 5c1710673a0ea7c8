"""Writes the scenario reference and the JSON Schema. Run `python -m cellfp.scenario.reference docs`."""

import inspect
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pydantic.fields import FieldInfo

from cellfp.keys import limits
from cellfp.keys.sections import Section
from cellfp.keys.units import POWER_UNITS, QUANTITIES
from cellfp.scenario.forms import BOUNDS, Form, field_forms
from cellfp.scenario.schema import LinkKeys, Scenario, Timed

PAGE, JSON_SCHEMA = "scenarios.md", "scenario.schema.json"
MARK = "<!-- All below is written by: python -m cellfp.scenario.reference docs -->"
# Keys that several tables have are listed once, under these headings.
SHARED: dict[type[Section], str] = {LinkKeys: "Link keys", Timed: "Timing keys"}
NAMES = {int: "integer", bool: "boolean"}
SIGNS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def current_files(folder: Path) -> dict[str, str]:
    """What the two files should hold. The page keeps its text above the mark."""
    introduction = (folder / PAGE).read_text(encoding="utf-8").partition(MARK)[0]
    blocks = [
        MARK,
        "## Accepted units",
        _units(),
        "## Limits",
        "Anything larger is refused before it is allocated.",
        _table(["Size", "At most"], [[what, f"{most:,}"] for what, most in limits.STATED.items()]),
        "## Keys",
        *_section("Top level", Scenario, ""),
        *(block for shared, title in SHARED.items() for block in _section(title, shared, "")),
    ]
    return {PAGE: introduction + "\n\n".join(blocks) + "\n", JSON_SCHEMA: _json_schema()}


def _json_schema() -> str:
    # Pydantic leaves the bounds of quantities, which are text, under names that JSON Schema does not have.
    schema = json.loads(
        json.dumps(Scenario.model_json_schema()),
        object_hook=lambda table: {name: value for name, value in table.items() if name not in BOUNDS},
    )
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=1) + "\n"


def _units() -> str:
    rows = [[quantity.name, _code(quantity.units)] for quantity in QUANTITIES]
    return _table(["Quantity", "Units"], [*rows, ["a power", _code(POWER_UNITS)]])


def _section(title: str, section: type[Section], prefix: str) -> Iterator[str]:
    shared = [base for base in SHARED if base is not section and issubclass(section, base)]
    fields = {
        name: field
        for name, field in section.model_fields.items()
        if not any(name in base.model_fields for base in shared)
    }
    inner = {name: list(_inner_sections(prefix + name, field)) for name, field in fields.items()}
    yield f"### {title}"
    links = " and ".join(f"[{SHARED[b].lower()}](#{SHARED[b].lower().replace(' ', '-')})" for b in shared)
    yield inspect.cleandoc(section.__doc__ or "") + (f" It also takes the {links}." if shared else "")
    rows = [
        [f"`{name}`", _values(field_forms(field)), _default(field), field.description]
        for name, field in fields.items()
        if field.description
    ]
    if rows:
        yield _table(["Key", "Values", "Default", "Meaning"], rows)
    for name, sections in inner.items():
        for inner_title, inner_section in sections:
            yield from _section(inner_title, inner_section, f"{prefix}{name}.")


def _inner_sections(key: str, field: FieldInfo) -> Iterator[tuple[str, type[Section]]]:
    for form in field_forms(field):
        if form.section:
            yield f"`[{key}]`", form.section
        for item in form.items:
            if item.section:
                kinds = " or ".join(f"`{kind}`" for kind in item.kinds)
                yield f"`[[{key}]]`" + (f" of kind {kinds}" if kinds else ""), item.section


def _values(forms: list[Form]) -> str:
    """Shorter than the sentence of an error message, since a column has hundreds of them."""
    return " or ".join(dict.fromkeys(map(_value, forms)))


def _value(form: Form) -> str:
    if form.choices:
        return _code(map(str, form.choices))
    if form.items:
        return f"list ({_values(form.items)})"
    name = "path" if form.is_file else NAMES.get(form.type) or form.describe().split(",")[0].split(" ", 1)[-1]
    write = form.quantity.format if form.quantity else "{:,}".format
    bounds = {SIGNS[b]: write(form.bound(b)) for b in BOUNDS if form.bound(b) is not None}
    if list(bounds) == ["≥", "≤"]:
        return f"{name}, {' to '.join(bounds.values())}"
    return ", ".join([name, *(sign + value for sign, value in bounds.items())])


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "" if field.default in (None, [], {}) else f"`{json.dumps(field.default)}`"


def _code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    docs = Path(sys.argv[1] if len(sys.argv) > 1 else "docs")
    for file_name, content in current_files(docs).items():
        (docs / file_name).write_text(content, encoding="utf-8")
