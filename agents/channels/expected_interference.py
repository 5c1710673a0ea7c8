"""The interference that a station expects once its rounds are over."""

import numpy as np

from cellfp.agents.interface.algorithm import Interferers
from cellfp.agents.kernels.covariance import arrivals, covariance_with
from cellfp.agents.spec import StationSpec
from cellfp.base.arrays import Complexes, Flags


def heard_interference(
    spec: StationSpec, incoming: Complexes, heard: Interferers, is_heard: Flags, usual: Complexes
) -> Complexes:
    """The decisions that it holds. For the other cells, their share of the usual covariance.

    All is in units of the thermal noise.
    """
    sizes = np.array(spec.peer_users, np.int64)
    peer_of = np.arange(len(sizes)).repeat(sizes)
    powers = np.bincount(peer_of, (np.abs(incoming) ** 2).mean(axis=(1, 2)), len(sizes))
    loudness = powers * np.minimum(spec.rx / np.maximum(sizes, 1), 1)
    unheard = (loudness @ ~is_heard + spec.background) / (loudness.sum() + spec.background or 1)
    return covariance_with(arrivals(incoming, *heard), usual, float(unheard))
