"""How far the solve that this process is working on has come, for the progress bar to show."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

LONG = 2.0  # seconds, before which a solve is not worth a mention


@dataclass
class SolveStatus:
    """A solver counts its `steps`, and keeps its relative `error` if it knows one."""

    unknowns: int
    began: float
    steps: int = 0
    error: float | None = None

    def text(self) -> str:
        near = f", within {self.error:.1%}" if self.error is not None and self.error < 1 else ""
        return f"step {self.steps + 1} on {self.unknowns:,} unknowns{near}"


_under_way: dict[int, SolveStatus] = {}


@contextmanager
def solving(unknowns: int) -> Iterator[SolveStatus]:
    status = SolveStatus(unknowns, time.monotonic())
    _under_way[id(status)] = status
    try:
        yield status
    finally:
        del _under_way[id(status)]


def long_solve() -> SolveStatus | None:
    """The solve that is under way, if it has taken long enough to wonder about."""
    since = time.monotonic() - LONG
    return next((one for one in list(_under_way.values()) if one.began < since), None)
