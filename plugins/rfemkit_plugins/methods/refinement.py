"""What the methods that correct for the mesh share."""

import math

from rfemkit.plugin import MeshLevels

EXTRAPOLATED = (
    "The figures are extrapolated from nested meshes to elements of no size, and the intervals "
    "allow for that. A mechanism that none of those meshes shows is not counted."
)
BY_STAND_IN = (
    "The mesh's error was measured with the limit solver, since the study's own is too rough to "
    "compare meshes with. No interval allows for that solver's own error."
)


def refine_to(levels: MeshLevels, target: float) -> None:
    """Halve the elements of the mean twice, and then until its interval is within the target."""
    levels.solve([1, 1])
    while half_width(levels) > target and levels.can_deepen():
        levels.solve([1] * (levels.depth + 1))


def half_width(levels: MeshLevels) -> float:
    """As a share of the quantity. It is infinite while the steps shrink too slowly."""
    found = levels.extrapolation()
    if found is None or (found.is_slow and levels.can_deepen()):
        return math.inf
    return sum(found.doubt) / 2


def no_limit(levels: MeshLevels) -> str:
    fault = levels.fault() or "The study's own solver gives no finite value to correct."
    return f"The meshes do not converge, so no corrected figure is given. {fault}"


def untested(levels: MeshLevels) -> list[str]:
    if levels.depth > 1:
        return []
    return [
        "The elements could be halved only once within the size limit, so it was not tested that "
        "the meshes converge. Start from larger elements."
    ]
