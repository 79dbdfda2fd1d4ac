"""The versions of the software behind a result."""

from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version

from rfemkit.parts import Part
from rfemkit.registry import installed
from rfemkit.settings import parts_of

LIBRARIES = "numpy", "scipy", "numba", "scikit-fem"


def installed_versions(names: Iterable[str]) -> dict[str, str]:
    found = {}
    for name in names:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found


def package_versions(study: Part) -> dict[str, str]:
    """Of rfemkit, and of each package whose plugins the study uses."""
    kinds = {type(part) for part in parts_of(study)}
    used = {offer.package for offer in installed().offers if offer.kind in kinds and offer.package}
    return installed_versions(sorted({"rfemkit", *used}))


def environment(study: Part) -> dict[str, str]:
    """With the numerical libraries, and any that a part names in its `libraries`."""
    named = [name for part in parts_of(study) for name in getattr(part, "libraries", ())]
    return package_versions(study) | installed_versions([*LIBRARIES, *named])
