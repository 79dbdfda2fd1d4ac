"""Values, names and sentences as a reader sees them."""

import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    pass


def as_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{words(key)} {as_text(item)}" for key, item in value.items())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(as_text, value))}]"
    return "none" if value is None else str(value)


def words(name: str) -> str:
    """A key in words. One that is a probability, as a quantile's is, becomes a percentage."""
    if re.fullmatch(r"0\.\d+", name):
        return f"{float(name):.0%}"
    return name if "." in name else name.replace("_", " ")


def sentences(title: str, found: Iterable[str]) -> list[str]:
    lines = [textwrap.fill(s, 100, initial_indent="  - ", subsequent_indent="    ") for s in found]
    return [f"{title}:", *lines] if lines else []


class Summarised(ABC):
    """An answer that prints as its summary, warnings included."""

    @abstractmethod
    def summary(self, *, with_warnings: bool = True) -> str: ...

    def __repr__(self) -> str:
        return self.summary()
