"""The decorators that every kernel uses, and arrays that suit them.

Kernels allocate nothing, so numba's reference counting is off: its atomic operations took a third
of a factorisation's time.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

from rfemkit.core.arrays import Floats
from rfemkit.fem import lanes, vector_type

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the machine code on disk where a folder is writable.

    numba renews its cache only when the kernel's own file changes. So the name that it is kept
    under carries a checksum of the other files whose helpers are compiled into it.
    """
    files = {Path(lanes.__file__), Path(vector_type.__file__), *_helper_files(function, set())}
    sources = sorted(path.read_bytes() for path in files if path.is_file())
    function.__qualname__ += f"_{zlib.crc32(b''.join(sources)):08x}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if is_jitted(compiled):
        with suppress(RuntimeError):  # no folder is writable
            compiled._cache = _ForgivingCache(function)
    return compiled


class _ForgivingCache(FunctionCache):
    """A cache that is damaged, or cannot be written, costs a compilation and nothing more."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self.flush()  # an empty index, so that saving can mend it
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def _helper_files(function: Callable[..., Any], seen: set[Path]) -> set[Path]:
    """Where the compiled functions are that this one's module imports, at any remove."""
    for value in list(function.__globals__.values()):
        if is_jitted(value) and value.py_func.__globals__ is not function.__globals__:
            path = Path(value.py_func.__code__.co_filename)
            if path not in seen:
                seen.add(path)
                _helper_files(value.py_func, seen)
    return seen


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
