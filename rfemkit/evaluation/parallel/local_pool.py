"""Worker processes on this machine."""

import gc
import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cloudpickle
import loky
import psutil

from rfemkit.contracts.limit_state import Point
from rfemkit.contracts.registry import installed
from rfemkit.core.errors import InputError, RunError
from rfemkit.core.outcome import Request
from rfemkit.evaluation.model import Chunk, Model
from rfemkit.evaluation.parallel.pool import KeptModels, ModelTicket
from rfemkit.linalg.compiled import wake_compiler

MAX_WORKERS = 512
MAX_RESTARTS = 3
MEMORY_SHARE = 0.6  # of the machine's, for the solves that run at once
_SINGLE_THREADED = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# loky restarts a worker that has grown by 300 MB since its first task, as one with a model has.
_NO_LEAK_CHECK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}

Task = tuple[int, Sequence[Point], Request]

_in_this_worker = KeptModels()


class LocalPool:
    """A model reaches the workers once, by a temporary file. A dead worker's task is redone."""

    def __init__(self, count: int | None) -> None:
        if count is not None and (type(count) is not int or not 1 <= count <= MAX_WORKERS):
            raise InputError(
                f"got {count!r}; give a whole number from 1 to {MAX_WORKERS}.", "workers"
            )
        self._count: int = count or loky.cpu_count()
        self._executor: Any = None
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._sent: dict[str, tuple[Model, Path]] = {}  # by variant
        self._files = self._restarts = 0
        self._out: dict[Future[Any], Task] = {}

    def size(self) -> int:
        return self._count

    def fitting(self, gigabytes: float) -> int:
        if not gigabytes:
            return MAX_WORKERS
        return int(MEMORY_SHARE * psutil.virtual_memory().total / 1e9 / gigabytes)

    def start(self) -> None:
        if self._executor is None:
            self._executor = loky.ProcessPoolExecutor(
                self._count,
                initializer=_serve,
                initargs=(os.getpid(), self._temporary_folder()),
                env=_SINGLE_THREADED | _NO_LEAK_CHECK,
            )
            self._first_task = self._executor.submit(os.getpid)

    def is_ready(self) -> bool:
        return self._first_task.done()

    def use(self, model: Model) -> None:
        earlier, path = self._sent.get(model.variant, (None, None))
        if path is None or model is not earlier:
            if path:
                path.unlink(missing_ok=True)
            path = self._write(model)
            self._sent[model.variant] = model, path
        self._ticket = ModelTicket(model.variant, str(path))

    def _temporary_folder(self) -> Path:
        with _explained():
            self._folder = self._folder or tempfile.TemporaryDirectory(prefix="rfemkit-")
        return Path(self._folder.name)

    def _write(self, model: Model) -> Path:
        self._files += 1
        path = self._temporary_folder() / f"model-{self._files}"
        with _explained(), path.open("wb") as file:
            cloudpickle.dump(model, file)
        return path

    def submit(self, start: int, points: Sequence[Point], request: Request) -> None:
        self.start()
        try:
            future = self._executor.submit(_evaluate, self._ticket, start, points, request)
        except BrokenProcessPool as error:
            future = Future()
            future.set_exception(error)
        self._out[future] = start, points, request

    def collect(self) -> list[Chunk]:
        while True:
            done = wait(self._out, return_when=FIRST_COMPLETED).done
            if whole := [f for f in done if not isinstance(f.exception(), BrokenProcessPool)]:
                for future in whole:
                    del self._out[future]
                return [future.result() for future in whole]
            self._restart(next(iter(done)).exception())

    def _restart(self, cause: BaseException | None) -> None:
        self._restarts += 1
        if self._restarts > MAX_RESTARTS:
            raise RunError(
                f"worker processes died {self._restarts} times ({str(cause).splitlines()[0]}) "
                "If memory is short, use fewer workers."
            )
        self._executor.shutdown(kill_workers=True)
        tasks, self._executor, self._out = list(self._out.values()), None, {}
        for task in tasks:
            self.submit(*task)

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
        if self._folder is not None:
            self._folder.cleanup()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write the workers' temporary file: {error}. Free some space."
        ) from None


def _serve(parent: int, folder: Path) -> None:
    """Ctrl-C reaches the whole group, and the parent alone acts on it.

    An orphan removes the temporary folder, which its parent could not, and ends itself.
    """

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()
    gc.set_threshold(200_000)  # as in the command: what importing makes is no garbage
    installed()
    wake_compiler()
    gc.freeze()  # so that the collection after a first task does not search the libraries


def _evaluate(ticket: ModelTicket, *task: Any) -> Chunk:
    def load() -> Model:
        with open(ticket.name, "rb") as file:
            return pickle.load(file)

    return _in_this_worker.get(ticket, load).timed(*task)
