"""Keeping the released name of a field that has been renamed."""

from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

T = TypeVar("T", bound=type)


def formerly(**renamed: str) -> Callable[[T], T]:
    """Let a dataclass or named tuple be built and read by old names, each given as old="new"."""

    def accepting_old_names(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def translated(*arguments: Any, **keywords: Any) -> Any:
            for old in renamed.keys() & keywords.keys():
                keywords[renamed[old]] = keywords.pop(old)
            return method(*arguments, **keywords)

        return translated

    def decorate(kind: T) -> T:
        for old, new in renamed.items():
            setattr(kind, old, property(attrgetter(new)))
        for name in ("__new__", "_replace") if issubclass(kind, tuple) else ("__init__",):
            setattr(kind, name, accepting_old_names(getattr(kind, name)))
        return kind

    return decorate
