"""Numbers and users' text, as the table, the page and the figures write them."""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from statistics import fmean
from typing import Any

from cellfp.errors import InputError
from cellfp.keys.units import DURATION

NOT_APPLICABLE = "-"
PROPER_NAMES = {
    "fp": "FP",
    "fp-plain": "plain FP",
    "wmmse": "WMMSE",
    "wmmse-frugal": "frugal WMMSE",
    "fixed-interference": "fixed interference",
}
BYTE_UNITS = {"B": 1.0, "kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}
TIME_UNITS = {"us": 1e-6, "ms": 1e-3, "s": 1.0}
MOST_DELAYS = 4  # that are written out


def escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()


def printable(text: str) -> str:
    """With control characters spelt out, so that they cannot move a cursor or turn the text around."""
    return "".join(c if c.isprintable() or c in "\u00a0\u3000" else escaped(c) for c in text)


def proper_name(algorithm: str) -> str:
    return PROPER_NAMES.get(algorithm, printable(algorithm))


def written(value: Any) -> str:
    """A swept value as the scenario has it, without quotes. Faults and many delays are made short."""
    if isinstance(value, dict):
        return f"{{{assignments(value)}}}"
    if isinstance(value, list):
        if value and all(isinstance(item, dict) and "kind" in item for item in value):
            return listed(map(_fault, value))
        return _many_delays(value) or f"[{', '.join(map(written, value))}]"
    return printable(value if isinstance(value, str) else json.dumps(value))


def _fault(keys: dict[str, Any]) -> str:
    others = assignments({key: value for key, value in keys.items() if key != "kind"})
    return written(keys["kind"]) + f" ({others})" * bool(others)


def _many_delays(values: list[Any]) -> str:
    with suppress(InputError):
        if len(values) > MOST_DELAYS and any(times_s := list(map(DURATION.parse, values))):
            low, high = (DURATION.format(end(times_s)) for end in (min, max))
            return f"{low} to {high} with a mean of {with_unit(fmean(times_s), TIME_UNITS)}"
    return ""


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{printable(key)} = {written(value)}" for key, value in values.items())


def listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def counted(counts: int | Iterable[int], noun: str) -> str:
    """As in "1 drop" and "7 to 19 cells"."""
    counts = [counts] if isinstance(counts, int) else list(counts)
    low, high = min(counts), max(counts)
    return (f"{low:,}" if low == high else f"{low:,} to {high:,}") + f" {noun}" + "s" * (high != 1)


def slot_span(first: int, last: int) -> str:
    return f"slot {first:,}" if first == last else f"slots {first:,} to {last:,}"


def rounded(value: float) -> str:
    """Three significant digits, and all of those before the point."""
    if value == 0:
        return "0"
    if abs(value) < 1e-4:
        return f"{value:.2e}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(float(f'{value:.3g}')))))}f}"


def mean_count(value: float) -> str:
    return f"{value:,.0f}" if value == round(value) else rounded(value)


def percent(share: float | None) -> str:
    return NOT_APPLICABLE if share is None else f"{rounded(100 * share)}%"


def unit_for(value: float, units: Mapping[str, float]) -> tuple[str, float]:
    """The largest unit that the value reaches, and its size."""
    return [next(iter(units.items())), *(unit for unit in units.items() if value >= unit[1] * 0.9995)][-1]


def with_unit(value: float, units: Mapping[str, float]) -> str:
    name, size = unit_for(value, units)
    return f"{rounded(value / size)} {name}" if value else "0"


def interval(mean: float, half_width: float | None, sign: str = "") -> str:
    """For a sentence. A small mean gets more decimals, so that a clear difference never reads as zero."""
    decimals = 2 if abs(mean) >= 0.1 or abs(mean) < 1e-6 else 1 - math.floor(math.log10(abs(mean)))
    spread = "" if half_width is None else f" ± {half_width:,.{decimals}f}"
    return f"{mean:{sign}z,.{decimals}f}{spread}"
