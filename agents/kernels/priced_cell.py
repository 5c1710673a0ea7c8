"""One cell's priced rate: its weighted sum rate, less what its beams cost the peers at their prices."""

import numpy as np

from cellfp.agents.kernels.priced_beam import climb, quadratic
from cellfp.agents.kernels.streams import EMPTY, on_streams, other_streams, strongest_beam, sum_outer
from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel
from cellfp.network.mmse import whiten

INCUMBENT_STEPS = 1
CHALLENGER_STEPS = 2


@kernel
def total_cost(prices: Complexes, users: Integers, beams: Complexes) -> float:
    total = 0.0
    for stream in range(len(users)):
        total += quadratic(prices[users[stream]], beams[stream])
    return total


@inlined
def _project(channels: Complexes, user: int, filters: Complexes, leaks: Complexes) -> None:
    """leaks[:, o] = H' f_o"""
    for other in range(len(filters)):
        for tx in range(channels.shape[2]):
            total = 0j
            for rx in range(channels.shape[1]):
                total += channels[user, rx, tx].conjugate() * filters[other, rx]
            leaks[tx, other] = total


@kernel
def respond(
    channels: Complexes,
    weights: Reals,
    prices: Complexes,
    offers: Complexes,
    old_users: Integers,
    old_beams: Complexes,
) -> tuple[Integers, Complexes]:
    """Give each of the M streams in turn to whoever adds most to the priced rate, or to nobody.

    channels (K, M, N) are whitened against the peers. The incumbent starts from its beam and pays `prices`
    (K, N, N). Each free user starts from its strongest beam and pays `offers`; with none, nobody challenges.
    """
    count, rx, tx = channels.shape
    users, beams = on_streams(old_users, old_beams, rx)
    columns, leaks = np.empty((tx, rx), np.complex128), np.empty((tx, rx), np.complex128)
    gain, work = np.empty((tx, tx), np.complex128), np.empty((2 * tx + 3, tx), np.complex128)
    beam, is_tried = np.empty(tx, np.complex128), np.empty(count, np.bool_)
    for stream in range(rx):
        incumbent, users[stream] = users[stream], EMPTY
        root, filters, their_sinr, their_weights = other_streams(
            channels, weights, users, beams, stream, is_tried
        )
        best = 0.0
        for turn in range(-1, len(offers)):
            user = incumbent if turn < 0 else turn
            if user == EMPTY or is_tried[user]:
                continue
            is_tried[user], reach = True, 0.0
            for column in range(tx):
                reach += whiten(root, channels[user].T, column, columns)
            if weights[user] * np.log1p(reach) <= best:  # even if it harmed nobody
                continue
            sum_outer(columns, gain.T)
            _project(channels, user, filters, leaks)
            if user == incumbent:
                price, steps = prices[user], INCUMBENT_STEPS
                for column in range(tx):
                    beam[column] = beams[stream, column]
            else:
                price, steps = offers[user], CHALLENGER_STEPS
                strongest_beam(gain, beam, work)
            value = climb(gain, price, weights[user], leaks, their_sinr, their_weights, steps, beam, work)
            if value > best:
                users[stream], best = user, value
                for column in range(tx):
                    beams[stream, column] = beam[column]
        if users[stream] == EMPTY and incumbent == EMPTY and (users[stream:] == EMPTY).all():
            break  # the remaining streams would meet the same candidates
    return users[users != EMPTY], beams[users != EMPTY]
