"""The script that a researcher would write: FP for the whole network at once, in vectorised NumPy.

It has no stations, packets or ledger, loops over nothing but rounds and the cells' matchings, and gives the
same f_o as cellfp (tests/runs/test_benchmarks.py).
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from cellfp.base.arrays import Complexes, Integers, Reals


def whole_network_fp(channels: Complexes, serving: Integers, weights: Reals, rounds: int) -> Reals:
    """f_o at the start and after each round. Noise and the power limit are 1."""
    stations, users, rx, tx = channels.shape
    cells = [np.flatnonzero(serving == station) for station in range(stations)]
    everyone, station_of = np.arange(users), np.repeat(np.arange(stations), rx)
    streams, own_streams = np.arange(stations * rx), serving[:, None] * rx + np.arange(rx)
    conjugates = np.ascontiguousarray(channels.conj().transpose(0, 2, 1, 3)).reshape(stations, rx, users * tx)

    _, gains, directions = np.linalg.svd(channels[serving, everyone])
    worth = weights * np.log1p(gains[:, 0] ** 2)
    schedule, beams = np.zeros((stations, rx), int), np.zeros((stations, rx, tx), complex)
    for station, cell in enumerate(cells):
        best = cell[np.argsort(-worth[cell])[:rx]]
        schedule[station, : len(best)], beams[station, : len(best)] = best, directions[best, 0].conj()

    f_o = []
    for round in range(rounds + 1):
        signals = np.einsum("bsmn,sn->bms", channels[:, schedule.ravel()], beams.reshape(-1, tx))
        wanted = signals[station_of, :, streams].reshape(stations, rx, rx).transpose(0, 2, 1)
        filters = np.linalg.solve(np.eye(rx) + signals @ signals.conj().transpose(0, 2, 1), wanted)
        share = (wanted.conj() * filters).sum(axis=1).real
        sinr = share / (1 - share)
        f_o.append((weights[schedule] * np.log1p(sinr)).sum())
        if round == rounds:
            break
        y = filters.transpose(0, 2, 1) * np.sqrt(weights[schedule] * (1 + sinr))[..., None]
        projections = (y @ conjugates).reshape(-1, users, tx).transpose(1, 0, 2)  # (users, streams, tx)
        values, vectors = np.linalg.eigh(projections.transpose(0, 2, 1) @ projections.conj())
        targets = projections[everyone[:, None], own_streams] @ vectors.conj()
        targets *= np.sqrt(weights[:, None] * (1 + sinr[serving]))[..., None]
        energies, values = np.abs(targets) ** 2, np.maximum(values, 1e-30)[:, None]
        inverses = _inverses(values, energies)
        utilities = weights[:, None] * (np.log1p(sinr) - sinr)[serving]
        utilities += (energies * inverses * (2 - values * inverses)).sum(axis=2)
        candidates = (targets * inverses) @ vectors.transpose(0, 2, 1)
        beams[:] = 0
        for station, cell in enumerate(cells):
            rows, columns = linear_sum_assignment(np.maximum(utilities[cell], 0), maximize=True)
            chosen = cell[rows]
            schedule[station, columns] = chosen
            beams[station, columns] = candidates[chosen, columns] * (utilities[chosen, columns] > 0)[:, None]
    return np.array(f_o)


def _inverses(values: Reals, energies: Reals) -> Reals:
    """1 / (eigenvalue + eta), with eta by Newton's method so that each beam meets the power limit."""
    eta = np.maximum(np.sqrt(energies) - values, 0).max(axis=2, keepdims=True)
    for _ in range(50):
        inverses: Reals = 1 / (values + eta)
        parts = energies * inverses**2
        total = parts.sum(axis=2, keepdims=True)
        if total.max() <= 1 + 1e-12:
            break
        slope = (parts * inverses).sum(axis=2, keepdims=True)
        eta += np.maximum(np.sqrt(total) - 1, 0) * total / np.maximum(slope, 1e-300)
    return inverses
