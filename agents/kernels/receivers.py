"""The receive phase."""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, lean
from cellfp.network.mmse import arrive, mmse


@lean
def fit_receivers(
    own: Complexes,
    users: Integers,
    beams: Complexes,
    weights: Reals,
    incoming: Complexes,
    heard_users: Integers,
    heard_beams: Complexes,
    y: Complexes,
    sinr: Reals,
    signals: Complexes,
    room: Complexes,
) -> None:
    """Fill sinr (streams,) by equation (38), and then y (streams, M) by (41) with that new gamma.

    y_m = sqrt(w (1 + gamma_m)) inverse(I + sum of H v v' H') H v, summed over own and heard transmissions.
    """
    streams = len(users)
    for stream in range(streams):
        arrive(own, users[stream], beams, stream, signals, stream)
    for row in range(len(heard_users)):
        arrive(incoming, heard_users[row], heard_beams, row, signals, streams + row)
    mmse(signals, 0, y, sinr, room)
    for stream in range(streams):
        scale = np.sqrt(weights[users[stream]] * (1 + sinr[stream]))
        for rx in range(y.shape[1]):
            y[stream, rx] *= scale
