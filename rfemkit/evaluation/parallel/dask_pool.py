"""Workers on a Dask cluster."""

import pickle
import queue
import sys
import threading
import uuid
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import cloudpickle
from tqdm import tqdm

from rfemkit.contracts.limit_state import Point
from rfemkit.core.errors import InputError, RunError
from rfemkit.core.outcome import Request
from rfemkit.evaluation.model import Chunk, Model
from rfemkit.evaluation.parallel.pool import KeptModels, ModelTicket

try:
    import distributed
except ImportError:
    raise InputError(
        "Dask is not installed. Install the dask extra: pip install '.[dask]'", "scheduler"
    ) from None


class _InThisThread(threading.local):
    """Threads cannot share a prepared analysis's work arrays."""

    def __init__(self) -> None:
        self.models = KeptModels()


_in_this_thread = _InThisThread()


def connect(scheduler: object) -> "DaskPool":
    """Connect to an address; or through a client, which is then left open."""
    if isinstance(scheduler, distributed.Client):
        return DaskPool(scheduler, owned=False)
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(
            f"got {scheduler!r}; give an address or a distributed.Client.", "scheduler"
        )
    try:
        return DaskPool(distributed.Client(scheduler, timeout=10, set_as_default=False), owned=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach {scheduler}: {error}. Check the address.", "scheduler"
        ) from None


class _Parcel(distributed.WorkerPlugin):
    """The scheduler gives this to every worker once, those that join later included.

    The model stays pickled until a task needs it, so that a missing plugin is an error, not a hang.
    """

    def __init__(self, pickled: bytes) -> None:
        self.pickled = pickled


class DaskPool:
    """Dask itself reruns the tasks of a worker that dies."""

    def __init__(self, client: Any, owned: bool) -> None:
        self._client, self._owned = client, owned
        self._sent: dict[str, tuple[Model, str]] = {}  # by variant, with its parcel's name
        self._out: set[Any] = set()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._has_workers = True

    def size(self) -> int:
        return max(1, self._count_threads())

    def fitting(self, gigabytes: float) -> int:
        """A cluster's memory is for whoever started it to share out."""
        return sys.maxsize

    def start(self) -> None:
        """A cluster's workers are not ours to start, but the user hears at once of having none."""
        self._count_threads()

    def _count_threads(self) -> int:
        """A line on stderr says when there are no workers, and another when some have joined."""
        threads = int(self._client.scheduler_info(n_workers=0)["total_threads"])
        if bool(threads) != self._has_workers:
            self._has_workers = bool(threads)
            news = "a worker has joined the Dask scheduler."
            if not threads:
                address = self._client.scheduler.address
                news = (
                    f"waiting for workers, as the Dask scheduler at {address} has none. Start "
                    f"some with `dask worker {address}`."
                )
            with suppress(OSError):
                tqdm.write(f"rfemkit: {news}", file=sys.stderr)
        return threads

    def is_ready(self) -> bool:
        return True

    def use(self, model: Model) -> None:
        earlier, name = self._sent.get(model.variant, (None, ""))
        if model is not earlier:
            self._forget(model.variant)
            name = f"rfemkit-{uuid.uuid4().hex}"
            self._client.register_plugin(_Parcel(cloudpickle.dumps(model)), name=name)
            self._sent[model.variant] = model, name
        self._ticket = ModelTicket(model.variant, name)

    def submit(self, start: int, points: Sequence[Point], request: Request) -> None:
        task = cloudpickle.dumps((self._ticket, start, points, request))  # Dask searches tuples
        future = self._client.submit(_evaluate, task, pure=False)
        self._out.add(future)
        future.add_done_callback(self._done.put)  # `distributed.wait` needs a default client

    def collect(self) -> list[Chunk]:
        try:
            return self._client.gather(self._finished())
        except ImportError as error:
            raise RunError(f"a Dask worker lacks a package ({error}). Install it there.") from None
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise RunError(f"the Dask cluster failed: {error}") from None

    def _finished(self) -> list[Any]:
        """At least one future. The wait is in short spells, so that Ctrl-C works on Windows."""
        done: list[Any] = []
        while not done or not self._done.empty():
            try:
                done.append(self._done.get(timeout=1))
            except queue.Empty:
                if self._client.status == "closed":
                    raise OSError("the scheduler has gone") from None
                if self._client.status == "running":
                    self._count_threads()
        self._out.difference_update(done)
        return done

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel(list(self._out))
            for variant in list(self._sent):
                self._forget(variant)
        if self._owned:
            self._client.close()

    def _forget(self, variant: str) -> None:
        if variant in self._sent:
            self._client.unregister_worker_plugin(self._sent.pop(variant)[1])


def _load(name: str) -> Model:
    parcel: Any = distributed.get_worker().plugins[name]
    return pickle.loads(parcel.pickled)


def _evaluate(task: bytes) -> Chunk:
    ticket, *work = pickle.loads(task)
    return _in_this_thread.models.get(ticket, partial(_load, ticket.name)).timed(*work)
