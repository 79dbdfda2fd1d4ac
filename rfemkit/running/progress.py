"""The progress bar."""

import sys
from contextlib import AbstractContextManager
from typing import Protocol

from tqdm.auto import tqdm


class Progress(Protocol):
    """What a run tells its progress bar."""

    total: int | None

    def update(self, count: int, /) -> object: ...

    def set_description(self, text: str, /, refresh: bool) -> None: ...


def progress_bar(shown: bool) -> AbstractContextManager[Progress]:
    """A bar that appears on stderr after a second. Into a log file it writes seldom."""
    interval = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10.0
    return tqdm(disable=not shown, delay=1, unit=" solves", mininterval=interval, smoothing=0.05)
