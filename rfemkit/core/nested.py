"""Nested tables and lists: visiting their values, replacing some, and finding one by its place."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from rfemkit.core.errors import at

Keys = tuple[str | int, ...]


class ArgumentTable(dict[str, Any]):
    """A part's arguments, which remember its class as `kind`. `as_table` makes them."""

    def __init__(self, entries: Any = (), kind: type | None = None) -> None:
        super().__init__(entries)
        self.kind = kind


def like(table: Mapping[str, Any], entries: dict[str, Any]) -> dict[str, Any]:
    """A table of these entries, which remembers the same class as another does."""
    return ArgumentTable(entries, table.kind) if isinstance(table, ArgumentTable) else entries


def walk(value: Any, place: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """The value and everything inside it, each after the keys that lead to it."""
    yield place, value
    if isinstance(value, list | tuple | Mapping):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from walk(item, (*place, key))


def holds(value: object, is_wanted: Callable[[Any], object]) -> bool:
    """Whether the value, or anything inside it, is wanted."""
    return any(is_wanted(item) for _, item in walk(value))


def replaced(
    value: Any, is_wanted: Callable[[Any], object], change: Callable[[Any], Any], place: Keys = ()
) -> Any:
    """A copy in which each wanted value is changed. Any InputError names that value's place."""
    if is_wanted(value):
        with at(*place):
            return change(value)
    if isinstance(value, Mapping):
        entries = {k: replaced(item, is_wanted, change, (*place, k)) for k, item in value.items()}
        return like(value, entries)
    if type(value) in (list, tuple):
        return [replaced(item, is_wanted, change, (*place, i)) for i, item in enumerate(value)]
    return value


def value_at(value: Any, place: Sequence[str | int]) -> Any:
    """The value at a place. If there is none, it is the last one on the way there."""
    for key in place:
        keys = range(len(value)) if isinstance(value, list | tuple) else value
        if not (isinstance(keys, range | Mapping) and key in keys):
            break
        value = value[key]
    return value
