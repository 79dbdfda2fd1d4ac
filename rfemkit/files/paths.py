"""Files that a study names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator

from rfemkit.errors import InputError

_FOLDER: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Parts built inside take their paths from this folder, not the working one."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def _existing(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"got {given!r}; give the path of a file.")
    path = ((_FOLDER.get() or Path()) / given).absolute()
    if not os.path.isfile(path):
        raise InputError(f"there is no file {path}. Paths in a study file are relative to it.")
    return path


InputFile = Annotated[Path, PlainValidator(_existing)]
"""The annotation for an argument that names a file to read."""


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise InputError(
            f"{path} is larger than the limit of {limit // 10**6} MB. Is it the right file?"
        )
    return data
