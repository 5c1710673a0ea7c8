"""Writes the reference of the Python interface from its docstrings: `python -m cellfp.api.reference docs`."""

import inspect
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import cellfp
from cellfp.api.batches import Scores, Solutions
from cellfp.api.certifying import Certificate
from cellfp.api.drawing import Samples

PAGE = "python.md"
INTRODUCTION = """# Python

<!-- Written from the docstrings by: python -m cellfp.api.reference docs -->

Only what `cellfp` itself exports is public. `rx` and `tx` count the antennas of a station and of a user,
and a prime is the conjugate transpose. An array argument may be anything that NumPy can read, and is
never changed. The [recipes](recipes.md) show these calls at work."""
SECTIONS: dict[str, list[Any]] = {
    "Studies": [cellfp.run, cellfp.load, cellfp.Result],
    "Single slots": [
        cellfp.draw,
        Samples,
        cellfp.solve,
        cellfp.Solution,
        cellfp.solve_many,
        Solutions,
        cellfp.score,
        Scores,
        cellfp.certify,
        Certificate,
    ],
    "Your own algorithm": [],
    "Learning": [cellfp.parallel_env, cellfp.Policy],
    "Errors": [cellfp.InputError, cellfp.RunError, cellfp.CellfpWarning],
}
SEE_ALSO = {
    "Your own algorithm": "[Your own algorithm](own-algorithm.md) describes `Scheduler` and `Algorithm`.",
    "Learning": "[Learn a scheduler](learning.md) describes observations, actions and rewards.",
}
INHERITED: dict[type, tuple[str, ...]] = {cellfp.Result: ("table", "rates_mbps")}
Explained = dict[tuple[str, str], str]  # an argument and its meaning, and the first function that has them


def current_page() -> str:
    blocks = [INTRODUCTION]
    explained: Explained = {}
    for title, members in SECTIONS.items():
        blocks += filter(None, [f"## {title}", SEE_ALSO.get(title)])
        for member in members:
            blocks += [f"### {member.__name__}", *_described(member, "cellfp.", explained)]
    return "\n\n".join(blocks) + "\n"


def _described(member: Any, prefix: str, explained: Explained) -> Iterator[str]:
    if inspect.isfunction(member):
        signature = inspect.signature(member)
        shown = [
            own.replace(annotation=own.empty) for own in signature.parameters.values() if own.name != "self"
        ]
        yield f"`{prefix}{member.__name__}{inspect.Signature(shown)}`"
    text, *fields = re.split(r"\n(?:Args|Attributes):\n", inspect.cleandoc(member.__doc__))
    yield text.strip()
    for listed in fields:
        rows = (" ".join(row.split()).split(": ", 1) for row in re.split(r"\n    (?=\w)", listed))
        yield "\n".join(_items(member.__name__, rows, explained if inspect.isfunction(member) else {}))
    for name in [*INHERITED.get(member, ()), *vars(member)] if inspect.isclass(member) else ():
        if (
            not name.startswith("_")
            and inspect.isfunction(method := getattr(member, name))
            and method.__doc__
        ):
            yield from _described(method, ".", explained)


def _items(owner: str, rows: Iterable[list[str]], explained: Explained) -> Iterator[str]:
    repeated: dict[str, list[str]] = {}
    for name, words in rows:
        if (first := explained.setdefault((name, words), owner)) == owner:
            yield f"- `{name}`: {words}"
        else:
            repeated.setdefault(first, []).append(f"`{name}`")
    for first, names in repeated.items():
        yield f"- {', '.join(names)}: As in [`{first}`](#{first})."


if __name__ == "__main__":
    Path(sys.argv[1] if len(sys.argv) > 1 else "docs", PAGE).write_text(current_page(), encoding="utf-8")
