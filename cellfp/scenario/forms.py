"""What the schema says about a key, read from its annotation. Checking and the reference page share this."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from cellfp.keys.sections import FILE, Section
from cellfp.keys.units import Power, Quantity
from cellfp.scenario.problems import shown
from cellfp.scenario.schema import Scenario

SectionType = type[Section]  # inside Form, the name `type` is taken
A_FILE = b"a file"  # in place of a path, and unlike any key's value

PLAIN_TYPES = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "text",
    Power: "a power",
}
BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


@dataclass(frozen=True)
class Form:
    """One of the forms that a key's value may take: a type, with the bounds and marks on it."""

    type: Any
    marks: tuple[Any, ...]

    @property
    def section(self) -> SectionType | None:
        is_class = isinstance(self.type, type) and get_origin(self.type) is None
        return self.type if is_class and issubclass(self.type, Section) else None

    @property
    def items(self) -> "list[Form]":
        """The forms of a list's items; empty unless this is a list."""
        return forms_of(get_args(self.type)[0]) if get_origin(self.type) is list else []

    @property
    def entries(self) -> "list[Form]":
        """The forms of a free table's values; empty unless the user chooses this table's keys."""
        return forms_of(get_args(self.type)[1]) if get_origin(self.type) is dict else []

    @property
    def choices(self) -> tuple[Any, ...]:
        return get_args(self.type) if get_origin(self.type) is Literal else ()

    @property
    def quantity(self) -> Quantity | None:
        return next((mark for mark in self.marks if isinstance(mark, Quantity)), None)

    @property
    def is_file(self) -> bool:
        return FILE in self.marks

    @property
    def kinds(self) -> tuple[str, ...]:
        """The values of `kind` that choose this section among others, as for faults."""
        field = self.section.model_fields.get("kind") if self.section else None
        return get_args(field.annotation) if field else ()

    def bound(self, name: str) -> Any:
        return next((getattr(mark, name) for mark in self.marks if hasattr(mark, name)), None)

    def describe(self) -> str:
        if self.choices:
            return " or ".join(shown(choice) for choice in self.choices)
        if self.items:
            return f"a list, each item {describe(self.items)}"
        if self.is_file:
            return "a file's path"
        name = self.quantity.name if self.quantity else PLAIN_TYPES.get(self.type, "a table")
        write = self.quantity.format if self.quantity else "{:,}".format
        bounds = [
            f"{words} {write(self.bound(b))}" for b, words in BOUNDS.items() if self.bound(b) is not None
        ]
        return f"{name}, {' and '.join(bounds)}" if bounds else name


def describe(forms: list[Form]) -> str:
    return " or ".join(dict.fromkeys(form.describe() for form in forms))


def forms_of(annotation: Any, marks: tuple[Any, ...] = ()) -> list[Form]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        own = [
            m for mark in arguments[1:] for m in (mark.metadata if isinstance(mark, FieldInfo) else [mark])
        ]
        return forms_of(arguments[0], (*own, *marks))
    if origin in (Union, UnionType):
        return [form for option in arguments if option is not NoneType for form in forms_of(option, marks)]
    return [Form(annotation, marks)]


def field_forms(field: FieldInfo) -> list[Form]:
    return forms_of(field.annotation, tuple(field.metadata))


def forms_at(key: str) -> list[Form]:
    """The forms of a dotted key such as `faults.0.slots`; empty if the schema has no such key."""
    forms = forms_of(Scenario)
    for part in key.split("."):
        if is_index(part):
            forms = [item for form in forms for item in form.items]
        else:
            fields = [form.section.model_fields.get(part) for form in forms if form.section]
            entries = [entry for form in forms for entry in form.entries]
            forms = entries + [form for field in fields if field for form in field_forms(field)]
    return forms


def without_paths(key: str, value: Any) -> Any:
    """A file counts by what it holds, and not by where it lies."""
    if isinstance(value, dict):
        return {name: without_paths(f"{key}.{name}", item) for name, item in value.items()}
    is_path = isinstance(value, str) and Path(value).is_absolute()
    return A_FILE if is_path and any(form.is_file for form in forms_at(key)) else value


def is_index(part: str) -> bool:
    return part.isascii() and part.isdigit() and len(part) < 10


def every_key(section: type[Section] = Scenario, prefix: str = "") -> Iterator[str]:
    """All dotted keys, with 0 standing for any place in a list."""
    for name, field in section.model_fields.items():
        yield prefix + name
        for form in field_forms(field):
            for inner, dot in [(form, "."), *((item, ".0.") for item in form.items)]:
                if inner.section:
                    yield from every_key(inner.section, prefix + name + dot)
