"""The study under one entry of a list of settings, such as `survived` or `cases`."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from rfemkit.core.dotted_keys import join_key, split_key
from rfemkit.core.errors import InputError, adding, at, suggest, unknown
from rfemkit.study.inputs import StudyInputs, study_at
from rfemkit.study.tables import Settings

SETTABLE = "parameters", "materials", "water", "loads", "structures", "analysis", "geometry"
_AT_THE_TOP = "Give it for the whole study. In a file, a plain key goes above the first table."


def study_under(
    study: StudyInputs,
    key: str,
    index: int,
    implied: Callable[[Settings], Settings] = lambda _: {},
    settable: Sequence[str] = SETTABLE,
    labels: Collection[str] = (),
) -> StudyInputs:
    """The study with the settings of one entry of its list `key`, less that list and any design.

    `implied` gives, from the entry's settings, any others that are applied before them. The
    entry's `labels`, such as its name, are no settings.
    """
    hint = 'To set one key of a table, put it in quotes, as in "water.shift" = 2.'
    with at(key, index), adding(hint, only="missing_key"):
        entry = getattr(study, key)[index]
        settings = dict(_dotted({name: one for name, one in entry.items() if name not in labels}))
        for first, *rest in map(split_key, settings):
            if first not in settable:
                is_own = first in StudyInputs.model_fields
                remedy = _AT_THE_TOP if is_own else suggest(first, [*settable, *labels])
                message = f"an entry cannot set {first!r}. {remedy}"
                raise InputError(message, code="unknown_key")
            if first == "parameters" and rest and rest[0] not in (known := study.parameters or {}):
                raise unknown("parameter", rest[0], known)
        return study_at(study, {**implied(settings), **settings, key: None, "design": None})


def _dotted(entry: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads parameters.level = 2 as nested tables, and it is meant as one setting."""
    for key, value in entry.items():
        words = split_key(key)
        is_container = words == ["parameters"] or (words[0] == "materials" and len(words) < 3)
        if is_container and isinstance(value, Mapping):
            yield from _dotted({f"{key}.{join_key(name)}": one for name, one in value.items()})
        else:
            yield key, value
