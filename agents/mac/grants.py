"""The NR grants that are nearest to any schedule. The rule is our own choice."""

import numpy as np

from cellfp.agents.events import listed, schedule_of
from cellfp.agents.kernels.covariance import arrivals
from cellfp.base.arrays import Complexes, Reals
from cellfp.network.grants import PRECODERS, pilots


def nearest_grants(places: bytes, beams: bytes, own: Complexes, weights: Reals) -> tuple[bytes, bytes]:
    """Where a subband has more users than ports, those with the best w log(1 + SNR) stay."""
    schedule, ports = schedule_of(places, beams, own), pilots(own.shape[2])[0]
    worth = weights * np.log1p((np.abs(arrivals(own, schedule)) ** 2).sum(axis=2))
    np.put_along_axis(schedule, (-worth).argsort(axis=1, kind="stable")[:, ports:, None], 0, axis=1)
    places, rows = listed(_nearest(schedule, PRECODERS[own.shape[3]]))
    return places, rows.tobytes()


def _nearest(schedule: Complexes, precoders: Complexes) -> Complexes:
    """By the squared distance over all subbands, in which a beam's common phase is free.

    For a precoder and a number n of subbands, the best are the n with the largest projections, and the best
    amplitude is their mean, or the power limit.
    """
    subbands, users, _ = schedule.shape
    norms, counts = np.linalg.norm(precoders, axis=1), np.arange(1, subbands + 1)
    projections = np.abs(np.einsum("bkn,cn->kcb", schedule, precoders.conj() / norms[:, None]))
    order = (-projections).argsort(axis=2, kind="stable")
    sums = np.take_along_axis(projections, order, 2).cumsum(axis=2)
    amplitudes = np.minimum(sums / counts, norms[:, None] * np.sqrt(subbands / counts))
    closeness = amplitudes * (2 * sums - counts * amplitudes)
    chosen, last = np.divmod(closeness.reshape(users, len(norms) * subbands).argmax(axis=1), subbands)
    is_held = order[np.arange(users), chosen].argsort(axis=1) <= last[:, None]
    beams = precoders[chosen] * (amplitudes[np.arange(users), chosen, last] / norms[chosen])[:, None]
    return np.asarray(is_held.T[..., None] * beams)
