"""Many realisations on one mesh, stacked into arrays with a row for each."""

import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from rfemkit.contracts.limit_state import Draws
from rfemkit.contracts.property_groups import material_elements
from rfemkit.core.errors import ImpossibleDrawError, InputError, suggest
from rfemkit.core.outcome import Outcome, Request
from rfemkit.core.process import one_thread
from rfemkit.evaluation.corrector import is_refined
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.parallel.progress import progress_bar
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.reproducibility import spot_checks
from rfemkit.evaluation.study_model import NestedModel
from rfemkit.fields.sampler import Sampler
from rfemkit.fields.systematic import AllValues
from rfemkit.mesh.cells import Cells
from rfemkit.results.contents import outcome_in
from rfemkit.results.realisations import Realisations
from rfemkit.results.result import Result, run_behind
from rfemkit.study.property import random_properties
from rfemkit.workflows.replay import as_in_run, check_agreement, points_of, replay_point

MOST_NUMBERS = 250_000_000  # 2 GB
_FEWER_ROWS = "Take them in parts, with rows."


Arrays: TypeAlias = dict[str, np.ndarray]


def drawn_realisations(
    model: Model, draws: Draws, names: str | Sequence[str] | None
) -> Realisations:
    """The properties of some draws. Nothing is solved."""
    names, mesh, sampler = _names_in(names), _one_mesh(model), model.sampler
    rows = np.arange(draws.start, draws.stop)
    if isinstance(model, NestedModel):
        values = _values_of(model.group_values, draws)
    else:
        fields = sampler.fields.apply_to_many(draws)
        values = _values_of(lambda gaussians: sampler.values_from(gaussians)[0], fields)
    if not (names := names or _random_names(sampler)):
        raise InputError("nothing in this study is random. Name the properties that you want.")
    arrays = _property_arrays(sampler, names, values, len(rows), "Draw them in parts, with start.")
    return Realisations(mesh, rows, material_elements(model.site), arrays)


def realisations_of(
    result: Result,
    rows: Sequence[int] | np.ndarray | None,
    names: str | Sequence[str] | None,
    mechanisms: bool,
    workers: int | None,
    progress: bool,
) -> Realisations:
    """The properties and values of a run's analyses. The arguments are those of `Result.arrays`."""
    outcomes = result.outcomes
    asked, names, model = (
        _rows_in(rows, len(outcomes)),
        _names_in(names),
        run_behind(result).model(),
    )
    mesh = _one_mesh(model)
    pairs = list(zip(asked, points_of(result, model, asked, "rows"), strict=True))
    if rows is not None and (finer := [row for row, point in pairs if is_refined(point)]):
        message = f"analysis {finer[0]} is on a mesh of its own. Leave it out, and replay it."
        raise InputError(message, "rows")
    kept = np.array([row for row, point in pairs if not is_refined(point)], int)
    points = [point for _, point in pairs if not is_refined(point)]
    recorded = [outcome_in(row) for row in outcomes[kept[:1000]]]
    for place in spot_checks(recorded)[:1]:  # a changed library may draw other fields
        replay_point(result, model, points[place], int(kept[place]))
    names, values = names or _random_names(model.sampler), _values_of(model.group_values, points)
    arrays = _property_arrays(model.sampler, names, values, len(kept), _FEWER_ROWS)
    figures = "value", f"slide_{mesh.measure_name}", "slide_depth"
    arrays |= {name: outcomes[name][kept] for name in figures}
    arrays["status"] = outcomes["status"][kept].astype(str)
    if mechanisms:
        with Workers(workers) as pool, progress_bar(progress) as bar:
            bar.expect(len(points))
            for start, chunk in pool.evaluate(
                model, points, Request("mechanism", result.threshold)
            ):
                for place, outcome in enumerate(chunk, start):
                    row, again = int(kept[place]), as_in_run(result, points[place], outcome)
                    check_agreement(result, outcome_in(outcomes[row]), again, f"analysis {row}")
                    _put_mechanism(arrays, place, again)
                bar.advance(len(chunk))
    return Realisations(mesh, kept, material_elements(model.site), arrays)


