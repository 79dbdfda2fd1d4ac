"""Whether a store's outcomes belong to the study that is about to run."""

from collections.abc import Iterator, Mapping
from typing import Any

from rfemkit.contracts.method import Method
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.errors import InputError
from rfemkit.core.roles import with_defaults
from rfemkit.evaluation.reproducibility import package_versions
from rfemkit.storage.earlier_defaults import has_earlier_defaults, with_earlier_defaults
from rfemkit.storage.store import Identity, Slot, Store
from rfemkit.study.inputs import StudyInputs, describe_study, with_refine, written_tables
from rfemkit.study.settings import describe_as_format_1, with_formulas

Keys = tuple[str, ...]

# These say where the mesh and the readings came from, and those are compared instead.
SOURCES = {("geometry", "file"), ("geometry", "source")}
READING_OPTIONS = {
    *("file", "x", "y", "value", "sheet", "decimal", "name", "offset", "ground"),
    *("positions", "positions_sheet"),
}
ORDERED = ("materials",), ("parameters",)  # their order sets who draws which normals


def check_same_study(store: Store, slot: Slot, study: StudyInputs) -> None:
    """Record the study, or check that it is the one already recorded.

    A method's `extendable` arguments only say when to stop, and may differ. So may the version of
    rfemkit, since the outcome cache then solves some of the stored outcomes again. The `project`
    changes no outcome, and is not recorded.
    """
    described = {key: table for key, table in describe_study(study).items() if key != "project"}
    record = Identity(study=described, versions=package_versions(study))
    stored = store.identity(slot)
    if stored is None:
        store.save_identity(slot, record)
        return
    if has_earlier_defaults(stored["versions"]["rfemkit"]):
        stored = Identity(study=with_earlier_defaults(stored["study"]), versions=stored["versions"])
    extendable = with_defaults(study.method, Method).extendable
    free = SOURCES | {("method", name) for name in extendable}
    as_then = with_refine(with_formulas(describe_as_format_1(study), written_tables(study)), study)
    as_format_1 = {place for place, *_ in _differences(stored["study"], as_then)}
    for place, old, new in _differences(stored["study"], record["study"]):
        is_reading_option = place[-2:-1] == ("measurements",) and place[-1] in READING_OPTIONS
        if place in as_format_1 and place[:2] not in free and not is_reading_option:
            raise InputError(
                f"{store.folder} holds a different study: its {join_key(*place)} is {old!r}, not "
                f"{new!r}. Name another folder.",
                "out",
                code="store_mismatch",
            )
    for (name,), old, new in _differences(stored["versions"], record["versions"]):
        if name != "rfemkit":
            raise InputError(
                f"{store.folder} was computed with {name} {old}, and this is {new}. Its result "
                "still opens, but to run, install that version or name another folder.",
                "out",
                code="store_mismatch",
            )


def _differences(old: Any, new: Any, place: Keys = ()) -> Iterator[tuple[Keys, Any, Any]]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), (*place, key))
        if place in ORDERED and list(old) != list(new):
            yield (f"order of {place[0]}",), list(old), list(new)
    elif old != new:
        yield place, old, new
