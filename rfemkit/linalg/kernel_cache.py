"""Machine code on disk, which is used only if it was compiled from today's sources and constants.

numba's own cache notices a change only in the kernel's own file. It also writes its index before
the code, and trusts whatever code it then finds under the name in the index.
"""

import hashlib
import numbers
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import is_jitted

from rfemkit.linalg import lanes


def source_checksum(function: Callable[..., Any], options: object) -> str:
    """Of a kernel's file, its helpers' files, the compiler's version and its options."""
    own = function.__code__.co_filename, lanes.__file__
    files = {*map(Path, own), *_helper_files(function, set())}
    sources = sorted(path.read_bytes() for path in files if path.is_file())
    compiler = repr((numba.__version__, options)).encode()
    return f"{zlib.crc32(b''.join([*sources, compiler])):08x}"


def _helper_files(function: Callable[..., Any], seen: set[Path]) -> set[Path]:
    """Where the compiled functions are that this one's module imports, at any remove."""
    for value in list(function.__globals__.values()):
        if is_jitted(value) and value.py_func.__globals__ is not function.__globals__:
            path = Path(value.py_func.__code__.co_filename)
            if path not in seen:
                seen.add(path)
                _helper_files(value.py_func, seen)
    return seen


class KernelCache(FunctionCache):
    """A cache that is damaged, or cannot be written, costs a compilation and nothing more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _LabelledFiles(self.cache_path, self._impl.filename_base, stamp)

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

    def _index_key(self, *arguments: Any) -> Any:
        constants = repr(list(_frozen_in(self._py_func, set())))
        return super()._index_key(*arguments), hashlib.sha256(constants.encode()).hexdigest()


class _LabelledFiles(IndexDataCacheFile):
    """Code is saved with its key, so that an index which points to other code finds nothing."""

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (key, code))

    def load(self, key: Any) -> Any:
        label, code = super().load(key) or (None, None)
        return code if label == key else None


def _frozen_in(function: Any, seen: set[object]) -> Iterator[object]:
    """The global values that numba freezes into a function and its helpers, from any module."""
    seen.add(function)
    names, spaces = list(_names_in(function.__code__)), [function.__globals__]
    values = [function.__code__.co_code, function.__code__.co_consts, function.__defaults__]
    for space in spaces:  # it grows by the modules that are named, as in `sizes.TILE`
        for value in (space[name] for name in names if name in space):
            if not isinstance(value, ModuleType):
                values.append(value)
            elif not any(vars(value) is other for other in spaces):
                spaces.append(vars(value))
    for value in values:  # it grows by the items of tuples
        if isinstance(value, tuple | EnumType):
            values.extend(value)
        elif isinstance(value, np.ndarray):
            yield value.dtype.str, value.shape, value.tobytes()
        elif isinstance(value, numbers.Number | np.generic | str | bytes):
            yield value
        elif is_jitted(value) and value.py_func not in seen:
            yield from _frozen_in(value.py_func, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
