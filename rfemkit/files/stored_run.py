"""The model and the method of a stored run, built again as they were when it ran."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, islice

from rfemkit.errors import InputError
from rfemkit.fem.mesh import Mesh
from rfemkit.limit_state import Point
from rfemkit.outcome import Outcome, Request
from rfemkit.registry import build
from rfemkit.roles import Method, Revised
from rfemkit.running import agreement
from rfemkit.running.ledger import Ledger
from rfemkit.running.model import Model
from rfemkit.running.store import Store
from rfemkit.running.sweep import swept_fields
from rfemkit.sampling.square_roots import ReleasedRoots, taking
from rfemkit.study import Study

MOST_ROOT_CHOICES = 16


@dataclass(eq=False)
class _StoredGeometry:
    stored: Mesh

    def mesh(self, load_ends: Sequence[float]) -> Mesh:
        return self.stored


class StoredRun:
    """One run of a store. `sweep` holds all the store's runs. Plugins load only when needed."""

    def __init__(self, store: Store, index: int, sweep: Sequence["StoredRun"]) -> None:
        self.result = store.read(index, "result")
        self._mesh, self._tables = store.read(index, "mesh"), store.read(index, "study")
        self._in_format_1 = store.format_version == 1
        self._sweep = sweep if store.read(index, "shares_normals") else ()
        self._fingerprint = store.read(index, "fingerprint")
        self._witnesses = self._find_witnesses(store, index) if self._in_format_1 else []

    def method(self) -> Method:
        method = build("method", self._tables["method"])
        version = self.result["versions"]["rfemkit"]
        return method.as_released(version) if isinstance(method, Revised) else method

    @cached_property
    def study(self) -> Study:
        tables = {key: table for key, table in self._tables.items() if key != "method"}
        try:
            return Study(geometry=_StoredGeometry(self._mesh), **tables)
        except InputError as error:
            raise InputError(
                f"{error.message} To replay a stored result, install or register its plugins.",
                *error.place,
            ) from None

    @cached_property
    def model(self) -> Model:
        """In format 1, with whichever square roots reproduce the stored outcomes."""
        if not self._in_format_1:
            return self.study._model(swept_fields([run.study for run in self._sweep]))
        roots = ReleasedRoots()
        first = self._with_roots(roots)
        if not roots.met:
            return first
        others = (self._with_roots(ReleasedRoots(some)) for some in _switches(roots.met))
        return next(filter(self._reproduces, chain([first], others)), first)

    @cached_property
    def same_draws(self) -> bool:
        if self._in_format_1:
            return self._reproduces(self.model)
        return agreement.same_draws(self._fingerprint["draw"], self.model)

    def _with_roots(self, roots: ReleasedRoots) -> Model:
        with taking(roots):
            return self.study._model()

    def _reproduces(self, model: Model) -> bool:
        threshold = self.result["threshold"]
        request = Request("value", threshold)
        return all(
            agreement.agrees(recorded, model.evaluate([point], request)[0], threshold)
            for point, recorded in self._witnesses
        )

    def _find_witnesses(self, store: Store, index: int) -> list[tuple[Point, Outcome]]:
        """Some points with their outcomes: of a listed sample, or else the method's example."""
        estimate, rows = self.result["_estimate"], self.result["outcomes"]
        if len(estimate.points) == len(rows):
            outcomes = [agreement.outcome_in(row) for row in rows[:5000]]
            return [(estimate.points[i], outcomes[i]) for i in agreement.witnesses(outcomes)]
        if estimate.example is None:
            return []
        point, ledger = estimate.example[1], Ledger(store, index, {})
        found = (ledger.find(point, want) for want in ("gradient", "value", "verdict"))
        return [(point, outcome) for outcome in found if outcome]


def _switches(count: int) -> Iterator[tuple[int, ...]]:
    """Sets of matrices whose root to switch: all of them, then each alone, then pairs."""
    sizes = [count, *range(1, count)]
    every = chain.from_iterable(combinations(range(count), size) for size in sizes)
    return islice(every, MOST_ROOT_CHOICES)
