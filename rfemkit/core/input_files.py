"""Files that a study names, and the scripts among them that the user trusts."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from rfemkit.core.errors import InputError
from rfemkit.core.nested import replaced

if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())  # Path itself cannot be subclassed before Python 3.12
_FOLDERS: ContextVar[tuple[Path, ...]] = ContextVar("folders", default=(Path(),))
BACKSLASH_ADVICE = (
    "Inside double quotes, TOML reads a backslash as an escape. Write the path with forward "
    "slashes, or inside single quotes."
)


class TrustedScript(_SystemPath):
    """The path of a .geo file that may run commands, and read and write files, as any program can.

    Give it as a geometry's `file`. Any other .geo file may only build geometry.

    Examples
    --------
    >>> geometry = {"type": "mesh", "file": TrustedScript("section.geo")}
    """


def with_trusted_scripts(tables: Any) -> Any:
    """A study's tables, in which the name of each .geo file is a `TrustedScript`."""
    return replaced(tables, _names_script, TrustedScript)


def _names_script(value: object) -> bool:
    return isinstance(value, str) and value.lower().endswith(".geo")


@contextmanager
def relative_to(*folders: Path) -> Iterator[None]:
    """Parts built inside take their paths from the first of these folders that has the file."""
    token = _FOLDERS.set(folders)
    try:
        yield
    finally:
        _FOLDERS.reset(token)


def search_folders() -> tuple[Path, ...]:
    return _FOLDERS.get()


def as_named(path: Path, folders: Sequence[Path]) -> str:
    """A file's name as a study gives it: from the first of these folders that leads to it."""
    for folder in folders:
        if path.is_relative_to(folder.absolute()):
            return path.relative_to(folder.absolute()).as_posix()
    return str(path)


def existing_file(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"got {given!r}; give the path of a file.")
    paths = [(folder / given).absolute() for folder in _FOLDERS.get()]
    for path in paths:
        if os.path.isfile(path):
            return TrustedScript(path) if isinstance(given, TrustedScript) else path
    message = f"there is no file {paths[0]}. Paths in a study file are relative to it."
    if any(character < " " for character in str(given)):
        message = f"there is no file {str(given)!r}. {BACKSLASH_ADVICE}"
    raise InputError(message, code="unreadable_file")


InputFile = Annotated[Path, PlainValidator(existing_file), WithJsonSchema({"type": "string"})]
"""The annotation for an argument that names a file to read."""


class _FileError(InputError):
    """A refusal whose message names its file."""


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content. One that cannot be read, or is too large, raises InputError.

    Parameters
    ----------
    path
        The file.
    limit
        The most bytes that it may have.
    """
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        message = f"cannot read {path}: {error.strerror}. Check the path."
        raise _FileError(message, code="unreadable_file") from None
    if len(data) > limit:
        message = f"{path} is larger than the limit of {limit // 10**6} MB. Is it the right file?"
        raise _FileError(message, code="too_large")
    return data


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put a file's name before any error. One with no particular code is an unreadable file."""
    try:
        yield
    except _FileError:
        raise
    except InputError as error:
        code = "unreadable_file" if error.code == "invalid_value" else error.code
        raise InputError(f"{path.name}: {error.message}", *error.place, code=code) from None
