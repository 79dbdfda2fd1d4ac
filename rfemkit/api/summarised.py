"""What every answer that users get has in common."""

from abc import ABC, abstractmethod

from rfemkit.core.strict_json import Json


class Summarised(ABC):
    """An answer that prints as its summary, warnings included."""

    @abstractmethod
    def summary(self, *, with_warnings: bool = True) -> str:
        """The text that the command line prints, with its warnings if `with_warnings`."""

    @abstractmethod
    def to_dict(self) -> dict[str, Json]:
        """What the command line prints with --json."""

    def __repr__(self) -> str:
        return self.summary()
