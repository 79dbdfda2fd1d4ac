"""The studies that a sweep stands for."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeAlias

from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.core.errors import InputError
from rfemkit.inputs.property import random_properties
from rfemkit.inputs.study import StudyInputs, study_at
from rfemkit.inputs.sweep import Settings, combinations

SweptFields: TypeAlias = Mapping[str, Sequence[FieldGenerator]]
"""For each variable, by name, the different fields that a sweep's points give it."""


def sweep_points(study: StudyInputs) -> list[tuple[Settings, StudyInputs]]:
    """Every point is built first, so that a bad one is refused before any runs."""
    points = []
    for settings in combinations(study.sweep):
        with at_sweep_point(settings):
            points.append((settings, study_at(study, settings)))
    return points


@contextmanager
def at_sweep_point(settings: Settings) -> Iterator[None]:
    """Add the sweep's point to any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if not settings:
            raise
        point = ", ".join(f"{key} = {value!r}" for key, value in settings.items())
        raise InputError(f"{error.message} (In the sweep, at {point}.)", *error.place) from None


def swept_fields(points: Sequence[StudyInputs]) -> SweptFields:
    found: dict[str, list[FieldGenerator]] = {}
    for study in points:
        for name, material in study.materials.items():
            for key, given in random_properties(material).items():
                field = given.field or study.field
                if field is not None and field not in found.setdefault(f"{name}.{key}", []):
                    found[f"{name}.{key}"].append(field)
    return found
