"""Eigenvectors of small Hermitian matrices. At two to four antennas, a call to LAPACK costs far more."""

import numpy as np

from cellfp.base.arrays import Complexes, inlined, power

MOST_SWEEPS = 40


@inlined
def diagonalise(matrix: Complexes, vectors: Complexes) -> None:
    """Jacobi rotations. Eigenvalues end on the diagonal of `matrix`, eigenvectors in the columns."""
    size = matrix.shape[0]
    for row in range(size):
        for column in range(size):
            vectors[row, column] = 1.0 if row == column else 0.0
    for _ in range(MOST_SWEEPS):
        rotated = False
        for p in range(size - 1):
            for q in range(p + 1, size):
                first, second, coupling = matrix[p, p].real, matrix[q, q].real, power(matrix[p, q])
                if coupling <= 1e-32 * abs(first * second) or coupling < 1e-290:
                    continue
                rotated = True
                length = np.sqrt(coupling)
                slope = (second - first) / (2 * length)
                tangent = np.copysign(1.0, slope) / (abs(slope) + np.sqrt(1 + slope * slope))
                cosine = 1 / np.sqrt(1 + tangent * tangent)
                sine = matrix[p, q] * (tangent * cosine / length)
                for k in range(size):
                    left, right = vectors[k, p], vectors[k, q]
                    vectors[k, p] = cosine * left - sine.conjugate() * right
                    vectors[k, q] = sine * left + cosine * right
                    if k != p and k != q:
                        left, right = matrix[k, p], matrix[k, q]
                        matrix[k, p] = cosine * left - sine.conjugate() * right
                        matrix[k, q] = sine * left + cosine * right
                        matrix[p, k], matrix[q, k] = matrix[k, p].conjugate(), matrix[k, q].conjugate()
                matrix[p, p], matrix[q, q] = first - tangent * length, second + tangent * length
                matrix[p, q] = matrix[q, p] = 0.0
        if not rotated:
            return
