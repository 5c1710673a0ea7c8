"""An iterated local search: climb by sweeps over the cells, restart a few, and keep what is better."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cellfp.agents.central.free_beams import sweep
from cellfp.agents.central.grants import sweep_grants
from cellfp.agents.central.reception import Network, receive, reception_for
from cellfp.agents.kernels.best_grants import Rules
from cellfp.base.arrays import Complexes, Integers

RESTARTED = 3  # cells, at a time
NEIGHBOURHOOD = 7  # cells that answer a restart, those among them
SWEEPS = 3  # of a climb, at most
FITS, LAST_FITS = 2, 10  # further sweeps that fit free beams alone: in a climb, and in the last one
RETURNS = 0.25  # it stops once this share of the restarts, for each neighbourhood, has led back to the best
SETTLED = 1e-4  # a sweep that gains a smaller share is the last of its kind
DISCOUNT = 0.4  # on a challenger's price under NR's grants: the others will turn their receivers away from it


def best_schedule(
    network: Network,
    precoders: Complexes | None,
    starts: Sequence[Complexes],
    restarts: int,
    draws: np.random.Generator,
) -> Complexes:
    """Beams (B, U, N), at least as good as each of `starts`. With `precoders`, all are NR's grants.

    A cell in which no user has a weight keeps its beams.
    """
    if precoders is not None:
        return _Search(network, precoders).run(starts, restarts, draws)
    bands = [slice(band, band + 1) for band in range(len(network.channels))]
    searches = (_Search(network._replace(channels=network.channels[band]), None) for band in bands)
    return np.concatenate(
        [
            search.run([start[band] for start in starts], restarts, draws)
            for band, search in zip(bands, searches, strict=True)
        ]
    )


class _Search:
    """Its constants were tuned on seed 100."""

    def __init__(self, network: Network, precoders: Complexes | None) -> None:
        self._network, self._precoders, self._reception = network, precoders, reception_for(network)
        self._candidates = [
            first + np.flatnonzero(network.weights[first:last]) for first, last in pairwise(network.starts)
        ]
        self._cells = np.flatnonzero([len(users) for users in self._candidates])
        self._returns = 0  # climbs that ended at the best value, since that last rose

    def run(self, starts: Sequence[Complexes], restarts: int, draws: np.random.Generator) -> Complexes:
        values = [receive(self._network, start, self._reception) for start in starts]
        self._value, self._best = max(values), starts[int(np.argmax(values))]
        if not len(self._cells):
            return self._best
        self._climb(self._best.copy(), draws.permutation(self._cells))
        neighbourhoods = self._neighbourhoods()
        enough = RETURNS * restarts * len(self._cells) / neighbourhoods.shape[1]
        for _ in range(restarts):
            if self._returns >= enough:
                break
            cells, schedule = (
                draws.permutation(neighbourhoods[draws.integers(len(self._cells))]),
                self._best.copy(),
            )
            for cell in cells[-RESTARTED:].tolist():  # the others answer first
                self._restart(schedule, cell, draws)
            self._climb(schedule, cells)
        self._climb(self._best.copy(), draws.permutation(self._cells), LAST_FITS)
        return self._best

    def _climb(self, schedule: Complexes, cells: Integers, fits: int = FITS) -> None:
        """Keeps the result if it is the best so far."""
        network, reception = self._network, self._reception
        value = receive(network, schedule, reception)
        if self._precoders is None:
            for has_challengers, most in ((True, SWEEPS), (False, fits)):
                before = value
                for _ in range(most):
                    value = sweep(network, cells, has_challengers, schedule, reception)
                    if value <= before * (1 + SETTLED):
                        break
                    before = value
        else:
            bounds = network.least / network.gap, network.peak / network.gap
            for number in range(SWEEPS):
                markup = DISCOUNT if number < SWEEPS - 1 else 1.0
                rules = Rules(self._precoders, network.streams, *bounds, markup, 1)
                sweep_grants(network, cells, rules, schedule, reception)
        value = receive(network, schedule, reception)
        if value > self._value * (1 + SETTLED):
            self._returns = 0
        elif value >= self._value * (1 - SETTLED):
            self._returns += 1
        if value > self._value:
            self._value, self._best = value, schedule

    def _restart(self, schedule: Complexes, cell: int, draws: np.random.Generator) -> None:
        """Random users, at up to 10 dB below full power, each aimed at an antenna of its own."""
        network, candidates = self._network, self._candidates[cell]
        schedule[:, network.starts[cell] : network.starts[cell + 1]] = 0
        if self._precoders is not None:
            return
        users = draws.permutation(candidates)[: network.channels.shape[2]]
        beams = network.channels[0, users, np.arange(len(users)), :, cell].conj()
        energies = (beams.real**2 + beams.imag**2).sum(axis=1) * draws.uniform(1, 10, len(users))
        schedule[0, users] = beams / np.sqrt(np.where(energies > 0, energies, 1))[:, None]

    def _neighbourhoods(self) -> Integers:
        """For each cell: itself, and those between which and it the users' signals are strongest."""
        cells = self._cells
        if len(cells) <= NEIGHBOURHOOD:
            return np.tile(cells, (len(cells), 1))
        channels = self._network.channels[0]
        gains = (channels.real**2 + channels.imag**2).sum(axis=(1, 2))
        shares = gains / np.maximum(gains.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        coupling = np.array([shares[self._candidates[cell]][:, cells].sum(axis=0) for cell in cells])
        coupling = coupling + coupling.T + np.diag(np.full(len(cells), np.inf))
        return np.asarray(cells[(-coupling).argsort(axis=1, kind="stable")[:, :NEIGHBOURHOOD]])
