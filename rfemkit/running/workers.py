"""Spreading evaluations over local processes."""

import math
import pickle
import signal
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import cloudpickle
import loky

from rfemkit.errors import InputError
from rfemkit.limit_state import Point
from rfemkit.outcome import Outcome, Request
from rfemkit.running.model import Model

MAX_WORKERS = 512
LARGEST_CHUNK = 32  # enough for a solver that batches, and few enough for a lively progress bar
WORTH_STARTING = 5.0  # seconds of work that repay starting the processes
_SINGLE_THREADED = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"
)


class Workers:
    """`count` processes; or if it is None, one per core, started only once there is enough work.

    Each model goes to them once, through a temporary file.
    """

    def __init__(self, count: int | None = None) -> None:
        if count is not None and (type(count) is not int or not 1 <= count <= MAX_WORKERS):
            raise InputError(
                f"got {count!r}; give a whole number from 1 to {MAX_WORKERS}.", "workers"
            )
        self._count = count or loky.cpu_count()
        self._patience = WORTH_STARTING if count is None else 0.0
        self._pool: Any = None
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._shipped: tuple[Model, Path] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
        if self._folder is not None:
            self._folder.cleanup()

    def evaluate(
        self, model: Model, points: Sequence[Point], request: Request
    ) -> Iterator[list[Outcome]]:
        """The outcomes in order, a chunk at a time."""
        done, seconds_each = 0, 0.0
        while done < len(points):
            left = len(points) - done
            if self._count > 1 and left > 1 and left * seconds_each >= self._patience:
                yield from self._in_parallel(model, points[done:], request)
                return
            size = LARGEST_CHUNK if self._count == 1 or done else 4
            chunk, start = points[done : done + size], time.monotonic()
            outcomes = model.evaluate(chunk, request)
            seconds = time.monotonic() - start
            self._patience = max(self._patience - seconds, 0.0)
            done, seconds_each = done + len(chunk), seconds / len(chunk)
            yield outcomes

    def _in_parallel(
        self, model: Model, points: Sequence[Point], request: Request
    ) -> Iterator[list[Outcome]]:
        if self._pool is None:
            self._patience = 0.0
            self._pool = loky.ProcessPoolExecutor(
                self._count, initializer=_ignore_interrupts, env=_SINGLE_THREADED, timeout=300
            )
        path, futures, start = self._ship(model), [], 0
        while start < len(points):  # chunks shrink towards the end, so that workers finish together
            size = min(LARGEST_CHUNK, math.ceil((len(points) - start) / (2 * self._count)))
            futures.append(
                self._pool.submit(_evaluate, path, points[start : start + size], request)
            )
            start += size
        for future in futures:
            yield future.result()

    def _ship(self, model: Model) -> Path:
        if self._shipped is None or self._shipped[0] is not model:
            self._folder = self._folder or tempfile.TemporaryDirectory(prefix="rfemkit-")
            number = 0
            if self._shipped:
                self._shipped[1].unlink()
                number = int(self._shipped[1].name) + 1
            path = Path(self._folder.name, str(number))
            with path.open("wb") as file:
                cloudpickle.dump(model, file)
            self._shipped = model, path
        return self._shipped[1]


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process in the group. The parent alone acts on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@lru_cache(maxsize=1)
def _model_at(path: Path) -> Model:
    with path.open("rb") as file:
        return pickle.load(file)


def _evaluate(path: Path, points: Sequence[Point], request: Request) -> list[Outcome]:
    return _model_at(path).evaluate(points, request)
