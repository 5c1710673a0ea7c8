"""The axes of a channel array: from the user's order to cellfp's."""

import re
from typing import Any

from numpy.typing import NDArray

from cellfp.errors import InputError
from cellfp.readers.arrays.headers import Stored, shape_text

# A user's number counts through `cell` and then `user`. `part` is the real and the imaginary one.
AXES = ("part", "drop", "time", "station", "cell", "user", "rx", "tx", "subcarrier")
OTHER_NAMES = {"bs": "station", "ue": "user", "batch": "drop", "slot": "time"}
NAMED_ORDERS = {
    # An uplink: Sionna's receivers are the stations, and its OFDM symbols are the time steps.
    "sionna": ("drop", "station", "rx", "user", "tx", "time", "subcarrier"),
    # A downlink: DeepMIMO's receive antennas are the user's, which transmit here.
    "deepmimo": ("station", "user", "tx", "rx", "subcarrier"),
}
DEEPMIMO_POWER = (
    "DeepMIMO (versions 3 and 4) divides each subcarrier's power by the number of subcarriers. "
    'Undo that with channels.offset, such as "27.1 dB" for 512.'
)


def named_order(written: str) -> str | None:
    """The key of NAMED_ORDERS that this text spells, if any."""
    name = " ".join(_words(written))
    return name if name in NAMED_ORDERS else None


def parse_axes(written: str, lists_stations: bool = False) -> tuple[str, ...]:
    if name := named_order(written):
        return NAMED_ORDERS[name]
    words = _words(written)
    mend = f"Name each axis in order, from {', '.join(AXES)}; or write {' or '.join(NAMED_ORDERS)}."
    if not words:
        raise InputError(f"no axis is named. {mend}")
    known = {axis: axis for axis in AXES} | OTHER_NAMES
    axes: list[str] = []
    for word in words:
        axis = known.get(word) or known.get(word.removesuffix("s"))
        if axis is None or axis in axes:
            raise InputError(f'"{word}" {"is named twice" if axis else "is not an axis"}. {mend}')
        axes.append(axis)
    if "cell" in axes and "station" not in axes and not lists_stations:
        axes[axes.index("cell")] = "station"  # only beside the stations does it mean the users' own cells
    return tuple(axes)


def axis_sizes(name: str, stored: Stored, axes: tuple[str, ...], may_pad: bool) -> dict[str, int]:
    """The length of every one of AXES, which is 1 for those that are not named."""
    shape = stored.shape
    if len(axes) == 1 and len(shape) == 2 and shape[0] == 1:
        shape = shape[1:]  # a row vector
    while len(shape) > len(axes) and shape[-1] == 1:
        shape = shape[:-1]
    while stored.is_joined and len(shape) > len(axes) and 1 in shape:  # a row of cells has two axes
        place = len(shape) - 1 - shape[::-1].index(1)
        shape = shape[:place] + shape[place + 1 :]
    if may_pad:
        shape += (1,) * (len(axes) - len(shape))
    if len(shape) != len(axes):
        mend = "Name exactly the axes that it has. One that is left out has length 1."
        if stored.is_joined:
            mend += " Those of one element come first, and then those of the cell or struct array."
        elif len(shape) > len(axes) and 2 in shape and "part" not in axes:
            mend += ' An axis that holds the real and the imaginary part is named "part".'
        raise InputError(
            f'{name} is {shape_text(stored.shape)}, which does not fit the axes "{" ".join(axes)}". {mend}'
        )
    sizes = dict.fromkeys(AXES, 1) | dict(zip(axes, shape, strict=True))
    if "part" in axes and sizes["part"] != 2:
        raise InputError(
            f'{name} is {shape_text(stored.shape)}, so "part" would have length {sizes["part"]:,}. '
            "Put it at the axis of length 2 that holds the real and the imaginary part."
        )
    return sizes


def in_our_order(array: NDArray[Any], axes: tuple[str, ...], sizes: dict[str, int]) -> NDArray[Any]:
    """The array with all of AXES, in that order."""
    all_axes = [*axes, *(axis for axis in AXES if axis not in axes)]
    return array.reshape([sizes[axis] for axis in all_axes]).transpose([all_axes.index(a) for a in AXES])


def _words(written: str) -> list[str]:
    return re.findall(r"[^\s,;()\[\]]+", written.lower())
