"""What local processes and a Dask cluster have in common."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from rfemkit.contracts.limit_state import Point
from rfemkit.core.outcome import Request
from rfemkit.evaluation.model import Chunk, Model


class Pool(Protocol):
    """Workers that keep the latest model of each variant, so a run may switch between them."""

    def size(self) -> int:
        """How many tasks can run at once."""

    def fitting(self, gigabytes: float) -> int:
        """How many tasks of this size memory could hold at once. It may be more than `size`."""

    def start(self) -> None:
        """Have the workers begin to start, unless they have. It does not wait for them."""

    def is_ready(self) -> bool:
        """After `start`, whether a worker could take a task."""

    def use(self, model: Model) -> None:
        """Make this the model of the tasks that follow. It is sent only if the workers lack it."""

    def submit(self, start: int, points: Sequence[Point], request: Request) -> None:
        """Start a task, whose first point has the position `start` in the whole batch."""

    def collect(self) -> list[Chunk]:
        """Wait for at least one task."""

    def close(self) -> None:
        """Stop whatever is still running, and leave nothing behind."""


class ModelTicket(NamedTuple):
    """How a task names its model. No two models that were sent have the same `name`."""

    variant: str
    name: str


class KeptModels:
    """A worker's models, which stay prepared from one task to the next."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[str, Model]] = {}

    def get(self, ticket: ModelTicket, load: Callable[[], Model]) -> Model:
        if ticket.variant in self._kept and self._kept[ticket.variant][0] != ticket.name:
            del self._kept[ticket.variant]  # first, so that the two never fill memory together
        if ticket.variant not in self._kept:
            self._kept[ticket.variant] = ticket.name, load()
        return self._kept[ticket.variant][1]
