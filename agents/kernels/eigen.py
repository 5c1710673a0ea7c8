"""Eigenvectors of small Hermitian matrices, one in each lane.

At two to four antennas LAPACK costs far more.
"""

from cellfp.base.arrays import lean
from cellfp.base.lanes import Lanes, any_above, conjugate, power, real, spread, sqrt, where_above

MOST_SWEEPS = 40


@lean
def diagonalise(matrix: Lanes, vectors: Lanes) -> None:
    """Jacobi rotations. Eigenvalues end on the diagonal of `matrix`, eigenvectors in the columns."""
    size = len(matrix)
    for row in range(size):
        for column in range(size):
            vectors[row, column] = spread(1 + 0j if row == column else 0j)
    for _ in range(MOST_SWEEPS):
        rotated = False
        for p in range(size - 1):
            for q in range(p + 1, size):
                first, second, coupling = real(matrix[p, p]), real(matrix[q, q]), power(matrix[p, q])
                floor = 1e-32 * first * second
                floor = where_above(floor, 1e-290, floor, 1e-290)
                if not any_above(coupling, floor):
                    continue
                rotated = True
                length = sqrt(coupling)
                slope = (second - first) / (2 * length)
                sign = where_above(0, slope, -1, 1)
                tangent = where_above(coupling, floor, sign / (sign * slope + sqrt(1 + slope * slope)), 0)
                cosine = 1 / sqrt(1 + tangent * tangent)
                sine = matrix[p, q] * where_above(coupling, floor, tangent * cosine / length, 0)
                for k in range(size):
                    left, right = vectors[k, p], vectors[k, q]
                    vectors[k, p] = cosine * left - conjugate(sine) * right
                    vectors[k, q] = sine * left + cosine * right
                    if k != p and k != q:
                        left, right = matrix[k, p], matrix[k, q]
                        matrix[k, p] = cosine * left - conjugate(sine) * right
                        matrix[k, q] = sine * left + cosine * right
                        matrix[p, k], matrix[q, k] = conjugate(matrix[k, p]), conjugate(matrix[k, q])
                matrix[p, p], matrix[q, q] = 0j + first - tangent * length, 0j + second + tangent * length
                matrix[p, q] = matrix[q, p] = spread(0j)
        if not rotated:
            return
