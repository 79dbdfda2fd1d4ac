"""The ground over a point, in a mesh of either dimension."""

from rfemkit.core.arrays import Floats
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import Solid


def ground_over(mesh: Mesh | Solid, points: Floats) -> Floats:
    """The ground's elevation over each of some `points`; -inf beside it.

    An extruded section's ground runs on past its ends, where there may be soundings.

    Parameters
    ----------
    mesh
        A section or a solid.
    points
        Their coordinates, shaped (point, dim).
    """
    if isinstance(mesh, Solid):
        return ground_over(mesh.section, points) if mesh.section else mesh.ground_level(points)
    return mesh.ground_level(points[:, 0])
