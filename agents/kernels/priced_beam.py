"""One user's beam, when the cell's other streams and the peers' prices are fixed.

The beam v is worth

    F(v) = w log(1 + g) - sum over the other streams o of w_o log(1 + r_o) - v' A v

where g = v' G v is its SINR, A its price at the peers, and r_o = (1 + gamma_o) |v' b_o|^2 / (1 + g). Stream o
has gamma_o and the MMSE filter f_o while this user is silent, and b_o = H' f_o. The first two terms are
exactly what the beam adds to the cell's weighted sum rate.
"""

import numpy as np

from cellfp.agents.kernels.eigen import diagonalise
from cellfp.base.arrays import Complexes, Reals, inlined, kernel, power

LEAST_MULTIPLIER = 1e-9  # times w; keeps a direction that costs nothing finite


@inlined
def quadratic(matrix: Complexes, beam: Complexes) -> float:
    """v' A v, for A without negative eigenvalues."""
    total = 0.0
    for first in range(len(beam)):
        for second in range(len(beam)):
            total += (beam[first].conjugate() * matrix[first, second] * beam[second]).real
    return max(total, 0.0)


@inlined
def _step(gain: Complexes, slope: Complexes, weight: float, beam: Complexes, work: Complexes) -> bool:
    """Move the beam towards the maximum of w log(1 + v' G v) - v' C v. False if silence is that maximum.

    The direction takes one power iteration, v <- inverse(C + mu I) G v, and its power is then exact.
    """
    size = len(beam)
    vectors, pulled, turned = work[:size], work[size], work[size + 1]
    sinr = energy = 0.0
    for tx in range(size):
        pulled[tx] = 0j
        for other in range(size):
            pulled[tx] += gain[tx, other] * beam[other]
        sinr += (beam[tx].conjugate() * pulled[tx]).real
        energy += power(beam[tx])
    surplus = weight * sinr / (1 + sinr) - quadratic(slope, beam)
    multiplier = max(surplus / energy, LEAST_MULTIPLIER * weight)
    diagonalise(slope, vectors)
    energy = cost = 0.0
    for basis in range(size):
        eigenvalue, entry = max(slope[basis, basis].real, 0.0), 0j
        for tx in range(size):
            entry += vectors[tx, basis].conjugate() * pulled[tx]
        turned[basis] = entry * (multiplier / (eigenvalue + multiplier))
        energy += power(turned[basis])
        cost += eigenvalue * power(turned[basis])
    for tx in range(size):
        beam[tx] = 0j
        for basis in range(size):
            beam[tx] += vectors[tx, basis] * turned[basis]
    level = weight / cost - 1 / quadratic(gain, beam)
    if not (level > 0 and energy > 1e-200):
        return False
    scale = np.sqrt(min(level, 1 / energy))
    for tx in range(size):
        beam[tx] *= scale
    return True


@kernel
def climb(
    gain: Complexes,
    price: Complexes,
    weight: float,
    leaks: Complexes,
    their_sinr: Reals,
    their_weights: Reals,
    steps: int,
    beam: Complexes,
    work: Complexes,
) -> float:
    """Replace `beam` (N,) by the best of itself and its next `steps` iterates. Returns that one's F.

    gain is G and price is A, both (N, N); leaks (N, others) holds the b_o; work is (2 N + 3, N). Each step
    replaces the other streams' loss by its tangent at the present beam, which makes A into C.
    """
    size = len(beam)
    slope, trial, rest = work[:size], work[size], work[size + 1 :]
    pulled, tangent = rest[0], rest[1]
    for tx in range(size):
        trial[tx] = beam[tx]
    best = -np.inf
    for step in range(steps + 1):
        sinr = quadratic(gain, trial)
        value = weight * np.log1p(sinr) - quadratic(price, trial)
        for tx in range(size):
            pulled[tx] = 0j
            for column in range(size):
                pulled[tx] += gain[tx, column] * trial[column] * (1 / (1 + sinr))
                slope[tx, column] = price[tx, column]
        for other in range(len(their_sinr)):
            leak = 0j
            for tx in range(size):
                leak += trial[tx].conjugate() * leaks[tx, other]
            harm = (1 + their_sinr[other]) * power(leak) / (1 + sinr)
            value -= their_weights[other] * np.log1p(harm)
            if step < steps:
                scale = their_weights[other] * (1 + their_sinr[other]) / (1 + harm)
                for tx in range(size):
                    tangent[tx] = leaks[tx, other] - pulled[tx] * leak
                for tx in range(size):
                    for column in range(size):
                        slope[tx, column] += scale * tangent[tx] * tangent[column].conjugate()
        if value > best:
            best = value
            for tx in range(size):
                beam[tx] = trial[tx]
        if step == steps or not _step(gain, slope, weight, trial, rest):
            break
    return best
