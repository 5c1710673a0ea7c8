"""The best response on one band, for the algorithms that hold a `Decision`. Channels are (K, M, N)."""

import numpy as np

from cellfp.agents.interface.algorithm import Decision
from cellfp.agents.kernels.best_response import CHALLENGER_STEPS, respond
from cellfp.agents.kernels.covariance import arrivals, receivers_under, whitened
from cellfp.agents.kernels.streams import EMPTY
from cellfp.base.arrays import Complexes, Reals


class LoneCell:
    """A cell with all other interference held fixed: a covariance of this root, or else the noise alone."""

    def __init__(self, own: Complexes, weights: Reals, root: Complexes | None = None) -> None:
        self._own, self._weights = own[None], weights
        self._root = (np.eye(own.shape[1], dtype=np.complex128) if root is None else root)[None]
        self._channels = whitened(self._own, self._root)

    def respond(self, start: Decision, prices: Complexes, markup: float = 1.0) -> Decision:
        """Open every stream to challengers, then fit the winners' beams to each other.

        Prices are (N, N, K).
        """
        return self._improved(start, prices, markup, CHALLENGER_STEPS)

    def reschedule(self, start: Decision) -> Decision:
        """Give each stream in turn to whoever adds most to the weighted sum rate. No peer's loss is counted.

        The incumbent competes with its present beam, and each free user at full power on its strongest beam
        against the other streams. So the rate never falls, and from an empty schedule this is greedy
        selection.
        """
        tx, users = self._channels.shape[2:]
        return self._improved(start, np.zeros((tx, tx, users), np.complex128), 1.0, 0)

    def rate(self, decision: Decision) -> float:
        """The weighted sum rate in nats."""
        signals = arrivals(self._own, self._by_user(decision))
        return float((self._weights * np.log1p(receivers_under(signals, self._weights, self._root)[1])).sum())

    def _improved(self, start: Decision, prices: Complexes, markup: float, steps: int) -> Decision:
        rx = self._root.shape[1]
        streams, beams = np.full((1, rx), EMPTY), self._by_user(Decision(start.users[:rx], start.beams[:rx]))
        streams[0, : len(start.users)] = start.users[:rx]
        respond(self._channels, self._weights[None], prices[None], markup, 1, steps, streams, beams)
        users = streams[streams != EMPTY]
        return Decision(users, beams[0].take(users, 0))

    def _by_user(self, decision: Decision) -> Complexes:
        beams = np.zeros((1, len(self._weights), self._own.shape[3]), np.complex128)
        beams[0, decision.users] = decision.beams
        return beams
