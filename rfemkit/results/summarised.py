"""What every kind of result has in common: a summary, and a form as JSON."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from rfemkit.core.notices import Notice
from rfemkit.core.strict_json import Json


class Summarised(ABC):
    """A result that prints as its summary, warnings included."""

    @abstractmethod
    def summary(self, *, with_warnings: bool = True) -> str:
        """The text that the command line prints, with its warnings if `with_warnings`."""

    @abstractmethod
    def to_dict(self) -> dict[str, Json]:
        """What the command line prints with --json."""

    def __repr__(self) -> str:
        return self.summary()


def notices_as_json(
    warnings: Iterable[Notice], assumptions: Iterable[Notice] = ()
) -> dict[str, Json]:
    """The key `notices`, unless there are none. Those stored without a code are left out."""
    found = [
        {"level": level, **{key: getattr(one, key) for key in ("code", "where", "text", "remedy")}}
        for level, notices in (("assumption", assumptions), ("warning", warnings))
        for one in notices
        if one.code
    ]
    return {"notices": found} if found else {}
