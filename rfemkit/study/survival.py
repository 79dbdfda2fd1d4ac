"""The conditions that a study's ground is known to have survived, each as a study."""

from contextlib import suppress
from functools import partial
from typing import Any

from rfemkit.contracts.property_groups import WATER, Place
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.errors import InputError, at, check_limit
from rfemkit.core.parts import Part
from rfemkit.study.entries import study_under
from rfemkit.study.inputs import StudyInputs, study_at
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
        found.append(study_under(study, "survived", index, partial(_true_threshold, study)))
        with at("survived", index):
            _check_is_known(found[-1])
            _check_is_same_ground(study, found[-1])
    return found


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


def _check_is_known(past: StudyInputs) -> None:
    """A past load is independent of the present one, so it cannot share its random variable."""
    if past.analysis.failure_threshold(None) is None:
        message = 'it does not say what the body stood. Set "analysis.threshold".'
        raise InputError(message, code="missing_key")
    parts: dict[Place, Any] = {WATER: past.water}
    parts |= {("loads", index): load for index, load in enumerate(past.loads)}
    unknown = [
        f"{join_key(*place)}.{key}"
        for place, part in parts.items()
        if part
        for key in drawn_properties(part)
    ]
    actions = WATER, ("loads",), *(("analysis", key) for key in _THRESHOLDS)
    unknown += [f"parameters.{name}" for name in dependencies_of(past).used_in(*actions)]
    if unknown:
        raise InputError(
            f"it leaves {' and '.join(unknown)} random, so it does not say what the ground stood. "
            f'Set the value that is known to have been reached, as in "{unknown[0]}" = 2.'
        )


def _check_is_same_ground(study: StudyInputs, past: StudyInputs) -> None:
    for key in "geometry", "field":
        if describe(getattr(study, key)) != describe(getattr(past, key)):
            raise InputError(
                f"it changes the {key}, so its soil cannot be the present soil. Keep that as it "
                "is. To leave out a fill that came later, model the fill as a surcharge.",
                code="unsupported",
            )
    if model_factor_of(study.analysis) is not None and model_factor_of(past.analysis) is None:
        raise InputError("its analysis has lost the model_factor. Set single keys of the analysis.")
