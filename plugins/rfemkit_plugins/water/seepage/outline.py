"""Finding the edges that a study's lines name. An edge is known by its place in `mesh.edges`."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from rfemkit.fem import Mesh
from rfemkit.plugin import Bools, InputError, Ints, suggest
from rfemkit_plugins.water.seepage.boundaries import Points


def is_on_outline(mesh: Mesh) -> Bools:
    """Whether each edge belongs to one element only."""
    return np.bincount(mesh.edges[:, 2])[mesh.edges[:, 2]] == 1


def parts_of_outline(mesh: Mesh) -> dict[str, Bools]:
    """The ground is the outline that is not a side, the underside or a hole, and has no support.

    A vertical face at one end is ground if it stands free while the other end was cut off and held.
    """
    start, end = mesh.points[mesh.edges[:, :2]].swapaxes(0, 1)
    outline, x = is_on_outline(mesh) & ~_round_holes(mesh), mesh.points[:, 0]
    left, right = (_among(mesh, mesh.edges_on(0, side)) for side in (x.min(), x.max()))
    base = outline & (end[:, 0] - start[:, 0] > 1e-7 * mesh.size)
    held = _among(mesh, np.vstack([np.zeros((0, 3), int), *(one.edges for one in mesh.supports)]))
    sides = (left | right) & (not len(mesh.side_elements))
    return {"ground": outline & ~(base | held | sides), "left": left, "right": right, "base": base}


def _round_holes(mesh: Mesh) -> Bools:
    """The edges of the boundary that are not joined to its leftmost point."""
    start, end, _ = mesh.boundary.T
    links = sp.coo_array((np.ones(len(start)), (start, end)), (len(mesh.points),) * 2)
    loops = connected_components(links, directed=False)[1]
    return _among(mesh, mesh.boundary[loops[start] != loops[start[mesh.points[start, 0].argmin()]]])


def edges_along(mesh: Mesh, line: Points | str) -> Ints:
    """An edge inside the section is there twice, once for each of its elements."""
    if isinstance(line, str):
        named = parts_of_outline(mesh) | {k: _among(mesh, one) for k, one in mesh.curves.items()}
        if line not in named or not named[line].any():
            known = [name for name in named if named[name].any() and "." not in name]
            raise InputError(f"the mesh has no curve {line!r}. {suggest(line, known)}")
        return np.flatnonzero(named[line])
    found = []
    for start, end in pairwise(np.array(line)):
        found.append(mesh.edges_along(start, end))
        if abs(mesh.length_of(found[-1]) - np.hypot(*(end - start))) > 2e-5 * mesh.size:
            raise InputError(
                f"from ({start[0]:.10g}, {start[1]:.10g}) to ({end[0]:.10g}, {end[1]:.10g}) it "
                "does not run along the edges of this mesh. Start and end it at nodes."
            )
    return np.flatnonzero(_among(mesh, np.vstack(found)))


def edges_on_outline(mesh: Mesh, line: Points | str, remedy: str = "") -> Ints:
    """As `edges_along`, for a line that must keep to the outline."""
    edges = edges_along(mesh, line)
    if len(inside := edges[~is_on_outline(mesh)[edges]]):
        raise InputError(
            f"it misses the outline, and runs inside the section at {middle_of(mesh, inside[0])}. "
            f"Give points on the outline, with every corner on the way.{remedy}"
        )
    return edges


def middle_of(mesh: Mesh, edge: int) -> str:
    """An edge's place, for a message."""
    x, y = mesh.points[mesh.edges[edge, 2]]
    return f"({x:.6g}, {y:.6g})"


def _among(mesh: Mesh, edges: Ints) -> Bools:
    return np.isin(mesh.edges[:, 2], edges[edges[:, 0] != edges[:, 1], 2])
