"""The decorators that every kernel uses, and arrays that suit them.

Kernels allocate nothing, so numba's reference counting is off: its atomic operations took a third
of a factorisation's time.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from rfemkit.arrays import Floats

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the machine code on disk where a folder is writable.

    numba renews its cache only when the kernel's own file changes. After editing a helper that
    kernels in other files call, delete the `__pycache__` folders.
    """
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small helper that only kernels call, into their bodies."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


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
