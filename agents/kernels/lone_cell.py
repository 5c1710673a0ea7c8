"""One cell's weighted sum rate, with all other interference held fixed. No peer's loss is counted."""

import numpy as np

from cellfp.agents.kernels.streams import EMPTY, on_streams, other_streams, strongest_beam, sum_outer
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, power
from cellfp.network.mmse import arrive, covariance_root, mmse, mmse_room, whiten


@kernel
def whitened(own: Complexes, incoming: Complexes, heard_users: Integers, heard_beams: Complexes) -> Complexes:
    """Channels (K, M, N) on which the cell, alone, has the SINRs that it has under the heard interference."""
    users, rx, tx = own.shape
    signals = np.empty((len(heard_users), rx), np.complex128)
    for row in range(len(heard_users)):
        arrive(incoming, heard_users[row], heard_beams, row, signals, row)
    root = np.empty((rx, rx), np.complex128)
    covariance_root(signals, -1, root, np.empty((rx, len(signals)), np.complex128))
    channels = np.empty_like(own)
    for user in range(users):
        for column in range(tx):
            whiten(root, own[user].T, column, channels[user].T)
    return channels


@inlined
def _net_gain(
    signal: Complexes, weight: float, root: Complexes, filters: Complexes, sinr: Reals, weights: Reals
) -> float:
    """What signal[0] adds to the weighted sum rate: its own rate, less the other streams' exact loss."""
    leaks = signal[1]
    for other in range(len(sinr)):
        leaks[other] = 0j
        for rx in range(filters.shape[1]):
            leaks[other] += filters[other, rx].conjugate() * signal[0, rx]
    own_sinr = whiten(root, signal, 0, signal)
    gain = weight * np.log1p(own_sinr)
    for other in range(len(sinr)):
        gain -= weights[other] * np.log1p(power(leaks[other]) * (1 + sinr[other]) / (1 + own_sinr))
    return float(gain)


@kernel
def reschedule(
    channels: Complexes, weights: Reals, old_users: Integers, old_beams: Complexes
) -> tuple[Integers, Complexes]:
    """Give each of the M streams in turn to whoever adds most to the cell's weighted sum rate, or to nobody.

    The incumbent competes with its present beam, and each free user at full power on its strongest beam
    against the other streams. So the rate never falls, and from an empty schedule this is greedy selection.
    """
    count, rx, tx = channels.shape
    users, beams = on_streams(old_users, old_beams, rx)
    gram, work = np.empty((tx, tx), np.complex128), np.empty((2 * tx, tx), np.complex128)
    columns, beam = np.empty((tx, rx), np.complex128), np.empty((1, tx), np.complex128)
    signal, is_taken = np.empty((2, rx), np.complex128), np.empty(count, np.bool_)
    for stream in range(rx):
        root, filters, their_sinr, their_weights = other_streams(
            channels, weights, users, beams, stream, is_taken
        )
        best = 0.0
        if users[stream] != EMPTY:
            arrive(channels, users[stream], beams, stream, signal, 0)
            best = _net_gain(signal, weights[users[stream]], root, filters, their_sinr, their_weights)
            if best <= 0:
                users[stream], best = EMPTY, 0.0
        for user in range(count):
            if is_taken[user]:
                continue
            reach = 0.0
            for column in range(tx):
                reach += whiten(root, channels[user].T, column, columns)
            if weights[user] * np.log1p(reach) <= best:  # even if it harmed no other stream
                continue
            sum_outer(columns, gram.T)
            strongest_beam(gram, beam[0], work)
            arrive(channels, user, beam, 0, signal, 0)
            gain = _net_gain(signal, weights[user], root, filters, their_sinr, their_weights)
            if gain > best:
                users[stream], best = user, gain
                for column in range(tx):
                    beams[stream, column] = beam[0, column]
    return users[users != EMPTY], beams[users != EMPTY]


@kernel
def lone_rate(channels: Complexes, weights: Reals, users: Integers, beams: Complexes) -> float:
    """The cell's weighted sum rate in nats."""
    signals, sinr = np.empty((len(users), channels.shape[1]), np.complex128), np.empty(len(users))
    for stream in range(len(users)):
        arrive(channels, users[stream], beams, stream, signals, stream)
    mmse(signals, 0, np.empty_like(signals), sinr, mmse_room(len(users), channels.shape[1]))
    total = 0.0
    for stream in range(len(users)):
        total += weights[users[stream]] * np.log1p(sinr[stream])
    return total
