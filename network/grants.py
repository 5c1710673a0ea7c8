"""What NR can signal for a user's one layer in a slot. Stations may know this: it holds no draw.

A grant is one precoder and one power density, on one run of neighbouring subbands (TS 38.214, 6.1.1.1 and
6.1.2.2). The beam is the precoder times the root of the density. A density of 1 spreads the power limit over
the whole band, so on n of B subbands it can be B / n (TS 38.213, 7.1.1).
"""

import numpy as np

from cellfp.base.arrays import Complexes

_TURNS, _SIGNS = (1, 1j, -1, -1j), (1, -1, 1j, -1j)
# By the user's antennas, in the order of the TPMI: TS 38.211, Tables 6.3.1.5-1 and 6.3.1.5-3. A precoder that
# leaves antennas out loses their share of the power (TS 38.213, 7.1).
PRECODERS: dict[int, Complexes] = {
    1: np.ones((1, 1), np.complex128),
    2: np.array([[1, 0], [0, 1], *([1, turn] for turn in _SIGNS)]) / np.sqrt(2),
    4: np.array(
        [
            *np.eye(4),
            *([1, 0, turn, 0] for turn in _SIGNS),
            *([0, 1, 0, turn] for turn in _SIGNS),
            *([1, first, second, first * second] for first in _TURNS for second in _TURNS),
        ]
    )
    / 2,
}


def pilots(station_antennas: int) -> tuple[int, int]:
    """The DM-RS ports, which is the most users on a subband, and the symbols that they take in a slot.

    TS 38.211, Table 6.4.1.1.3-5: single symbols of type 1 have 4 ports, and double ones of type 2 have 12.
    Our own choices are the type, and one additional position.
    """
    return (4, 2) if station_antennas <= 4 else (12, 4)
