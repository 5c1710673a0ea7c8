"""Numbers as bytes, at 64, 32 or 16 bits for each real."""

import math
from typing import Any

import numpy as np

from cellfp.base.arrays import Bytes, Complexes, Reals, lean

REAL: dict[int, np.dtype[np.floating]] = {64: np.dtype("<f8"), 32: np.dtype("<f4")}
STEPS_PER_OCTAVE = 256  # of a positive real at 16 bits, which travels as its logarithm
ZERO_LOGARITHM = -(2**15)
POSITIVES: Reals = np.append(0, np.exp2(np.arange(ZERO_LOGARITHM + 1, 2**15) / STEPS_PER_OCTAVE))
POWERS_OF_TWO = 2.0 ** np.arange(-128, 129)


class Rows:
    """Rows of reals. At 16 bits a row is one exponent byte and then integers."""

    def __init__(self, length: int, bits: int) -> None:
        self.length, self.bits = length, bits
        self.row_bytes = length * bits // 8 + (bits == 16)

    def encode(self, rows: Reals) -> bytes:
        if self.bits > 16:
            return rows.astype(REAL[self.bits], copy=False).tobytes()
        data = np.empty((len(rows), self.row_bytes), np.uint8)
        _to_16_bits(np.ascontiguousarray(rows), data)
        return data.tobytes()

    def decode(self, data: Bytes) -> Reals:
        """At 64 bits, a view of the data."""
        shape = len(data) // self.row_bytes, self.length
        if self.bits == 16:
            _from_16_bits(np.frombuffer(data, np.uint8), decoded := np.empty(shape))
            return decoded
        rows: Reals = np.ndarray(shape, REAL[self.bits], data)
        return rows if self.bits == 64 else rows.astype(np.float64)


@lean
def _to_16_bits(rows: Reals, data: Bytes) -> None:
    for row in range(len(rows)):
        largest = 0.0
        for place in range(rows.shape[1]):
            largest = max(largest, abs(rows[row, place]))
        exponent = min(max(math.frexp(largest)[1], -128), 127)
        data[row, 0], scale = exponent & 255, POWERS_OF_TWO[128 - exponent]
        for place in range(rows.shape[1]):
            steps = int(np.rint(min(max(rows[row, place] * scale, -1.0), 1.0) * 32767))
            data[row, 1 + 2 * place], data[row, 2 + 2 * place] = steps & 255, steps >> 8 & 255


@lean
def _from_16_bits(data: Bytes, rows: Reals) -> None:
    for row in range(len(rows)):
        at = row * (1 + 2 * rows.shape[1])
        scale = POWERS_OF_TWO[128 + np.int8(data[at])]
        for place in range(rows.shape[1]):
            rows[row, place] = (
                np.int16(data[at + 1 + 2 * place] | data[at + 2 + 2 * place] << 8) / 32767 * scale
            )


class Vectors:
    """Rows of complex numbers, each as its real and its imaginary part."""

    def __init__(self, length: int, bits: int) -> None:
        self._parts, self._is_exact = Rows(2 * length, bits), bits == 64
        self.row_bytes = self._parts.row_bytes

    def encode(self, rows: Complexes) -> bytes:
        if self._is_exact:
            return rows.tobytes()
        return self._parts.encode(np.ascontiguousarray(rows).view(np.float64))

    def decode(self, data: Bytes) -> Complexes:
        """At 64 bits, a view of the data."""
        return self._parts.decode(data).view(np.complex128)


def encode_positive(values: Reals, bits: int) -> bytes:
    if bits > 16:
        return values.astype(REAL[bits]).tobytes()
    _to_logarithms(values, steps := np.empty(len(values), "<i2"))
    return steps.tobytes()


@lean
def _to_logarithms(values: Reals, steps: Any) -> None:
    for place in range(len(values)):
        step = np.rint(np.log2(max(values[place], 1e-300)) * STEPS_PER_OCTAVE)
        steps[place] = min(max(step, ZERO_LOGARITHM), -ZERO_LOGARITHM - 1)


def decode_positive(data: Bytes, bits: int) -> Reals:
    """At 64 bits, a view of the data."""
    if bits > 16:
        return np.frombuffer(data, REAL[bits]).astype(np.float64, copy=False)
    return np.asarray(POSITIVES.take(np.frombuffer(data, "<u2") ^ 2**15))


def index_type(codewords: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest integer that can name each codeword."""
    return np.dtype("u1" if codewords <= 2**8 else "<u2" if codewords <= 2**16 else "<u4")
