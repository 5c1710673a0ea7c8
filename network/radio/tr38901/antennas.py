"""Elements, columns and panels (7.3). Angles are in degrees, and a zenith angle of 90 is the horizon."""

from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.network.radio.settings import Radio

STATION_SLANTS, USER_SLANTS = (45.0, -45.0), (0.0, 90.0)


class Panel(NamedTuple):
    """Upright antennas, numbered by row, then column, then slant. Columns are half a wave apart."""

    rows: int
    columns: int
    fields: Reals  # (slants, 2): the vertical and horizontal parts of each slant's field, (7.3-4) and (7.3-5)
    elements: int  # of one antenna, above each other
    half_waves: float  # between those


def panels(radio: Radio) -> tuple[Panel, Panel]:
    """A station's and a user's."""

    def panel(antennas: int, dual: tuple[float, float], rows: int, elements: int) -> Panel:
        slants = np.radians(dual if radio.slants_of(antennas) == 2 else [0.0])
        fields = np.column_stack([np.cos(slants), np.sin(slants)])
        return Panel(rows, antennas // (rows * len(slants)), fields, elements, 2 * radio.element_spacing)

    return (
        panel(radio.station_antennas, STATION_SLANTS, radio.panel_rows, radio.column_elements),
        panel(radio.user_antennas, USER_SLANTS, 1, 1),
    )


# The next two are also compiled for single rays, so they keep to arithmetic that serves numbers and arrays.


def element_gain_db(zenith: Reals, azimuth: Reals) -> Reals:
    """Table 7.3-1: 8 dBi, beams 65 degrees wide, and a floor 30 dB down. Azimuth counts from boresight."""
    aside = azimuth - 360 * np.rint(azimuth / 360)
    return 8 - np.minimum(12 * ((zenith - 90) / 65) ** 2 + 12 * (aside / 65) ** 2, 30)  # type: ignore[no-any-return]


def column_amplitude(zenith: Reals, elements: int, downtilt: Reals | float, half_waves: float) -> Reals:
    """The sum over a column's elements with the weights (7.3-1). About the column's middle it is real."""
    step = half_waves * np.pi * (np.cos(np.radians(zenith)) + np.sin(np.radians(downtilt)))
    total = 0 * step + elements % 2
    for pair in range(elements // 2):
        total = total + 2 * np.cos(((elements - 1) / 2 - pair) * step)
    return total / np.sqrt(elements)  # type: ignore[no-any-return]
