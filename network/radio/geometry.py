"""The figures by which 3GPP compares networks, for each user. They need no scheduler."""

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.network.radio.drop import Drop
from cellfp.network.radio.joint_reception import JointDrop

GEOMETRY_COLUMNS = ("coupling_gain_db", "geometry_sinr_db", "geometry_sir_db")
AZIMUTH_COLUMN = "azimuth_deg"


def geometry_db(drop: Drop) -> Reals | None:
    """(3, users), under a 3GPP model; NaN for a user whom nobody serves.

    With g the mean gain to the user's cell and I the sum of those to all others: g, then
    g P / (I P + noise) and g / I, as on a downlink where every station sends at the power limit P.
    """
    if isinstance(drop, JointDrop):
        return geometry_db(drop.of_cells)
    if drop.city is None:
        return None
    own, others = drop.own_and_other_gains()
    own = np.where(drop.serving >= 0, own, np.nan)
    with np.errstate(divide="ignore"):
        return 10 * np.log10([own / drop.spec.radio.snr_scale, own / (1 + others), own / others])
