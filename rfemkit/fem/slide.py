"""The shape of a mechanism: what slides, and along which surface."""

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Mechanism, Slide
from rfemkit.fem.mesh import ABSENT, Mesh

SLIDING = 0.3  # of the moving mass's typical speed


def element_speeds(mesh: Mesh, velocity: Floats) -> Floats:
    present = mesh.cells != ABSENT
    return (np.hypot(*velocity.T)[mesh.cells] * present).sum(1) / present.sum(1)


def measure_slide(mesh: Mesh, velocity: Floats) -> Slide:
    """The typical speed is weighted by momentum, so neither still ground nor a spike sets it."""
    speed = element_speeds(mesh, velocity)
    momentum = mesh.areas * speed
    sliding = speed >= SLIDING * (momentum @ speed) / max(momentum.sum(), 1e-300)
    return Slide(
        elements=sliding,
        area=float(mesh.areas[sliding].sum()),
        depth=float(mesh.base_depths[sliding].max()),
        reaches_side=bool(sliding[mesh.side_elements].any()),
    )


def trace_slip_surface(mesh: Mesh, mechanism: Mechanism) -> Floats:
    """A polyline, (point, 2), along the middle of the main shear band.

    It is a contour of speed, at the mean speed of the soil that shears. Of that contour's branches
    it is the one along which there is most shear.
    """
    from matplotlib.figure import Figure  # slow to import, and needed only here
    from matplotlib.tri import Triangulation
    from scipy.spatial import KDTree

    shear = mechanism.shear_strain
    level = np.average(element_speeds(mesh, mechanism.velocity), weights=mesh.areas * shear**2)
    triangles = np.vstack([mesh.cells[:, :3], mesh.cells[~mesh.is_triangle][:, [0, 2, 3]]])
    speed = np.hypot(*mechanism.velocity.T)
    grid = Triangulation(mesh.points[:, 0], mesh.points[:, 1], triangles)
    contour = Figure().add_subplot().tricontour(grid, speed, levels=[level])
    nearest = KDTree(mesh.centroids)

    def shear_along(line: Floats) -> float:
        elements = nearest.query((line[1:] + line[:-1]) / 2)[1]
        return float(np.hypot(*np.diff(line, axis=0).T) @ shear[elements])

    return max((np.asarray(line) for line in contour.allsegs[0]), key=shear_along)
