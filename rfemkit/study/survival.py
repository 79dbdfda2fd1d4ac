"""The conditions that a study's ground is known to have survived, each as a study."""

from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import Any

from rfemkit.contracts.property_groups import WATER, Place
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.errors import InputError, at, check_limit
from rfemkit.core.parts import Part
from rfemkit.study.entries import study_under
from rfemkit.study.inputs import StudyInputs, needs_ground, study_at
from rfemkit.study.parameter_dependencies import dependencies_of
from rfemkit.study.property import drawn_properties, model_factor_of
from rfemkit.study.settings import describe
from rfemkit.study.tables import Settings

MOST = 20
_THRESHOLDS = "threshold", "safety_factor"


def past_studies(study: StudyInputs) -> list[StudyInputs]:
    """A study for each entry of `survived`, with all that the entry leaves alone as it is now."""
    entries = study.survived or ()
    check_limit(len(entries), MOST, "entries", "Keep the most severe.", "survived")
    found = []
    for index in range(len(entries)):
        found.append(study_under(study, "survived", index, partial(_implied, study)))
        with at("survived", index):
            _check_is_known(found[-1], study.period.variables if study.period else ())
            _check_is_same_ground(study, found[-1])
    return found


def check_same_past(changed: StudyInputs, study: StudyInputs, cause: str) -> None:
    """Refuse a design or a case that would also change what the ground is said to have stood."""
    pasts = zip(past_studies(changed), past_studies(study), strict=True)
    for index, (own, past) in enumerate(pasts):
        is_same_mode = type(own.analysis) is type(past.analysis)
        if _actions(own, is_same_mode) != _actions(past, is_same_mode):
            raise InputError(
                f"{cause} would change what the ground stood, too. Set it in this entry, to the "
                "value that it had then.",
                "survived",
                index,
            )


def _actions(past: StudyInputs, with_threshold: bool) -> object:
    threshold = past.analysis.failure_threshold(None) if with_threshold else None
    return describe([past.geometry, past.water, past.loads, past.structures or (), threshold])


def _implied(study: StudyInputs, settings: Settings) -> Settings:
    """What was survived is one event, whatever periods and cases the study looks at."""
    return {"period": None, "cases": None, "combine": None, **_true_threshold(study, settings)}


def _true_threshold(study: StudyInputs, settings: Settings) -> Settings:
    """Survival means a factor of at least 1. The study's threshold is only the present case's."""
    given = study.analysis.arguments() if isinstance(study.analysis, Part) else {}
    cleared = {f"analysis.{key}": None for key in _THRESHOLDS if given.get(key) is not None}
    with suppress(InputError):
        if cleared and (
            settings.keys() & {f"analysis.{key}" for key in _THRESHOLDS}
            or study_at(study, cleared).analysis.failure_threshold(None) is not None
        ):
            return cleared
    return {}


def _check_is_known(past: StudyInputs, yearly: Collection[str]) -> None:
    """A past load is independent of the present one, so it cannot share its random variable."""
    if past.analysis.failure_threshold(None) is None:
        message = 'it does not say what the body stood. Set "analysis.threshold".'
        raise InputError(message, code="missing_key")
    parts: dict[Place, Any] = {WATER: past.water}
    parts |= {("loads", index): load for index, load in enumerate(past.loads)}
    unknown = [
        f"{join_key(*place)}.{key}"
        for place, part in parts.items()
        if part and needs_ground(past)
        for key in drawn_properties(part)
    ]
    actions = WATER, ("loads",), *(("analysis", key) for key in _THRESHOLDS)
    dependencies = dependencies_of(past)
    used = dependencies.used_in(*actions)
    used += [n for n in dependencies.variables if f"parameters.{n}" in yearly and n not in used]
    unknown += [f"parameters.{name}" for name in used]
    if unknown:
        raise InputError(
            f"it leaves {' and '.join(unknown)} random, so it does not say what the ground stood. "
            f'Set the value that is known to have been reached, as in "{unknown[0]}" = 2.'
        )


def _check_is_same_ground(study: StudyInputs, past: StudyInputs) -> None:
    if (
        not needs_ground(past)
        and dependencies_of(past).variables == dependencies_of(study).variables
    ):
        raise InputError(
            "it fixes none of the formula's random parameters, so it does not say what was stood. "
            "Set the load that is known to have been reached."
        )
    for key in "geometry", "field":
        if describe(getattr(study, key)) != describe(getattr(past, key)):
            raise InputError(
                f"it changes the {key}, so its soil cannot be the present soil. Keep that as it "
                "is. To leave out a fill that came later, model the fill as a surcharge.",
                code="unsupported",
            )
    if model_factor_of(study.analysis) is not None and model_factor_of(past.analysis) is None:
        raise InputError("its analysis has lost the model_factor. Set single keys of the analysis.")
