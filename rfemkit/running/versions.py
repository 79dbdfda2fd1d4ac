"""The versions of the software behind a result."""

from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version

from rfemkit.contracts.provenance import UsesLibraries
from rfemkit.contracts.registry import installed
from rfemkit.core.parts import Part
from rfemkit.inputs.settings import parts_of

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
    """The versions of rfemkit, and of each package whose plugins the study uses."""
    kinds = {type(part) for part in parts_of(study)}
    used = {offer.package for offer in installed().offers if offer.kind in kinds and offer.package}
    return installed_versions(sorted({"rfemkit", *used}))


def environment(study: Part) -> dict[str, str]:
    """Those versions, with the numerical libraries' and any in a part's `libraries`."""
    named = [
        n for part in parts_of(study) if isinstance(part, UsesLibraries) for n in part.libraries
    ]
    return package_versions(study) | installed_versions([*LIBRARIES, *named])