def _names_in(given: str | Sequence[str] | None) -> list[str] | None:
    """The names of some properties, from one name or several."""
    if given is None or isinstance(given, str):
        return given if given is None else [given]
    if not np.iterable(given) or not all(isinstance(name, str) for name in given):
        raise InputError(f"got {reprlib.repr(given)}; give a name, or a list of them.", "names")
    return list(given)


def _rows_in(given: Sequence[int] | np.ndarray | None, count: int) -> Sequence[int]:
    """Row numbers, from a list of them or from `count` booleans. By default, all."""
    if given is None:
        return range(count)
    rows = np.asarray(given)
    if rows.dtype == bool and rows.shape == (count,):
        rows = np.flatnonzero(rows)
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or not len(rows):
        raise InputError(
            f"got {reprlib.repr(given)}; give one or more whole numbers, or {count} booleans of "
            "which some are true.",
            "rows",
        )
    return rows.tolist()


def _one_mesh(model: Model) -> Cells:
    if isinstance(model, NestedModel) and model.sampler.systematic.dependencies.changes_mesh:
        raise InputError(
            f"{model.why_nested()} Arrays need one mesh: fix that parameter, or replay each "
            "realisation.",
            code="unsupported",
        )
    return model.site.mesh


def _random_names(sampler: Sampler) -> list[str]:
    return [
        group.name(key) if group.elements is None else key
        for group in sampler.groups.values()
        for key in random_properties(group.part)
    ]


def _values_of(values_at: Callable[[Any], AllValues], draws: Iterable[Any]) -> Iterator[AllValues]:
    """A draw that makes no valid study has no values."""
    for draw in draws:
        try:
            yield values_at(draw)
        except ImpossibleDrawError:
            yield {}


def _reserve(arrays: Arrays, shapes: Mapping[str, tuple[int, ...]], remedy: str) -> None:
    """Add an array of NaN for each of these names that is new, within the size limit."""
    new = {name: shape for name, shape in shapes.items() if name not in arrays}
    total = sum(one.size for one in arrays.values()) + sum(map(math.prod, new.values()))
    if total > MOST_NUMBERS:
        message = f"that is {total:,} numbers, past the limit of {MOST_NUMBERS:,}. {remedy}"
        raise InputError(message, code="too_large")
    arrays |= {name: np.full(shape, np.nan) for name, shape in new.items()}


def _property_arrays(
    sampler: Sampler, names: Sequence[str], drawn: Iterable[AllValues], count: int, remedy: str
) -> Arrays:
    """A soil's property is known by its key, such as cohesion, and spans all the materials."""
    sources = [
        (group.name(key) if group.elements is None else key, place, key, group.elements)
        for place, group in sampler.groups.items()
        for key in sampler.means[place]
    ]
    by_element = count, len(sampler.site.mesh)
    shapes = {name: (count,) if elements is None else by_element for name, *_, elements in sources}
    for name in names:
        if name not in shapes:
            message = f"there is no property {name!r}. {suggest(name, shapes)}"
            raise InputError(message, "names", code="unknown_name")
    arrays: Arrays = {}
    _reserve(arrays, {name: shapes[name] for name in names}, remedy)
    sources = [source for source in sources if source[0] in names]
    with one_thread():
        for row, values in enumerate(drawn):
            for name, place, key, elements in sources if values else ():
                if elements is None:
                    arrays[name][row] = values[place][key][0]
                else:
                    arrays[name][row, elements] = values[place][key]
    return arrays


def _put_mechanism(arrays: Arrays, row: int, outcome: Outcome) -> None:
    """Fill one row with an outcome's value, its fields and its mechanism."""
    found = dict(outcome.fields)
    if mechanism := outcome.mechanism:
        found["shear_strain"] = mechanism.shear_strain
        found["sliding"] = 1.0 * mechanism.slide.elements
        found |= {
            f"velocity_{axis}": one for axis, one in zip("xyz", mechanism.velocity.T, strict=False)
        }
    count = len(arrays["value"])
    _reserve(arrays, {name: (count, len(one)) for name, one in found.items()}, _FEWER_ROWS)
    for name, values in found.items():
        arrays[name][row] = values
    arrays["value"][row] = outcome.value
