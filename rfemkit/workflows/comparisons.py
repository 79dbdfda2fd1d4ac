"""The figures that stand beside a pf: the first year's, and that of the section in plane strain."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from rfemkit.core.dotted_keys import join_key
from rfemkit.results.contents import Chance
from rfemkit.results.result import Result, rank_of
from rfemkit.study.inputs import StudyInputs, study_at
from rfemkit.study.property import drawn_properties
from rfemkit.study.settings import as_table

RunBeside: TypeAlias = Callable[[StudyInputs, str], Result]
"""Runs another study, and files it under a name."""


def with_comparisons(study: StudyInputs, result: Result, run: RunBeside) -> Result:
    """Each is a run of its own, on the same seed. Each case gets its own figures too."""
    each = result.cases or [result]
    if study.period and any(one.pf_interval or one.pf is not None for one in each):
        one_year = study.period.years == 1
        first = result if one_year else run(study_at(study, {"period": None}), "first year")
        result = _joined(result, first, _with_first_year)
    if any(one.reach for one in each):
        result = _joined(result, run(_in_the_plane(study), "plane"), _with_plane)
    if result.cases:
        leading = min(result.cases, key=rank_of)
        result = replace(result, at_mean=leading.at_mean, at_mean_interval=leading.at_mean_interval)
    return result


def _joined(result: Result, other: Result, join: Callable[[Result, Result], Result]) -> Result:
    cases = [_joined(*pair, join) for pair in zip(result.cases, other.cases, strict=True)]
    solves = result.solves + other.solves * (other is not result)
    return replace(join(result, other), cases=cases, solves=solves)


def _chance(result: Result) -> Chance | None:
    if result.pf is None and not result.pf_interval:
        return None
    return Chance(pf=result.pf, pf_interval=result.pf_interval, beta=result.beta)


def _with_first_year(result: Result, first: Result) -> Result:
    return replace(result, first_year=_chance(first))


def _in_the_plane(study: StudyInputs) -> StudyInputs:
    """Its section, away from any sounding."""
    settings: dict[str, object] = {"geometry.length": None, "geometry.ends": None}
    for name, material in study.materials.items():
        measured = (key for key, one in drawn_properties(material).items() if one.measurements)
        settings |= {join_key("materials", name, key, "measurements"): None for key in measured}
    if study.cases:  # a case may have a geometry of its own
        plane = {"geometry.length": None, "geometry.ends": None}
        settings["cases"] = [
            {**entry, **plane} if any(key.startswith("geometry") for key in entry) else entry
            for entry in as_table(study.cases)
        ]
    return study_at(study, settings)


def _with_plane(result: Result, plane: Result) -> Result:
    """The value at the mean was a window's. What its ends add falls as one over the length, or
    up to the square of that."""
    if not (result.reach or result.cases):
        return result
    result, details = replace(result, plane=_chance(plane)), dict(result.details)
    if not (result.reach and result.at_mean and plane.at_mean):
        return result
    measured = details.pop("measured_over_prior")
    assert isinstance(measured, float)
    share = min(
        result.reach["ends"].count("fixed") / 2 * result.reach["window"] / result.reach["length"], 1
    )

    def whole(window: float, section: float, share: float = share) -> float:
        return measured * (section + share * (window - section))

    interval = None
    if (own := result.at_mean_interval) and (other := plane.at_mean_interval):
        interval = whole(own[0], other[0], share**2), whole(own[1], other[1])
    at_mean = whole(result.at_mean, plane.at_mean)
    return replace(result, at_mean=at_mean, at_mean_interval=interval, details=details)
