"""Channels are complex. A real array in their place is often something else: gains, or one of two parts."""

import re
from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from cellfp.readers.arrays.variables import ArrayPlan

AS_GAINS = (
    "Name the file as channels.gains in place of channels.file, and remove any offset that made up for it."
)
# How the names of a real and an imaginary part differ.
PART_NAMES = [("real", "imag"), ("real", "imaginary"), ("real", "img"), ("re", "im"), ("r", "i"), ("i", "q")]


def real_array_warnings(plan: ArrayPlan, name: str, array: NDArray[Any]) -> list[str]:
    """From the values as they are stored, so that no offset hides them."""
    label, path = plan.file.label(name), plan.file.path
    alone = f"{label} seems to be one part of a complex array, and is read without the other"
    alike = [other for other, stored in plan.file.stored.items() if stored.shape == array.shape]
    if parts := _parts(name, alike):
        if len(plan.names) > 1:
            return [f"{alone}. List the real parts in channels.variable, the others in channels.imaginary."]
        return [f'{alone}. Set channels.variable = "{parts[0]}" and channels.imaginary = "{parts[1]}".']
    if parts := _parts(path.stem, (file.stem for file in path.parent.glob(f"*{path.suffix}"))):
        return [f"{alone}. Save {parts[0]} + 1j * {parts[1]} as one array."]
    if re.search(r"dB|(\b|_)db(\b|_)", name or path.stem):
        return [f"{label} is read as amplitudes, but its name says dB. {AS_GAINS}"]
    if (array < 0).any() or not array.any():
        return []
    return [
        f"{label} is real and never negative, and is read as amplitudes, to be squared. If it holds power "
        'ratios or losses, name the file as channels.gains, with channels.gains_are = "linear" or "loss-db" '
        "and no offset. If it does hold amplitudes, save it as complex to end this warning."
    ]


def _parts(name: str, others: Iterable[str]) -> tuple[str, str] | None:
    """The real and the imaginary part's names, if this is one of them."""
    pairs = (pair for other in others for pair in ((name, other), (other, name)))
    return next((pair for pair in pairs if _are_parts(*pair)), None)


def _are_parts(first: str, second: str) -> bool:
    first, second = first.lower(), second.lower()
    return re.fullmatch(rf"{re.escape(first)}_?(im|imag|imaginary)", second) is not None or any(
        first[: match.start()] + imaginary + first[match.end() :] == second
        for real, imaginary in PART_NAMES
        for match in re.finditer(real, first)
    )
