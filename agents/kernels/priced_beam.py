"""One user's beam, when the cell's other streams and the peers' prices are fixed. Each lane holds a user.

The beam v is worth

    F(v) = w log(1 + g) - sum over the other streams o of w_o log(1 + r_o) - v' A v

where g = v' G v is its SINR, A its price at the peers, and r_o = (1 + gamma_o) |v' b_o|^2 / (1 + g). Stream o
has gamma_o and the MMSE filter f_o while this user is silent, and b_o = H' f_o. The first two terms are
exactly what the beam adds to the cell's weighted sum rate.
"""

import numpy as np

from cellfp.base.arrays import Reals, inlined, lean
from cellfp.base.lanes import Lanes, any_above, conjugate, log1p, power, real, spread, sqrt, where_above

LEAST_MULTIPLIER = 1e-9  # times w; keeps a direction that costs nothing finite


@inlined
def quadratic(matrix: Lanes, beam: Lanes) -> Lanes:
    """v' A v, from the lower triangle of an A without negative eigenvalues."""
    total = spread(0.0)
    for row in range(len(beam)):
        total += real(matrix[row, row]) * power(beam[row])
        for column in range(row):
            total += 2 * real(conjugate(beam[row]) * matrix[row, column] * beam[column])
    return where_above(total, 0, total, 0)


@inlined
def _solve(matrix: Lanes, shift: Lanes, factor: Lanes, vector: Lanes) -> None:
    """vector <- mu inverse(C + mu I) vector, for mu = shift. `factor` gets L and 1 / D of L D L'."""
    size = len(vector)
    for row in range(size):
        pivot = real(matrix[row, row]) + shift
        for column in range(row):
            entry = matrix[row, column]
            for earlier in range(column):
                entry -= factor[earlier, row] * conjugate(factor[column, earlier])
            factor[column, row], factor[row, column] = entry, entry * real(factor[column, column])
            pivot -= real(entry * conjugate(factor[row, column]))
            vector[row] -= factor[row, column] * vector[column]
        factor[row, row] = 0j + 1 / where_above(pivot, shift, pivot, shift)
    for row in range(size - 1, -1, -1):
        vector[row] *= shift * real(factor[row, row])
        for later in range(row + 1, size):
            vector[row] -= conjugate(factor[later, row]) * vector[later]


@lean
def climb(
    gain: Lanes,
    price: Lanes,
    weight: Lanes,
    leaks: Lanes,
    others: Reals,
    steps: Lanes,
    beam: Lanes,
    work: Lanes,
) -> Lanes:
    """Replace `beam` (N,) by the best of itself and its next `steps` iterates. Returns that one's F.

    gain is G and price is A, both (N, N). leaks (others, N) holds the b_o, and `others` (others, 2) each
    1 + gamma_o and w_o. work is (2 N + 2, N). A step replaces the other streams' loss by its tangent at the
    present beam, which makes A into C. Then it moves towards the maximum of w log(1 + v' G v) - v' C v: the
    direction takes one power iteration, v <- inverse(C + mu I) G v, and the power is exact for that
    direction.
    """
    size = len(beam)
    slope, factor, trial, pulled = work[:size], work[size : 2 * size], work[2 * size], work[2 * size + 1]
    for tx in range(size):
        trial[tx] = beam[tx]
    best = spread(-np.inf)
    while True:
        is_last, sinr, energy = not any_above(steps, 0), quadratic(gain, trial), spread(0.0)
        value, shrink = weight * log1p(sinr) - quadratic(price, trial), 1 / (1 + sinr)
        for tx in range(0 if is_last else size):
            total = spread(0j)
            for column in range(size):
                total += gain[tx, column] * trial[column]
                slope[tx, column] = price[tx, column]
            pulled[tx], energy = total, energy + power(trial[tx])
        for other in range(len(others)):
            leak = spread(0j)
            for tx in range(size):
                leak += conjugate(trial[tx]) * leaks[other, tx]
            harm = others[other, 0] * power(leak) * shrink
            value -= others[other, 1] * log1p(harm)
            if not is_last:
                scale, leak = others[other, 1] * others[other, 0] / (1 + harm), leak * shrink
                for tx in range(size):
                    tangent = factor[0, tx] = leaks[other, tx] - pulled[tx] * leak
                    for column in range(tx + 1):
                        slope[tx, column] += scale * tangent * conjugate(factor[0, column])
        value = where_above(steps, -1, value, -np.inf)
        for tx in range(size):
            beam[tx] = where_above(value, best, trial[tx], beam[tx])
        best = where_above(value, best, value, best)
        if is_last:
            return best
        multiplier, least = (
            (weight * sinr * shrink - quadratic(slope, trial)) / energy,
            LEAST_MULTIPLIER * weight,
        )
        _solve(slope, where_above(multiplier, least, multiplier, least), factor, pulled)
        energy = spread(0.0)
        for tx in range(size):
            energy += power(pulled[tx])
        level, most = weight / quadratic(slope, pulled) - 1 / quadratic(gain, pulled), 1 / energy
        steps = where_above(level, 0, where_above(energy, 1e-200, steps - 1, -1), -1)  # or silence is best
        scale = sqrt(where_above(level, most, most, level))
        for tx in range(size):
            trial[tx] = pulled[tx] * scale
