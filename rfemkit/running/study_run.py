"""A whole study or sweep, with its record in a store."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from rfemkit.errors import InputError
from rfemkit.files.paths import relative_to
from rfemkit.result import Result
from rfemkit.running.identity import claim
from rfemkit.running.idle_keys import idle_keys
from rfemkit.running.ledger import Ledger
from rfemkit.running.model import Model
from rfemkit.running.rehearsal import rehearse
from rfemkit.running.retrace import Retrace
from rfemkit.running.run import run
from rfemkit.running.store import WHOLE, Store
from rfemkit.running.sweep import combinations, swept_fields
from rfemkit.running.versions import environment
from rfemkit.running.workers import Workers
from rfemkit.sampling.sources import SweptFields
from rfemkit.settings import describe, parts_of
from rfemkit.sweep_result import SweepResult

if TYPE_CHECKING:
    from rfemkit.study import Study


def run_study(
    study: "Study", workers: Workers, bar: Any, store: Store | None
) -> Result | SweepResult:
    points, results, shared = sweep_points(study), [], []
    swept = swept_fields([point for _, point in points])
    if store:
        if store.is_empty():
            store.clear()
        claim(store, WHOLE, study)
    for index, (settings, point) in enumerate(points):
        if study.sweep:
            bar.set_description(f"point {index + 1} of {len(points)}", refresh=False)
        with naming(settings):
            versions = environment(point)
            if store:  # a file that only the sweep names may have changed
                claim(store, index, point)
            ledger = Ledger(store, index, versions) if store else None
            model, build_again = _model_of(point, swept, ledger)
            inputs = {
                "study": describe(point),
                "versions": versions,
                "references": _references(point),
            }
            result = run(model, point.method, workers, bar, inputs, ledger)
        folder = store.folder.absolute() if store else None
        result = replace(result, _retrace=Retrace(partial(getattr, point, "method"), folder, index))
        # A sweep cannot hold every model, so each is rebuilt if it is asked for.
        results.append(replace(result, _model=build_again) if study.sweep else result)
        shared.append(model.sampler.shares_normals)
    if idle := idle_keys(study.sweep, results):
        results = [replace(result, warnings=[*result.warnings, *idle]) for result in results]
    whole = SweepResult(study.sweep, [settings for settings, _ in points], results, describe(study))
    if store:
        _record(store, whole, [point for _, point in points], shared)
    return whole if study.sweep else results[0]


def _model_of(
    point: "Study", swept: SweptFields, ledger: Ledger | None
) -> tuple[Model, Callable[[], Model]]:
    """The model, and a function that builds it again."""
    fresh = point.mesh()
    mesh = ledger.mesh(fresh) if ledger else fresh
    model = point._model(swept, mesh)
    if model.sampler.shares_normals:
        try:
            rehearse(model, point.method)
        except InputError:  # shared normals are more, and may be more than the method can hold
            model, swept = point._model({}, mesh), {}
            model.sampler.notes.append("The points of this sweep do not share random numbers.")
    return model, partial(point._model, swept, None if mesh is fresh else mesh)


def sweep_points(study: "Study") -> list[tuple[dict[str, Any], "Study"]]:
    """Every point is built first, so that a bad one is refused before any runs."""
    points = []
    for settings in combinations(study.sweep):
        with naming(settings), relative_to(*study._sweep_folders):
            points.append(
                (settings, study.with_settings({**settings, "sweep": []}) if settings else study)
            )
    return points


@contextmanager
def naming(settings: Mapping[str, Any]) -> Iterator[None]:
    """Add the sweep's point to an error."""
    try:
        yield
    except InputError as error:
        if not settings:
            raise
        point = ", ".join(f"{key} = {value!r}" for key, value in settings.items())
        raise InputError(f"{error.message} (In the sweep, at {point}.)", *error.place) from None


def _references(study: "Study") -> list[str]:
    cited = (source for part in parts_of(study) for source in getattr(part, "references", ()))
    return sorted(set(cited))


def _record(store: Store, whole: SweepResult, studies: list["Study"], shared: list[bool]) -> None:
    sweep = {
        "axes": describe(whole.axes, whole=True),
        "settings": describe(whole.settings, whole=True),
        "study": whole.study,
    }
    records: dict[tuple[int, str], Any] = {(WHOLE, "sweep"): sweep}
    for index, (result, study) in enumerate(zip(whole.results, studies, strict=True)):
        records[index, "result"] = {
            f.name: getattr(result, f.name)
            for f in fields(result)
            if f.name not in ("_model", "_retrace", "_same_draws")
        }
        records[index, "study"] = {
            k: describe(v, whole=True) for k, v in study if k != "geometry" and v
        }
        records[index, "shares_normals"] = shared[index]
    store.write(records, results=True)
