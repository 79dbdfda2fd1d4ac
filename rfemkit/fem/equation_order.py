"""The order of a mesh's equations, which the meshes that were moved from one share."""

from weakref import WeakKeyDictionary

from rfemkit.core.arrays import Ints
from rfemkit.linalg.pattern import Couplings, Pattern, order_equations
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import Solid

_LATEST: WeakKeyDictionary[Mesh | Solid, tuple[list[bytes], tuple[Ints, Pattern]]] = (
    WeakKeyDictionary()
)


def ordered_equations(
    mesh: Mesh | Solid, unknowns: Ints, couplings: Couplings | None
) -> tuple[Ints, Pattern]:
    """As `order_equations`. A member that moves into other elements needs a new order."""
    if (rest := mesh.at_rest) is None:
        return order_equations(unknowns, mesh.centroids, couplings)
    key = [one.tobytes() for one in (unknowns, *(couplings or ()))]
    if _LATEST.get(rest, [None])[0] != key:
        _LATEST[rest] = key, order_equations(unknowns, rest.centroids, couplings)
    return _LATEST[rest][1]
