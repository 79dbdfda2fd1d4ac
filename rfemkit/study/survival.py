"""The conditions under which a study's ground is known to have stood or failed, as studies."""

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
from rfemkit.study.settings import as_table, describe
from rfemkit.study.tables import Settings

MOST = 20
EVIDENCE = "at_threshold", "beyond_threshold"
_THRESHOLDS = "threshold", "safety_factor"
_WHAT = {"survived": "what the ground stood", "failed": "the conditions of the slide"}


def past_studies(study: StudyInputs) -> list[StudyInputs]:
    """A study for each entry of `survived`, with all that the entry leaves alone as it is now."""
    entries = study.survived or ()
    check_limit(len(entries), MOST, "entries", "Keep the most severe.", "survived")
    found = []
    for index in range(len(entries)):
        found.append(study_under(study, "survived", index, partial(_implied, study)))
        with at("survived", index):
            _check_is_known(found[-1], study.period.variables if study.period else (), "survived")
            _check_is_same_ground(study, found[-1], "survived")
    return found


def failed_studies(study: StudyInputs) -> list[StudyInputs]:
    """A study for the entry of `failed`, if there is one. It may have another geometry."""
    if not study.failed:
        return []
    _check_can_be_back_analysed(study)
    past = study_under(study, "failed", 0, partial(_implied, study), labels=["evidence"])
    with at("failed", 0):
        if (kind := study.failed[0].get("evidence", EVIDENCE[0])) not in EVIDENCE:
            raise InputError(
                f'got {kind!r}. Give "at_threshold" if the ground just failed, or '
                '"beyond_threshold" if it may have failed by any margin.',
                "evidence",
            )
        _check_is_known(past, (), "failed")
        _check_is_same_ground(study, past, "failed")
    return [past]


def without_later_materials(past: StudyInputs) -> StudyInputs:
    """The study of a slide, less the materials that only the repair brought, such as a berm's."""
    placed, tables = past.mesh().regions, as_table(past)
    if not placed or placed.keys() >= past.materials.keys():
        return past
    settings = {"materials": {k: one for k, one in tables["materials"].items() if k in placed}}
    if in_situ := tables.get("in_situ"):
        for state in in_situ, *(in_situ.get("stages") or ()):
            if state.get("without"):
                state["without"] = [name for name in state["without"] if name in placed]
        settings["in_situ"] = in_situ
    return study_at(past, settings)


def is_equality(study: StudyInputs) -> bool:
    """Whether the entry of `failed` says that the quantity was at its threshold, and not beyond."""
    return all(one.get("evidence", EVIDENCE[0]) == EVIDENCE[0] for one in study.failed or ())


def _check_can_be_back_analysed(study: StudyInputs) -> None:
    if (count := len(study.failed or ())) > 1:
        message = f"got {count} entries, and only one slide can be back-analysed. Keep the first."
    elif study.period:
        message = "it cannot be joined with period. Give each load's distribution over the whole"
        message += " period, and remove period."
    elif study.combine == "any":
        message = 'it cannot be joined with combine = "any". Remove combine, for each case\'s pf.'
    else:
        return
    raise InputError(message, "failed", code="unsupported")


def check_same_past(
    changed: StudyInputs, study: StudyInputs, cause: str, key: str = "survived"
) -> None:
    """Refuse a design or a case that would also change the past, as the list `key` gives it."""
    studies = past_studies if key == "survived" else failed_studies
    pasts = zip(studies(changed), studies(study), strict=True)
    for index, (own, past) in enumerate(pasts):
        is_same_mode = type(own.analysis) is type(past.analysis)
        if _actions(own, is_same_mode) != _actions(past, is_same_mode):
            raise InputError(
                f"{cause} would change {_WHAT[key]}, too. Set it in this entry, to the "
                "value that it had then.",
                key,
                index,
            )


def _actions(past: StudyInputs, with_threshold: bool) -> object:
    threshold = past.analysis.failure_threshold(None) if with_threshold else None
    return describe([past.geometry, past.water, past.loads, past.structures or (), threshold])


def _implied(study: StudyInputs, settings: Settings) -> Settings:
    """A past condition is one event, whatever periods, cases and other events the study has."""
    cleared = dict.fromkeys(["period", "cases", "combine", "survived", "failed"])
    return {**cleared, **_true_threshold(study, settings)}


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


def _check_is_known(past: StudyInputs, yearly: Collection[str], listed: str) -> None:
    """A past load is independent of the present one, so it cannot share its random variable."""
    if past.analysis.failure_threshold(None) is None:
        what = "what the body stood" if listed == "survived" else "at what value the body failed"
        message = f'it does not say {what}. Set "analysis.threshold".'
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
            f"it leaves {' and '.join(unknown)} random, so it does not say {_WHAT[listed]}. "
            f'Set the value that is known to have been reached, as in "{unknown[0]}" = 2.'
        )


def _check_is_same_ground(study: StudyInputs, past: StudyInputs, listed: str) -> None:
    if (
        not needs_ground(past)
        and listed == "survived"
        and dependencies_of(past).variables == dependencies_of(study).variables
    ):
        raise InputError(
            "it fixes none of the formula's random parameters, so it does not say what was stood. "
            "Set the load that is known to have been reached."
        )
    if listed == "failed" and not needs_ground(past) and _formula_of(past) == _formula_of(study):
        raise InputError(
            "it changes nothing in the formula, so it does not say what failed. Set the load at "
            "which it did."
        )
    for key in ("geometry", "field") if listed == "survived" else ("field",):
        if describe(getattr(study, key)) != describe(getattr(past, key)):
            raise InputError(
                f"it changes the {key}, so its soil cannot be the present soil. Keep that as it "
                "is. To leave out a fill that came later, model the fill as a surcharge.",
                code="unsupported",
            )
    if model_factor_of(study.analysis) is not None and model_factor_of(past.analysis) is None:
        raise InputError("its analysis has lost the model_factor. Set single keys of the analysis.")


def _formula_of(study: StudyInputs) -> object:
    return describe(study.analysis), dependencies_of(study).variables
