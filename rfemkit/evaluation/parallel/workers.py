"""Sharing evaluations between this process and a pool of others."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import Self

from rfemkit.contracts.limit_state import Point
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Request
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.parallel.local_pool import LocalPool
from rfemkit.evaluation.parallel.pool import Pool

CHUNK_SECONDS = 3.0  # about the most work that a worker loses when a run is killed
SMALLEST_CHUNK = {2: 8, 3: 1}  # by dimension: a plane solver may want several realisations at once
LARGEST_CHUNK = 256
WORTH_STARTING = 3.0  # seconds of work that repay starting local processes


class Workers:
    """`count` local processes, or a Dask cluster.

    With neither, there is one process per core. They start only once there is enough work, and this
    process goes on with it until they are ready.
    """

    def __init__(self, count: int | None = None, scheduler: object = None) -> None:
        self._pool: Pool
        if scheduler is None:
            self._pool = LocalPool(count)
            self._patience = WORTH_STARTING if count is None else 0.0
            self._alone = self._pool.size() == 1
        elif count is None:
            from rfemkit.evaluation.parallel.dask_pool import connect

            self._pool, self._patience, self._alone = connect(scheduler), 0.0, False
        else:
            message = "a Dask cluster has its own workers. Give workers or a scheduler."
            raise InputError(message, "workers", code="unsupported")
        self._seconds_each, self._was_asked_for = 0.0, self._patience == 0

    def __enter__(self) -> Self:
        if self._was_asked_for and not self._alone:
            self._pool.start()  # they load their libraries while the model is built
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def evaluate(
        self, model: Model, points: Sequence[Point], request: Request
    ) -> Iterator[tuple[int, list[Outcome]]]:
        """Chunks of outcomes with their first position, as they finish."""
        sent, self._smallest = 0, SMALLEST_CHUNK[model.site.mesh.dim]
        self._at_once = self._pool.fitting(model.gigabytes_for(points))
        while sent < len(points) and not self._worth_sharing(len(points) - sent):
            began = time.monotonic()
            size = self._chunk_size()
            if len(points) - sent < 1.5 * size:  # a batching solver idles at each chunk's end
                size = len(points) - sent
            outcomes = model.evaluate(points[sent : sent + size], request)
            seconds = time.monotonic() - began
            self._patience = max(self._patience - seconds, 0)
            self._seconds_each = seconds / len(outcomes)
            yield sent, outcomes
            sent += len(outcomes)
        if sent < len(points):
            yield from self._share(model, points, sent, request)

    def _worth_sharing(self, left: int) -> bool:
        if (
            self._alone
            or self._at_once < 2
            or left < 2
            or left * self._seconds_each < self._patience
        ):
            return False
        self._pool.start()
        return self._was_asked_for or self._pool.is_ready()

    def _chunk_size(self) -> int:
        fitting = CHUNK_SECONDS / self._seconds_each if self._seconds_each else 0
        return int(min(max(fitting, self._smallest), LARGEST_CHUNK))

    def _share(
        self, model: Model, points: Sequence[Point], sent: int, request: Request
    ) -> Iterator[tuple[int, list[Outcome]]]:
        """Two chunks a worker are out at a time. They shrink at the end, so all finish together.

        Fewer are out if memory would not hold a solve in every worker.
        """
        pool, out, self._patience = self._pool, 0, 0.0
        pool.use(model)
        while sent < len(points) or out:
            slots = 2 * pool.size() if self._at_once >= pool.size() else self._at_once
            while sent < len(points) and out < slots:
                size = min(self._chunk_size(), math.ceil((len(points) - sent) / slots))
                pool.submit(sent, points[sent : sent + size], request)
                sent, out = sent + size, out + 1
            for start, outcomes, seconds in pool.collect():
                out, self._seconds_each = out - 1, seconds / len(outcomes)
                yield start, outcomes
