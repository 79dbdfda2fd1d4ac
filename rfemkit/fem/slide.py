"""The shape of a mechanism: what slides, and along which surface."""

import numpy as np
import shapely

from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Mechanism, Slide
from rfemkit.mesh.cells import Cells
from rfemkit.mesh.plane import ABSENT, Mesh
from rfemkit.mesh.solid import Solid

SLIDING = 0.3  # of the moving mass's typical speed
MINOR_BAND = 0.1  # of the shear along the main one


def speeds(velocity: Floats) -> Floats:
    """At each node. np.hypot takes ten times as long."""
    return np.sqrt(sum(part**2 for part in velocity.T))


def _element_speeds(mesh: Cells, velocity: Floats) -> Floats:
    """The mean over each element's nodes."""
    with_absent = np.append(speeds(velocity), 0.0)
    each = np.ones(mesh.cells.shape[1])
    return with_absent[mesh.cells] @ each / ((mesh.cells != ABSENT) @ each)


def _least_sliding_speed(mesh: Cells, speed: Floats) -> float:
    """The typical speed is weighted by momentum, so neither still ground nor a spike sets it."""
    momentum = mesh.measures * speed
    return float(SLIDING * (momentum @ speed) / max(momentum.sum(), 1e-300))


def sliding_speed(mesh: Cells, velocity: Floats) -> float:
    """The speed above which soil counts as sliding."""
    return _least_sliding_speed(mesh, _element_speeds(mesh, velocity))


def measure_slide(mesh: Mesh | Solid, velocity: Floats) -> Slide:
    speed = _element_speeds(mesh, velocity)
    sliding = speed >= _least_sliding_speed(mesh, speed)
    corners = mesh.corners[sliding].reshape(-1, mesh.dim)
    (left, bottom, *near), (right, top, *far) = corners.min(0).tolist(), corners.max(0).tolist()
    return Slide(
        elements=sliding,
        area=float(mesh.measures[sliding].sum()),
        depth=float(mesh.base_depths[sliding].max()),
        reaches_side=bool(sliding[mesh.side_elements].any()),
        bounds=(left, bottom, right, top),
        ends=(near[0], far[0]) if near else None,
    )


def trace_slip_surface(mesh: Mesh, mechanism: Mechanism) -> Floats:
    """A polyline, (point, 2), along the middle of the main shear band.

    It is a contour of speed, at the mean speed of the soil that shears. Of that contour's branches
    it is the one along which there is most shear.
    """
    shear = mechanism.shear_strain
    level = np.average(_element_speeds(mesh, mechanism.velocity), weights=mesh.areas * shear**2)
    lines = _speed_contours(mesh, mechanism, float(level))
    return max(lines, key=lambda pair: pair[0])[1] if lines else np.zeros((0, 2))


def slip_lines(mesh: Mesh, mechanism: Mechanism) -> list[Floats]:
    """Polylines round the mass that slides, without those along which there is little shear."""
    lines = _speed_contours(mesh, mechanism, sliding_speed(mesh, mechanism.velocity))
    most = max((shear for shear, _ in lines), default=0)
    return [line for shear, line in lines if shear >= MINOR_BAND * most]


def _speed_contours(mesh: Mesh, mechanism: Mechanism, level: float) -> list[tuple[float, Floats]]:
    """Each branch of one contour, after the integral of the shear strain rate along it."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    nearest = KDTree(mesh.centroids)

    def shear_along(line: Floats) -> float:
        elements = nearest.query((line[1:] + line[:-1]) / 2)[1]
        return float(np.hypot(*np.diff(line, axis=0).T) @ mechanism.shear_strain[elements])

    return [(shear_along(line), line) for line in _contour(mesh, speeds(mechanism.velocity), level)]


def _contour(mesh: Mesh, values: Floats, level: float) -> list[Floats]:
    """The branches of a contour of nodal values, by marching triangles, with high on the left."""
    starts = np.vstack([mesh.cells[:, :3], mesh.cells[~mesh.is_triangle][:, [0, 2, 3]]])
    ends, is_high = np.roll(starts, -1, 1), values > level
    falls, rises = is_high[starts] & ~is_high[ends], is_high[ends] & ~is_high[starts]
    # A triangle that is crossed has one edge of each kind. Neighbours find the very same point.
    high = np.column_stack([starts[falls], ends[rises]])
    low = np.column_stack([ends[falls], starts[rises]])
    share = ((values[low] - level) / (values[low] - values[high]))[..., None]
    segments = mesh.points[high] * share + mesh.points[low] * (1 - share)
    lines = shapely.line_merge(shapely.MultiLineString(list(segments)), directed=True)
    return [shapely.get_coordinates(line) for line in shapely.get_parts(lines)]
