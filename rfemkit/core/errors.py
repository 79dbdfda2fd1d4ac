"""The exceptions that rfemkit raises on purpose."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Literal, TypeAlias

ErrorCode: TypeAlias = Literal[
    "invalid_value",
    "missing_key",
    "unknown_key",
    "unknown_name",
    "unexpected_formula",
    "unreadable_file",
    "too_large",
    "unsupported",
    "store_mismatch",
]


class InputError(ValueError):
    """Input that rfemkit refuses. The command line prints it, and exits with status 2.

    Parameters
    ----------
    message
        What was given, and what to do about it.
    *place
        The keys that lead to the input. They are printed first, joined by dots.
    code
        The kind of fault, by which programs should tell errors apart: "invalid_value",
        "missing_key", "unknown_key", "unknown_name" (of a plugin, material or the like),
        "unexpected_formula", "unreadable_file", "too_large" (past a size limit), "unsupported"
        (parts that cannot be combined) or "store_mismatch" (a stored run that differs).

    Examples
    --------
    >>> print(InputError("got -1; give 0 or more.", "materials", "clay", "cohesion"))
    materials.clay.cohesion: got -1; give 0 or more.
    """

    def __init__(self, message: str, *place: str | int, code: ErrorCode = "invalid_value") -> None:
        super().__init__(message, *place)
        self.message, self.place, self.code = message, place, code

    def reworded(self, message: str) -> "InputError":
        """The same error with another `message`."""
        return InputError(message, *self.place, code=self.code)

    def placed(self, *place: str | int) -> "InputError":
        """The same error at another `place`."""
        return InputError(self.message, *place, code=self.code)

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.place))}: {self.message}" if self.place else self.message


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """A context that says where in the study any InputError raised inside it belongs.

    Parameters
    ----------
    *place
        Keys to put in front of the error's own, as in `with at("loads", 0):`.
    """
    try:
        yield
    except InputError as error:
        raise error.placed(*place, *error.place) from None


@contextmanager
def adding(sentence: str, only: ErrorCode | None = None) -> Iterator[None]:
    """Add a sentence to any InputError raised inside, or `only` to those with one code."""
    try:
        yield
    except InputError as error:
        if only not in (None, error.code):
            raise
        raise error.reworded(f"{error.message} {sentence}") from None


def check_limit(count: int, most: int, what: str, remedy: str, *place: str | int) -> None:
    """Refuse a `count` of things that is over a size limit."""
    if count > most:
        message = f"it has {count:,} {what}, and the limit is {most:,}. {remedy}"
        raise InputError(message, *place, code="too_large")


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the `valid` ones."""
    return InputError(f"there is no {what} {name!r}. {suggest(name, valid)}", code="unknown_name")


def suggest(given: object, valid: Iterable[str]) -> str:
    """The end of an error message about an unknown name: the nearest valid one, and all of them.

    Parameters
    ----------
    given
        What the user wrote.
    valid
        The names that would have been accepted.

    Examples
    --------
    >>> suggest("caly", ["clay", "sand"])
    "Did you mean 'clay'? Choose from: clay, sand."
    """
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


class ImpossibleDrawError(Exception):
    """Random parameters took values at which the study makes no sense. The text says why."""

    @classmethod
    def of(cls, error: InputError, drawn: Mapping[str, float]) -> "ImpossibleDrawError":
        values = " and ".join(f"{name} = {value:.4g}" for name, value in drawn.items())
        return cls(f"with {values}, {error}")


class UnresolvedError(RunError):
    """One realisation has no answer, as when its flow does not converge.

    Raise it with the reason, in lower case. The realisation then has the status `unresolved`.
    """
