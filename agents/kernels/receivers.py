"""The receive phase."""

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, kernel
from cellfp.base.lanes import scratch
from cellfp.network.mmse import add_signals, arrive, mmse, set_white


@kernel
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
    root: Complexes,
) -> None:
    """Fill sinr (streams,) by equation (38), and then y (streams, M) by (41) with that new gamma.

    y_m = sqrt(w (1 + gamma_m)) inverse(I + sum of H v v' H') H v, summed over own and heard transmissions.
    `root` (M, M) gets the root of the noise and the heard ones.
    """
    streams = len(users)
    signals = scratch((streams + len(heard_users), len(root)), 0j)
    for stream in range(streams):
        arrive(own, users[stream], beams, stream, signals, stream)
    for row in range(len(heard_users)):
        arrive(incoming, heard_users[row], heard_beams, row, signals, streams + row)
    set_white(root, 1.0)
    add_signals(root, signals, 0, streams, root)
    mmse(root, signals[:streams], y, sinr)
    for stream in range(streams):
        scale = np.sqrt(weights[users[stream]] * (1 + sinr[stream]))
        for rx in range(y.shape[1]):
            y[stream, rx] *= scale
