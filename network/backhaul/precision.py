"""Numbers as bytes, at 64, 32 or 16 bits for each real."""

import numpy as np

from cellfp.network.arrays import Bytes, Complexes, Reals

COMPLEX: dict[int, np.dtype[np.complexfloating]] = {64: np.dtype("<c16"), 32: np.dtype("<c8")}
REAL: dict[int, np.dtype[np.floating]] = {64: np.dtype("<f8"), 32: np.dtype("<f4")}
STEPS_PER_OCTAVE = 256  # of a positive real at 16 bits, which travels as its logarithm
ZERO_LOGARITHM = -(2**15)


class Vectors:
    """Rows of complex numbers. At 16 bits a row is one exponent byte and then integers."""

    def __init__(self, length: int, bits: int) -> None:
        self.length, self.bits = length, bits
        self._scaled = np.dtype([("exponent", "i1"), ("parts", "<i2", (2 * length,))])
        self.row_bytes = self._scaled.itemsize if bits == 16 else length * bits // 4

    def encode(self, rows: Complexes) -> bytes:
        if self.bits == 64:
            return rows.tobytes()
        if self.bits == 32:
            return rows.astype(COMPLEX[32]).tobytes()
        parts = rows.view(np.float64)
        exponents = np.clip(np.frexp(np.abs(parts).max(axis=1))[1], -128, 127)
        scaled = np.empty(len(rows), self._scaled)
        scaled["exponent"] = exponents
        scaled["parts"] = np.rint(np.ldexp(parts, -exponents[:, None]).clip(-1, 1) * 32767)
        return scaled.tobytes()

    def decode(self, data: Bytes) -> Complexes:
        """At 64 bits, a view of the data."""
        if self.bits == 64:
            return np.ndarray((len(data) // self.row_bytes, self.length), COMPLEX[64], data)
        if self.bits == 32:
            return np.frombuffer(data, COMPLEX[32]).astype(np.complex128).reshape(-1, self.length)
        scaled = np.frombuffer(data, self._scaled)
        parts: Reals = np.ldexp(scaled["parts"] / 32767, scaled["exponent"][:, None])
        return parts.view(np.complex128)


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


def index_type(codewords: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest integer that can name each codeword."""
    return np.dtype("u1" if codewords <= 2**8 else "<u2" if codewords <= 2**16 else "<u4")
