"""Numbers as bytes, at 64, 32 or 16 bits for each real."""

import math
import struct

import numpy as np

from cellfp.base.arrays import Bytes, Complexes, Reals, kernel

REAL: dict[int, np.dtype[np.floating]] = {64: np.dtype("<f8"), 32: np.dtype("<f4")}
STEPS_PER_OCTAVE = 256  # of a positive real at 16 bits, which travels as its logarithm
ZERO_LOGARITHM = -(2**15)


class Rows:
    """Rows of reals. At 16 bits a row is one exponent byte and then integers."""

    def __init__(self, length: int, bits: int) -> None:
        self.length, self.bits = length, bits
        self.row_bytes = length * bits // 8 + (bits == 16)

    def encode(self, rows: Reals) -> bytes:
        if self.bits > 16:
            return rows.astype(REAL[self.bits], copy=False).tobytes()
        return bytes(_to_16_bits(np.ascontiguousarray(rows)).data)

    def decode(self, data: Bytes) -> Reals:
        """At 64 bits, a view of the data."""
        if self.bits == 16:
            return _from_16_bits(np.frombuffer(data, np.uint8), self.length)
        rows: Reals = np.ndarray((len(data) // self.row_bytes, self.length), REAL[self.bits], data)
        return rows if self.bits == 64 else rows.astype(np.float64)


@kernel
def _to_16_bits(rows: Reals) -> Bytes:
    data = np.empty((len(rows), 1 + 2 * rows.shape[1]), np.uint8)
    for row in range(len(rows)):
        largest = 0.0
        for value in rows[row]:
            largest = max(largest, abs(value))
        exponent = min(max(math.frexp(largest)[1], -128), 127)
        data[row, 0] = exponent & 255
        for place in range(rows.shape[1]):
            steps = int(np.rint(min(max(math.ldexp(rows[row, place], -exponent), -1.0), 1.0) * 32767))
            data[row, 1 + 2 * place], data[row, 2 + 2 * place] = steps & 255, steps >> 8 & 255
    return data


@kernel
def _from_16_bits(data: Bytes, length: int) -> Reals:
    rows = np.empty((len(data) // (1 + 2 * length), length))
    for row in range(len(rows)):
        at = row * (1 + 2 * length)
        for place in range(length):
            steps = np.int16(data[at + 1 + 2 * place] | data[at + 2 + 2 * place] << 8)
            rows[row, place] = math.ldexp(steps / 32767, int(np.int8(data[at])))
    return rows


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
    with np.errstate(divide="ignore"):
        steps = np.rint(np.log2(values) * STEPS_PER_OCTAVE)
    return bytes(steps.clip(ZERO_LOGARITHM, 2**15 - 1).astype("<i2").tobytes())


def decode_positive(data: Bytes, bits: int) -> Reals:
    """At 64 bits, a view of the data."""
    if bits > 16:
        return np.frombuffer(data, REAL[bits]).astype(np.float64, copy=False)
    steps = np.frombuffer(data, "<i2")
    return np.where(steps == ZERO_LOGARITHM, 0.0, np.exp2(steps / STEPS_PER_OCTAVE))


def decode_one_positive(data: bytes) -> float:
    """Without NumPy, whose calls would cost far more than the work."""
    (value,) = struct.unpack({8: "<d", 4: "<f", 2: "<h"}[len(data)], data)
    return float(
        value if len(data) > 2 else 0.0 if value == ZERO_LOGARITHM else 2 ** (value / STEPS_PER_OCTAVE)
    )


def index_type(codewords: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest integer that can name each codeword."""
    return np.dtype("u1" if codewords <= 2**8 else "<u2" if codewords <= 2**16 else "<u4")
