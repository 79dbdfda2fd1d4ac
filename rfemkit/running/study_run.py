"""A whole study or sweep, with its record in a store."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from rfemkit.errors import InputError
from rfemkit.result import Result
from rfemkit.running.identity import claim, environment
from rfemkit.running.ledger import Ledger
from rfemkit.running.retrace import Retrace
from rfemkit.running.run import run
from rfemkit.running.store import WHOLE, Store
from rfemkit.running.sweep import combinations
from rfemkit.running.workers import Workers
from rfemkit.settings import describe, parts_of
from rfemkit.sweep_result import SweepResult

if TYPE_CHECKING:
    from rfemkit.study import Study


def run_study(
    study: "Study", workers: Workers, bar: Any, store: Store | None
) -> Result | SweepResult:
    points, results = sweep_points(study), []
    if store:
        if store.is_empty():
            store.clear()
        claim(store, WHOLE, study)
    for index, (settings, point) in enumerate(points):
        if study.sweep:
            bar.set_description(f"point {index + 1} of {len(points)}", refresh=False)
        with naming(settings):
            if store:  # a file that only the sweep names may have changed
                claim(store, index, point)
            model = point._model()
            ledger = Ledger(store, index, model.site.mesh) if store else None
            inputs = {
                "study": describe(point),
                "versions": environment(point),
                "references": _references(point),
            }
            result = run(model, point.method, workers, bar, inputs, ledger)
        folder = store.folder.absolute() if store else None
        result = replace(result, _retrace=Retrace(partial(getattr, point, "method"), folder, index))
        # A sweep cannot hold every model, so each is rebuilt if it is asked for.
        results.append(replace(result, _model=point._model) if study.sweep else result)
    whole = SweepResult(study.sweep, [settings for settings, _ in points], results, describe(study))
    if store:
        _record(store, whole, [point for _, point in points])
    return whole if study.sweep else results[0]


def sweep_points(study: "Study") -> list[tuple[dict[str, Any], "Study"]]:
    """Every point is built first, so that a bad one is refused before any runs."""
    points = []
    for settings in combinations(study.sweep):
        with naming(settings):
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


def _record(store: Store, whole: SweepResult, studies: list["Study"]) -> None:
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
            if f.name not in ("_model", "_retrace")
        }
        records[index, "study"] = {
            k: describe(v, whole=True) for k, v in study if k != "geometry" and v
        }
    store.write(records)
