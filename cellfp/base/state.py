"""An object's attributes as plain values for a snapshot, and back."""

from dataclasses import is_dataclass
from typing import Any

SET_UP = ("spec", "cell")  # attributes that an object is given again whenever it is made


def state_of(holder: object) -> dict[str, Any]:
    """Dataclasses within it are opened likewise. Nothing is copied."""
    attributes = {name: value for name, value in vars(holder).items() if name not in SET_UP}
    return {name: state_of(value) if is_dataclass(value) else value for name, value in attributes.items()}


def restore(holder: object, state: dict[str, Any]) -> None:
    """Into a new object, which has made its own dataclasses."""
    for name, value in state.items():
        if is_dataclass(inner := vars(holder).get(name)):
            restore(inner, value)
        else:
            vars(holder)[name] = value
