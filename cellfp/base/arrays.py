"""Array types, and the ways to declare a compiled function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from cellfp.base.kernel_cache import CachedKernel, Kernel

Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bytes = Any  # bytes or an array of uint8, which a kernel reads alike

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile with Numba and cache on disk. No fast-math: it would let results differ between processors."""
    return cast(Function, CachedKernel(function))


def threaded(function: Function) -> Function:
    """A kernel that lets other threads run meanwhile."""
    return cast(Function, CachedKernel(function, nogil=True))


def lean(function: Function) -> Function:
    """A kernel that makes no array. It counts no references, which halves the cost of a call."""
    return cast(Function, CachedKernel(function, _nrt=False))


def inlined(function: Function) -> Function:
    """A helper for inner loops. It makes no array, and only kernels can call it."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=True, no_cpython_wrapper=True))
