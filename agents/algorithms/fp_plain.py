"""Algorithm 2 of Shen and Yu (2018), as one station sees it. Copy this file to start a variant of your own.

The station has M antennas and K users with N each. It knows its own streams, and hears its peers' (s, V) and
Y. The noise and the power limit are 1, and ' is the conjugate transpose.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, linear_sum_assignment

import cellfp

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def sinrs(own: Complexes, others: Complexes) -> Reals:
    """(38): gamma = h' inverse(I + sum of s s' over all other signals s) h, for each own signal h = H v."""
    signals = np.vstack([own, others])
    rest = (np.delete(signals, stream, axis=0) for stream in range(len(own)))
    return np.array(
        [np.vdot(h, np.linalg.solve(covariance(s), h)).real for h, s in zip(own, rest, strict=True)]
    )


def receivers(own: Complexes, others: Complexes, weights: Reals, gamma: Reals) -> Complexes:
    """(41): y = sqrt(w (1 + gamma)) inverse(I + sum of s s' over all signals) h, one in each row."""
    filters = np.linalg.solve(covariance(np.vstack([own, others])), own.T).T
    return np.ascontiguousarray(np.sqrt(weights * (1 + gamma))[:, None] * filters, complex)


def best_beam(price: Complexes, pull: Complexes) -> Complexes:
    """(42): v = inverse(A + eta I) b, with the least eta >= 0 that keeps v within the power limit."""
    eigenvalues, vectors = np.linalg.eigh(price)
    is_reached = eigenvalues > 1e-15 * eigenvalues.max()  # b has no part in the null space of A
    eigenvalues, vectors = eigenvalues[is_reached], vectors[:, is_reached]
    parts = vectors.conj().T @ pull

    def excess(eta: float) -> float:
        return float(np.linalg.norm(parts / (eigenvalues + eta))) - 1

    eta = (
        brentq(excess, 0, 2 * float(np.linalg.norm(parts)), xtol=1e-300, maxiter=500) if excess(0) > 0 else 0
    )
    return np.asarray(vectors @ (parts / (eigenvalues + eta)))


def utility(weight: float, gamma: float, price: Complexes, pull: Complexes, beam: Complexes) -> float:
    """(44): w log(1 + gamma) - w gamma + 2 Re(v' b) - v' A v. Its term -|y|^2 is the same for every user."""
    return float(weight * (np.log1p(gamma) - gamma) + np.vdot(beam, 2 * pull - price @ beam).real)


def matching(utilities: Reals) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """(45): streams and their users, with the largest total utility. A stream may stay empty."""
    streams, users = linear_sum_assignment(np.maximum(utilities, 0), maximize=True)
    is_useful = utilities[streams, users] > 0
    return streams[is_useful], users[is_useful]


def covariance(signals: Complexes) -> Complexes:
    return np.asarray(np.eye(signals.shape[1]) + signals.T @ signals.conj())


class PlainFp(cellfp.Algorithm):
    reads_prices = True  # all that it needs of the peers' Y is `cell.prices`

    def receive(self, heard: cellfp.Interferers) -> cellfp.Feedback:
        """From everyone's (s, V) to this station's Y."""
        cell, (users, beams, _) = self.cell, self.decision
        own = np.einsum("smn,sn->sm", cell.own[users], beams)
        others = np.einsum("smn,sn->sm", cell.incoming[heard.users], heard.beams)
        self.gamma = sinrs(own, others)
        self.y = receivers(own, others, cell.weights[users], self.gamma)
        return cellfp.Feedback(self.y)

    def transmit(self, heard: cellfp.Victims) -> tuple[cellfp.Decision, float]:
        """From everyone's Y to this station's (s, V), and its share of f_q."""
        cell = self.cell
        # A user's price A is the sum of H' y y' H over all streams, here and at the peers.
        reach = np.einsum("kmn,sm->skn", cell.own.conj(), self.y)  # H' y for each stream and user
        prices = np.einsum("ska,skb->kab", reach, reach.conj()) + cell.prices(heard)
        beams, utilities = np.zeros(reach.shape, complex), np.zeros(reach.shape[:2])
        for stream, user in np.ndindex(utilities.shape):
            weight, gamma = float(cell.weights[user]), float(self.gamma[stream])
            pull = np.sqrt(weight * (1 + gamma)) * reach[stream, user]  # b
            beams[stream, user] = best_beam(prices[user], pull)
            utilities[stream, user] = utility(weight, gamma, prices[user], pull, beams[stream, user])
        streams, users = matching(utilities)
        share = utilities[streams, users].sum() - np.vdot(self.y, self.y).real
        return cellfp.Decision(users, beams[streams, users]), float(share)
