"""The paper's equations for the whole network, written for reading. Noise and the power limit are 1.

`beams` has a row for every user, zero for the silent. A stream is named by the user who holds it.
"""

from itertools import permutations

import numpy as np
from scipy.optimize import brentq


def covariance(net, beams, station, without=None):
    signals = [net.channels[station, k] @ beams[k] for k in range(len(beams)) if k != without]
    return np.eye(net.channels.shape[2]) + sum(np.outer(signal, signal.conj()) for signal in signals)


def gammas(net, beams):
    """(38)"""
    values = []
    for k, i in enumerate(net.serving):
        signal = net.channels[i, k] @ beams[k]
        values.append(np.vdot(signal, np.linalg.solve(covariance(net, beams, i, without=k), signal)).real)
    return np.array(values)


def f_o(net, beams):
    """(35)"""
    return net.weights @ np.log1p(gammas(net, beams))


def mmse_receivers(net, beams):
    """(57)"""
    return np.array(
        [
            np.linalg.solve(covariance(net, beams, i), net.channels[i, k] @ beams[k])
            for k, i in enumerate(net.serving)
        ]
    )


def receivers(net, beams):
    """(41)"""
    return np.sqrt(net.weights * (1 + gammas(net, beams)))[:, None] * mmse_receivers(net, beams)


def price(net, y, user):
    leaks = [net.channels[j, user].conj().T @ y[stream] for stream, j in enumerate(net.serving)]
    return sum(np.outer(leak, leak.conj()) for leak in leaks)


def best_beam(price, target):
    """(42) and (43)"""
    free = np.linalg.pinv(price, 1e-13, hermitian=True) @ target
    if np.linalg.norm(free) <= 1:
        return free

    def beam(eta):
        return np.linalg.solve(price + eta * np.eye(len(target)), target)

    least, most = 1e-13 * np.linalg.norm(price), 2 * np.linalg.norm(target)
    return beam(brentq(lambda eta: np.linalg.norm(beam(eta)) - 1, least, most, xtol=1e-300))


def best_codeword(codebook):
    """(49), with the codeword turned to its best common phase."""

    def choose(price, target):
        turned = [word * np.exp(1j * np.angle(np.vdot(word, target))) for word in codebook]
        return max(turned, key=lambda v: 2 * np.vdot(v, target).real - np.vdot(v, price @ v).real)

    return choose


def best_matching(utilities):
    """(45) by trying all, as (stream, user) pairs."""
    streams, users = utilities.shape
    matchings = (
        [(stream, user) for stream, user in enumerate(order) if user < users and utilities[stream, user] > 0]
        for order in permutations(range(max(streams, users)), streams)
    )
    return max(matchings, key=lambda pairs: sum(utilities[pair] for pair in pairs))


def f_q(net, beams, user_of, gamma, y):
    """(39). `user_of` maps each stream that is in use to its new user."""
    total = -sum(np.vdot(y[m], covariance(net, beams, i) @ y[m]).real for m, i in enumerate(net.serving))
    for m, k in user_of.items():
        w, signal = net.weights[k], net.channels[net.serving[k], k] @ beams[k]
        total += w * (np.log1p(gamma[m]) - gamma[m])
        total += 2 * np.sqrt(w * (1 + gamma[m])) * np.vdot(signal, y[m]).real
    return total


def fp_round(net, beams, choose=best_beam):
    """The new beams, and f_q."""
    gamma, y = gammas(net, beams), receivers(net, beams)
    new, user_of = np.zeros_like(beams), {}
    for i in np.unique(net.serving):
        users = np.flatnonzero(net.serving == i)
        streams = users[beams[users].any(axis=1)]
        utilities, taus = np.zeros((len(streams), len(users))), {}
        for row, column in np.ndindex(utilities.shape):
            m, k = streams[row], users[column]
            w, cost = net.weights[k], price(net, y, k)
            target = np.sqrt(w * (1 + gamma[m])) * net.channels[i, k].conj().T @ y[m]
            tau = taus[row, column] = choose(cost, target)
            gain = 2 * np.vdot(tau, target).real - np.vdot(tau, cost @ tau).real
            utilities[row, column] = w * (np.log1p(gamma[m]) - gamma[m]) + gain  # (44)
        for row, column in best_matching(utilities):
            new[users[column]], user_of[streams[row]] = taus[row, column], users[column]
    return new, f_q(net, new, user_of, gamma, y)


def wmmse_round(net, beams):
    """(58)"""
    d, u = net.weights * (1 + gammas(net, beams)), mmse_receivers(net, beams)
    return np.array(
        [
            best_beam(price(net, np.sqrt(d)[:, None] * u, k), d[k] * net.channels[i, k].conj().T @ u[k])
            for k, i in enumerate(net.serving)
        ]
    )
