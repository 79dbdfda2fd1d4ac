"""The exceptions that rfemkit raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that rfemkit refuses. `place` is the path of keys that leads to it."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message, *place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.place))}: {self.message}" if self.place else self.message


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Put `place` in front of the place of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message, *place, *error.place) from None


def suggest(given: object, valid: Iterable[str]) -> str:
    """Sentences that name the nearest valid word, if one is near, and list them all."""
    words = sorted(valid)
    nearest = get_close_matches(str(given), words, n=1)
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}Choose from: {', '.join(words)}." if words else "There are none to choose from."


class RunError(RuntimeError):
    """A run that the machine stopped: a full disk, or workers that keep dying."""


class UnsavedError(RunError):
    """The run finished, and `result` is whole, but some of its files could not be written."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result = result
