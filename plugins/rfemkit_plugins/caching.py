"""A cache that does not keep its keys alive."""

from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

Key = TypeVar("Key")
Value = TypeVar("Value")


def weakly_cached(function: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """Keep each result for as long as its argument lives. A result must not refer to that."""
    known: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    def cached(key: Key) -> Value:
        if key not in known:
            known[key] = function(key)
        return known[key]

    return cached
