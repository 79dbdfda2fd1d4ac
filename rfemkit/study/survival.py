"""The conditions under which a study's ground is known to have stood, each as a study."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from rfemkit.contracts.property_groups import WATER, Place
from rfemkit.core.dotted_keys import join_key, split_key
from rfemkit.core.errors import InputError, at, suggest
from rfemkit.core.parts import Part
from rfemkit.study.inputs import StudyInputs, study_at
from rfemkit.study.parameter_dependencies import dependencies_of
from rfemkit.study.property import drawn_properties, model_factor_of
from rfemkit.study.settings import describe
from rfemkit.study.tables import Settings

MOST = 20
_SETTABLE = "parameters", "materials", "water", "loads", "structures", "analysis", "geometry"
_THRESHOLDS = "threshold", "safety_factor"


def past_studies(study: StudyInputs) -> list[StudyInputs]:
    """A study for each entry of `survived`, with all that the entry leaves alone as it is now."""
    entries = study.survived or ()
    if len(entries) > MOST:
        message = f"it has {len(entries)} entries, and the limit is {MOST}. Keep the most severe."
        raise InputError(message, "survived")
    found = []
    for index, entry in enumerate(entries):
        with at("survived", index):
            found.append(_past_study(study, dict(_dotted(entry))))
            _check_is_known(found[-1])
            _check_is_same_ground(study, found[-1])
    return found


def _dotted(entry: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads parameters.level = 2 as nested tables, and it is meant as one setting."""
    for key, value in entry.items():
        words = split_key(key)
        is_container = words == ["parameters"] or (words[0] == "materials" and len(words) < 3)
        if is_container and isinstance(value, Mapping):
            yield from _dotted({f"{key}.{join_key(name)}": one for name, one in value.items()})
        else:
            yield key, value


def _past_study(study: StudyInputs, settings: Settings) -> StudyInputs:
    for first, *rest in map(split_key, settings):
        if first not in _SETTABLE:
            raise InputError(f"an entry cannot set {first!r}. {suggest(first, _SETTABLE[:-1])}")
        if first == "parameters" and rest and rest[0] not in (known := study.parameters or {}):
            raise InputError(f"there is no parameter {rest[0]!r}. {suggest(rest[0], known)}")
    alone = {"survived": None, "design": None}
    try:
        past = study_at(study, {**_true_threshold(study, settings), **settings, **alone})
    except InputError as error:
        if not error.message.startswith("missing"):
            raise
        hint = ' To set one key of a table, put it in quotes, as in "water.shift" = 2.'
        raise error.reworded(error.message + hint) from None
    if past.analysis.failure_threshold(None) is None:
        raise InputError('it does not say what the body stood. Set "analysis.threshold".')
    return past


def _true_threshold(study: StudyInputs, settings: Settings) -> Settings:
    """A slope that stood had a factor of 1, whatever larger one the study now asks of it."""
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
    """The flood that it stood is not this year's, so the two cannot share a draw."""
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
                "is. To leave out a fill that came later, model the fill as a surcharge."
            )
    if model_factor_of(study.analysis) is not None and model_factor_of(past.analysis) is None:
        raise InputError("its analysis has lost the model_factor. Set single keys of the analysis.")
