"""How mistakes in a scenario are worded: all at once, each with its key and its mend."""

import difflib
import json
from collections.abc import Iterable, Sequence

from cellfp.errors import InputError

MOST_LISTED = 20


def refuse(label: str, problems: Sequence[str]) -> None:
    """Raise one error for all the problems, if there are any."""
    distinct = list(dict.fromkeys(problems))
    if len(distinct) == 1:
        raise InputError(f"{label}: {distinct[0]}")
    if distinct:
        lines = [f"{label} has {len(distinct)} problems:", *(f"- {p}" for p in distinct[:MOST_LISTED])]
        if len(distinct) > MOST_LISTED:
            lines.append(f"- and {len(distinct) - MOST_LISTED} more.")
        raise InputError("\n".join(lines))


def nearest(word: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word.lower()[:100], list(known), n=1)), None)


def shown(value: object) -> str:
    """A value roughly as TOML writes it, cut to a length that suits a message."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else text[:57] + "..."
