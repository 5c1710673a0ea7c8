"""Numbers as bytes, at 64, 32 or 16 bits for each real."""

import numpy as np

from cellfp.network.arrays import Bytes, Complexes, Reals

REAL: dict[int, np.dtype[np.floating]] = {64: np.dtype("<f8"), 32: np.dtype("<f4")}
STEPS_PER_OCTAVE = 256  # of a positive real at 16 bits, which travels as its logarithm
ZERO_LOGARITHM = -(2**15)


class Rows:
    """Rows of reals. At 16 bits a row is one exponent byte and then integers."""

    def __init__(self, length: int, bits: int) -> None:
        self.length, self.bits = length, bits
        self._scaled = np.dtype([("exponent", "i1"), ("parts", "<i2", (length,))])
        self.row_bytes = self._scaled.itemsize if bits == 16 else length * bits // 8

    def encode(self, rows: Reals) -> bytes:
        if self.bits > 16:
            return rows.astype(REAL[self.bits], copy=False).tobytes()
        exponents = np.clip(np.frexp(np.abs(rows).max(axis=1))[1], -128, 127)
        scaled = np.empty(len(rows), self._scaled)
        scaled["exponent"] = exponents
        scaled["parts"] = np.rint(np.ldexp(rows, -exponents[:, None]).clip(-1, 1) * 32767)
        return scaled.tobytes()

    def decode(self, data: Bytes) -> Reals:
        """At 64 bits, a view of the data."""
        if self.bits > 16:
            return (
                np.frombuffer(data, REAL[self.bits]).astype(np.float64, copy=False).reshape(-1, self.length)
            )
        scaled = np.frombuffer(data, self._scaled)
        return np.asarray(np.ldexp(scaled["parts"] / 32767, scaled["exponent"][:, None]))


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


def index_type(codewords: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest integer that can name each codeword."""
    return np.dtype("u1" if codewords <= 2**8 else "<u2" if codewords <= 2**16 else "<u4")
