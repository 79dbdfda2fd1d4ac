"""The base of every role, and how a part that does not inherit from its role gets the defaults."""

import inspect
from abc import ABC
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar, cast


class Role(ABC):  # noqa: B024
    """A role's abstract members are required, and its others are defaults that may be overridden.

    A class fills a role by having the required members, whether it inherits from the role or not.

    Attributes
    ----------
    references
        The papers behind the part, for the report.
    """

    references: ClassVar[Sequence[str]] = ()

    @property
    def libraries(self) -> Sequence[str]:
        """The packages that its numbers depend on, whose versions a result records."""
        return ()


R = TypeVar("R", bound=Role)


def lacking(role: type[Role], part: object) -> list[str]:
    """The required members of a role that a part does not have."""
    return sorted(name for name in role.__abstractmethods__ if not hasattr(part, name))


def implements(part: object, role: type[Role], name: str) -> bool:
    """Whether a `part` has the optional method `name`, other than as the default of its `role`."""
    own = getattr(part, name, None)
    return own is not None and getattr(own, "__func__", own) is not getattr(role, name)


def with_defaults(part: object, role: type[R]) -> R:
    """A view of a `part`, which has the defaults of its `role` for the members that it lacks."""
    return cast(R, part if isinstance(part, role) else _WithDefaults(part, role))


class _WithDefaults:
    def __init__(self, part: object, role: type[Role]) -> None:
        self._part, self._role = part, role

    def __getattr__(self, name: str) -> Any:
        if hasattr(type(self._part), name) or hasattr(self._part, name):
            return getattr(self._part, name)
        default = inspect.getattr_static(self._role, name)
        return default.__get__(self._part) if hasattr(default, "__get__") else default
