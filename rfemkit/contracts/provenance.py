"""What any part may say about where its results come from."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable


@runtime_checkable
class CitesPapers(Protocol):
    """A part that follows published work."""

    @property
    def references(self) -> Sequence[str]:
        """The papers that a report should list."""


@runtime_checkable
class UsesLibraries(Protocol):
    """A part whose numbers depend on the versions of other packages."""

    @property
    def libraries(self) -> Sequence[str]:
        """The names of the packages whose versions a result should record."""
