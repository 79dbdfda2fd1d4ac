"""The viscoplastic solver: the method of the original RFEM programs."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from rfemkit.experimental import BATCH
from rfemkit.fem import Collapse, Discretisation
from rfemkit.plugin import Flag, InputError, Notice, Number, Outcome, Part, Request, Whole
from rfemkit.roles import Engine, Solver
from rfemkit_plugins.solvers.viscoplastic.compiled import CompiledElasticity
from rfemkit_plugins.solvers.viscoplastic.iteration import (
    Batch,
    Elasticity,
    Ending,
    Solving,
    TrialSeries,
)
from rfemkit_plugins.solvers.viscoplastic.plain import PlainElasticity


class Viscoplastic(Part, Solver):
    """The classical elastoplastic iterations, with any dilation. Failing to converge is collapse.

    Parameters
    ----------
    max_iterations
        The body falls if it has not converged after this many.
    tolerance
        The relative change of displacement at which it has converged.
    resolution
        The share of its value to which a factor is bisected.
    compiled
        If false, the same algorithm runs in plain NumPy.
    """

    is_elastoplastic: ClassVar[bool] = True

    max_iterations: Annotated[Whole, Field(ge=10, le=1_000_000)] = 500
    tolerance: Annotated[Number, Field(gt=0, le=0.01)] = 1e-4
    resolution: Annotated[Number, Field(ge=1e-5, le=0.05)] = 0.0025
    compiled: Flag = True

    @model_validator(mode="after")
    def _check_ceiling(self) -> Self:
        if self.max_iterations * self.tolerance > 0.5:
            raise InputError(
                f"got {self.max_iterations} with a tolerance of {self.tolerance:g}. A body that "
                "slides steadily changes by 1/n in iteration n, so it would pass for converged. "
                "Keep their product at 0.5 or less.",
                "max_iterations",
            )
        return self

    def prepare(self, body: Discretisation) -> "ViscoplasticEngine":
        return ViscoplasticEngine(body, self)

    def describe(self, associated: bool) -> Notice:
        flow = "associated flow" if associated else "the dilation angles given"
        said = (
            f"The viscoplastic solver was used, with {flow}, at most {self.max_iterations} "
            f"iterations and a tolerance of {self.tolerance:g}. A small local slide can pass "
            "unseen. Only the answer at mean properties is checked for that."
        )
        scatter = " Its answer can then jump by a few per cent, which makes form and fosm rough."
        return Notice("solver", said if associated else said + scatter)


class ViscoplasticEngine(Engine):
    def __init__(self, body: Discretisation, options: Viscoplastic) -> None:
        self._body, self._options = body, options
        self._latest: tuple[bytes, Elasticity] | None = None

    def solve(self, problems: Sequence[Collapse], request: Request) -> list[Outcome]:
        """Neighbouring problems of the same stiffness share a factor, and its solves."""
        outcomes = []
        for moduli, group in groupby(problems, _moduli):
            outcomes += self._solve_together(moduli, list(group), request)
        return outcomes

    def _solve_together(
        self, moduli: bytes, problems: Sequence[Collapse], request: Request
    ) -> list[Outcome]:
        """The weakest go first. They take longest, and at the end would leave lanes idle."""
        body, options, elasticity = self._body, self._options, self._elasticity(moduli)
        constants = np.frombuffer(moduli).reshape(2, -1)
        given = elasticity.respond, options.resolution, options.compiled, constants
        order = sorted(range(len(problems)), key=lambda index: _rough_strength(problems[index]))
        searches = (
            (index, TrialSeries(body, problems[index], *given).run(request)) for index in order
        )
        batch = Batch(body, elasticity, options.max_iterations, options.tolerance)
        return _run_together(searches, batch)

    def _elasticity(self, moduli: bytes) -> Elasticity:
        if self._latest is None or self._latest[0] != moduli:
            kind = CompiledElasticity if self._options.compiled else PlainElasticity
            lame, shear = np.frombuffer(moduli).reshape(2, -1).copy()
            self._latest = moduli, kind(self._body, lame, shear)
        return self._latest[1]


def _moduli(problem: Collapse) -> bytes:
    """Lame's constants, in a form that compares whole."""
    layers = problem.ground.layers
    if not all("young" in layer.values and layer.values["young"].all() for layer in layers):
        message = "the viscoplastic solver needs young and poisson in every material."
        raise InputError(message, code="missing_key")
    young = problem.ground.values("young")
    given = any("poisson" in layer.values for layer in layers)
    poisson = problem.ground.values("poisson") if given else 0 * young
    shear = young / (2 + 2 * poisson)
    return np.array([2 * shear * poisson / (1 - 2 * poisson), shear]).tobytes()


def _rough_strength(problem: Collapse) -> list[float]:
    """The sum of the cohesions, and then of the friction angles. No outcome rests on it."""
    return [
        sum(float(np.sum(layer.values.get(name, 0))) for layer in problem.ground.layers)
        for name in ("cohesion", "friction_angle")
    ]


def _run_together(waiting: Iterator[tuple[int, Solving[Outcome]]], batch: Batch) -> list[Outcome]:
    """Keep one numbered search in each lane; one that ends gives its lane to the next."""
    running: dict[int, tuple[int, Solving[Outcome]]] = {}
    finished: dict[int, Outcome] = {}

    def resume(lane: int, ending: Ending | None) -> None:
        index, search = running[lane]
        try:
            batch.start(lane, next(search) if ending is None else search.send(ending))
        except StopIteration as stop:
            finished[index] = stop.value
            del running[lane]

    while True:
        for lane in range(BATCH):
            while lane not in running and (entry := next(waiting, None)):
                running[lane] = entry
                resume(lane, None)
        if not running:
            return [finished[index] for index in sorted(finished)]
        while not (ended := batch.iterate()):
            pass
        for lane, ending in ended.items():
            resume(lane, ending)
