"""The decorators that every kernel uses, and arrays that suit them.

Kernels allocate nothing, so numba's reference counting is off: its atomic operations took a third
of a factorisation's time.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from rfemkit.core.arrays import Floats
from rfemkit.linalg.kernel_cache import KernelCache, source_checksum

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the machine code on disk where a folder is writable."""
    function.__qualname__ += f"_{source_checksum(function, _OPTIONS)}"  # it names the cache's files
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if is_jitted(compiled):
        with suppress(RuntimeError):  # no folder is writable
            compiled._cache = KernelCache(function)
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small helper that only kernels call, into their bodies."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def wake_compiler() -> None:
    """numba takes most of a second to set itself up for its first kernel. This has it do so now."""
    _nothing()


@kernel
def _nothing() -> None:
    pass


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no load of four lanes straddles two."""
    count = int(np.prod(shape))
    raw = np.zeros(count + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + count].reshape(shape)


def check_shape(array: Floats, *shape: int) -> None:
    """Kernels check no index, so what a plugin hands them is checked first."""
    if array.shape != shape:
        raise ValueError(f"got an array of shape {array.shape}; give one of shape {shape}")
