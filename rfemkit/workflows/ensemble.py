"""Many realisations on one mesh, stacked into arrays with a row for each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rfemkit.contracts.limit_state import Draws, InModelPoint, Point, RefinedPoint
from rfemkit.contracts.property_groups import material_elements
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import ImpossibleDrawError, InputError, suggest
from rfemkit.core.outcome import Outcome, Request
from rfemkit.core.process import one_thread
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.parallel.progress import Progress
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.reproducibility import spot_checks
from rfemkit.evaluation.study_model import ModelFamily
from rfemkit.fields.sampler import Sampler
from rfemkit.fields.systematic import AllValues
from rfemkit.mesh.plane import Mesh
from rfemkit.results.findings import outcome_in
from rfemkit.study.property import random_properties
from rfemkit.workflows.replay import FinishedRun

MOST_NUMBERS = 250_000_000  # 2 GB


@dataclass(eq=False)
class Stack:
    """`axes` names what each array has after its row: "element", "node", or nothing."""

    mesh: Mesh
    materials: Mapping[str, Ints]
    rows: np.ndarray
    remedy: str
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    axes: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def reserve(self, axes: Mapping[str, tuple[str, ...]]) -> None:
        """Make room, filled with NaN, for those of these arrays that are new."""
        new = {name: own for name, own in axes.items() if name not in self.arrays}
        sizes = {"element": len(self.mesh), "node": len(self.mesh.points)}
        shapes = {name: (len(self.rows), *map(sizes.__getitem__, own)) for name, own in new.items()}
        total = sum(one.size for one in self.arrays.values()) + sum(map(np.prod, shapes.values()))
        if total > MOST_NUMBERS:
            raise InputError(
                f"that is {total:,} numbers, past the limit of {MOST_NUMBERS:,}. {self.remedy}"
            )
        self.arrays |= {name: np.full(shape, np.nan) for name, shape in shapes.items()}
        self.axes |= new

    def add(self, name: str, values: np.ndarray) -> None:
        """An array with one entry for each realisation."""
        self.arrays[name], self.axes[name] = values, ()


def drawn_stack(model: Model, draws: Draws, names: Sequence[str] | None) -> Stack:
    """The properties of some draws. Nothing is solved."""
    rows, sampler = np.arange(draws.start, draws.stop), model.sampler
    stack = Stack(
        _one_mesh(model), material_elements(model.site), rows, "Draw them in parts, with start."
    )
    if isinstance(model, ModelFamily):
        values = _values_at(model, draws)
    else:
        values = _values_from(sampler, sampler.fields.apply_to_many(draws))
    _fill_properties(stack, sampler, names or _varying(sampler, required=True), values)
    return stack


def run_stack(
    run: FinishedRun,
    rows: Sequence[int] | None,
    names: Sequence[str] | None,
    solving: tuple[Workers, Progress] | None,
) -> Stack:
    """The properties and values of a run's analyses; and with workers, their mechanisms."""
    model, outcomes = run.model(), run.findings.outcomes
    mesh, asked = _one_mesh(model), range(len(outcomes)) if rows is None else rows
    pairs = list(zip(asked, run.points_of(model, asked, "rows"), strict=True))
    if rows is not None and (finer := [row for row, point in pairs if _is_refined(point)]):
        message = f"analysis {finer[0]} is on a mesh of its own. Leave it out, and replay it."
        raise InputError(message, "rows")
    kept = np.array([row for row, point in pairs if not _is_refined(point)], int)
    points = [point for _, point in pairs if not _is_refined(point)]
    recorded = [outcome_in(row) for row in outcomes[kept[:1000]]]
    for place in spot_checks(recorded)[:1]:  # a changed library may draw other fields
        run.replay_at(model, points[place], int(kept[place]))
    stack = Stack(mesh, material_elements(model.site), kept, "Take them in parts, with rows.")
    names = names or _varying(model.sampler, required=False)
    _fill_properties(stack, model.sampler, names, _values_at(model, points))
    for name in "value", "slide_area", "slide_depth":
        stack.add(name, outcomes[name][kept])
    stack.add("status", outcomes["status"][kept].astype(str))
    if solving:
        _fill_mechanisms(stack, run, model, points, *solving)
    return stack


def _one_mesh(model: Model) -> Mesh:
    if isinstance(model, ModelFamily) and model.sampler.systematic.dependencies.remeshes:
        raise InputError(
            f"{model.what_reshapes()} Arrays need one mesh: fix that parameter, or replay each "
            "realisation."
        )
    return model.site.mesh


def _is_refined(point: Point) -> bool:
    return isinstance(point.point if isinstance(point, InModelPoint) else point, RefinedPoint)


def _varying(sampler: Sampler, required: bool) -> list[str]:
    names = [
        group.name(key) if group.elements is None else key
        for group in sampler.groups.values()
        for key in random_properties(group.part)
    ]
    if required and not names:
        raise InputError("nothing in this study is random. Name the properties that you want.")
    return names


def _values_at(model: Model, points: Iterable[Point]) -> Iterator[AllValues]:
    for point in points:
        try:
            yield model.group_values(point)
        except ImpossibleDrawError:
            yield {}


def _values_from(sampler: Sampler, fields: Iterable[Sequence[Floats]]) -> Iterator[AllValues]:
    for gaussians in fields:
        try:
            yield sampler.values_from(gaussians)[0]
        except ImpossibleDrawError:
            yield {}


def _fill_properties(
    stack: Stack, sampler: Sampler, names: Sequence[str], drawn: Iterable[AllValues]
) -> None:
    """A soil's property is known by its key, such as cohesion, and spans all the materials."""
    sources = [
        (group.name(key) if group.elements is None else key, place, key, group.elements)
        for place, group in sampler.groups.items()
        for key in sampler.means[place]
    ]
    known = {name: () if elements is None else ("element",) for name, *_, elements in sources}
    for name in names:
        if name not in known:
            raise InputError(f"there is no property {name!r}. {suggest(name, known)}", "names")
    stack.reserve({name: known[name] for name in names})
    sources = [source for source in sources if source[0] in names]
    with one_thread():
        for row, values in enumerate(drawn):
            for name, place, key, elements in sources if values else ():
                if elements is None:
                    stack.arrays[name][row] = values[place][key][0]
                else:
                    stack.arrays[name][row, elements] = values[place][key]


def _fill_mechanisms(
    stack: Stack,
    run: FinishedRun,
    model: Model,
    points: Sequence[Point],
    workers: Workers,
    bar: Progress,
) -> None:
    bar.expect(len(points))
    request = Request("mechanism", run.findings.threshold)
    for start, chunk in workers.evaluate(model, points, request):
        for place, outcome in enumerate(chunk, start):
            row = int(stack.rows[place])
            run.check_agreement(outcome_in(run.findings.outcomes[row]), outcome, f"analysis {row}")
            found = _fields_of(outcome)
            by_element = {name: len(one) == len(stack.mesh) for name, one in found.items()}
            stack.reserve({k: ("element" if one else "node",) for k, one in by_element.items()})
            for name, values in found.items():
                stack.arrays[name][place] = values
            stack.arrays["value"][place] = outcome.value
        bar.advance(len(chunk))


def _fields_of(outcome: Outcome) -> dict[str, Floats]:
    if (mechanism := outcome.mechanism) is None:
        return dict(outcome.fields)
    return {
        **outcome.fields,
        "shear_strain": mechanism.shear_strain,
        "sliding": 1.0 * mechanism.slide.elements,
        "velocity_x": mechanism.velocity[:, 0],
        "velocity_y": mechanism.velocity[:, 1],
    }
