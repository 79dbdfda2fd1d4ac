"""The progress bar."""

import sys
from typing import Any

from tqdm.auto import tqdm


def progress_bar(shown: bool) -> Any:
    """On stderr, after a second. Into a log file it writes seldom."""
    interval = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10.0
    return tqdm(disable=not shown, delay=1, unit=" solves", mininterval=interval, smoothing=0.05)
