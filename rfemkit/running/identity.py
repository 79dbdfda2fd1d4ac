"""Whether a store's outcomes belong to the study that is about to run."""

from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from rfemkit.errors import InputError
from rfemkit.parts import Part
from rfemkit.registry import installed
from rfemkit.running.store import Store
from rfemkit.settings import describe, parts_of

if TYPE_CHECKING:
    from rfemkit.study import Study

LIBRARIES = "numpy", "scipy", "numba", "scikit-fem"


def versions(study: Part) -> dict[str, str]:
    """Of rfemkit, and of each package whose plugins the study uses."""
    kinds = {type(part) for part in parts_of(study)}
    used = {offer.package for offer in installed().offers if offer.kind in kinds and offer.package}
    return {name: version(name) for name in sorted({"rfemkit", *used})}


def claim(store: Store, run: int, study: "Study") -> None:
    """Record the study, or check that it is the one already recorded.

    A method's `extendable` arguments only say when to stop, and may differ. A file may have moved,
    since the mesh and the readings are compared instead.
    """
    record = {"study": describe(study), "versions": versions(study)}
    stored = store.read(run, "identity")
    if stored is None:
        store.write({(run, "identity"): record})
        return
    extendable = getattr(study.method, "extendable", ())
    free = {"geometry.file", "geometry.source", *(f"method.{name}" for name in extendable)}
    for key, old, new in _differences(stored["study"], record["study"], ""):
        if ".".join(key.split(".")[:2]) not in free and not key.endswith(".measurements.file"):
            raise InputError(
                f"{store.folder} holds a different study: its {key} is {old!r}, not {new!r}. "
                "Name another folder.",
                "out",
            )
    for name, old, new in _differences(stored["versions"], record["versions"], ""):
        raise InputError(
            f"{store.folder} was computed with {name} {old}, and this is {new}. Its result still "
            "opens, but to run, install that version or name another folder.",
            "out",
        )


def environment(study: Part) -> dict[str, str]:
    return versions(study) | {name: version(name) for name in LIBRARIES}


def _differences(old: Any, new: Any, path: str) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
        if path == "materials" and list(old) != list(new):  # it sets who draws which normals
            yield "order of materials", list(old), list(new)
    elif old != new:
        yield path, old, new
