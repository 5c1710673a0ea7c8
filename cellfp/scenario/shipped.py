"""The ready scenarios that can be run by name."""

from pathlib import Path

from cellfp.errors import InputError
from cellfp.scenario.problems import nearest

FOLDER = Path(__file__).parents[1] / "scenarios"


def shipped_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def shipped_text(name: str) -> str:
    if name not in shipped_names():
        raise InputError(f'there is no shipped scenario "{name}". {shipped_hint(name)}')
    return (FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def shipped_hint(wrong_name: str) -> str:
    names = shipped_names()
    guess = nearest(wrong_name, names)
    return (f'Did you mean "{guess}"? ' if guess else "") + f"The shipped ones are {', '.join(names)}."
