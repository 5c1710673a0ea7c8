"""NumPy's normal draws, number for number, at a third of their cost.

Measuring channels needs a million a slot.
The generator is PCG64 (O'Neill, 2014), and the method is the ziggurat of Marsaglia and Tsang (2000).
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.np.random._constants import fi_double, ki_double, wi_double, ziggurat_nor_r

from cellfp.base.arrays import Complexes, Reals, inlined, lean

MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
# By a draw's lowest nine bits: the layer, and then the sign.
WIDTHS, CORES = np.concatenate([wi_double, -wi_double]), np.asarray(ki_double, np.int64)


def fill_normal(source: np.random.Generator, amplitudes: Reals, out: Complexes) -> None:
    """out (n, ...) = `complex_normal` of a new generator, times an amplitude for each of the n."""
    state = source.bit_generator.state["state"]
    halves = np.array([*divmod(state["state"], 2**64), *divmod(state["inc"], 2**64)], np.uint64)
    _fill(halves, amplitudes, out.reshape(len(amplitudes), -1 if out.size else 0).view(np.float64))


@extending.intrinsic  # type: ignore[untyped-decorator]
def _advanced(_: Any, state: Any) -> Any:
    """The state is 128 bits and their increment, in halves. Returns the next one, and its 64 random bits."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide, narrow = ir.IntType(128), ir.IntType(64)
        halves = [builder.zext(builder.extract_value(values[0], half), wide) for half in range(4)]
        value, step = (builder.or_(builder.shl(halves[at], wide(64)), halves[at + 1]) for at in (0, 2))
        value = builder.add(builder.mul(value, wide(MULTIPLIER)), step)
        high, low = builder.trunc(builder.lshr(value, wide(64)), narrow), builder.trunc(value, narrow)
        mixed = builder.xor(high, low)
        rotate = builder.module.declare_intrinsic(
            "llvm.fshr", [narrow], ir.FunctionType(narrow, [narrow] * 3)
        )
        bits = builder.call(rotate, [mixed, mixed, builder.lshr(high, narrow(58))])
        later = builder.insert_value(builder.insert_value(values[0], high, 0), low, 1)
        return context.make_tuple(builder, signature.return_type, [later, bits])

    return types.Tuple([state, types.int64])(state), build


@inlined
def _uniform(state: Any) -> tuple[Any, float]:
    state, bits = _advanced(state)
    return state, (bits >> 11 & (2**53 - 1)) * 2.0**-53


@lean
def _fill(halves: Any, amplitudes: Reals, parts: Reals) -> None:
    state = halves[0], halves[1], halves[2], halves[3]
    for row in range(len(parts)):
        amplitude, column = amplitudes[row], 0
        while column < parts.shape[1]:
            state, bits = _advanced(state)
            layer, size = bits & 255, bits >> 9 & (2**52 - 1)
            value = size * WIDTHS[bits & 511]
            if size >= CORES[layer]:  # once in 70
                if layer:
                    state, share = _uniform(state)
                    height = (fi_double[layer - 1] - fi_double[layer]) * share + fi_double[layer]
                    if height >= np.exp(-0.5 * value * value):
                        continue
                while not layer:
                    state, first = _uniform(state)
                    state, second = _uniform(state)
                    beyond = -np.log1p(-first) * (1 / ziggurat_nor_r)
                    if -2 * np.log1p(-second) > beyond * beyond:
                        value = -(ziggurat_nor_r + beyond) if size & 256 else ziggurat_nor_r + beyond
                        break
            parts[row, column] = value * 0.7071067811865476 * amplitude
            column += 1
