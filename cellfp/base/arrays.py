"""Array types, and how kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from cellfp.base.kernel_cache import KernelCache

Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bytes = Any  # bytes or an array of uint8, which a kernel reads alike

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile with Numba and cache on disk. No fast-math: it would let results differ between processors."""
    return _cached(function, makes_arrays=True)


def lean(function: Function) -> Function:
    """A kernel that makes no array. It counts no references, which halves the cost of a call."""
    return _cached(function, makes_arrays=False)


def _cached(function: Function, makes_arrays: bool) -> Function:
    compiled = numba.njit(error_model="numpy", _nrt=makes_arrays)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper for inner loops, where a call with array arguments would cost more than its work."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


@inlined
def power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
