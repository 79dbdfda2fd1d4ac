"""Recognising a mesh whose nodes and elements come in another order."""

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.fem.mesh import Mesh


def same_but_for_numbering(first: Mesh, second: Mesh) -> bool:
    """Whether two meshes have the same nodes, elements and named parts, in any order."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    a, b = _places(first), _places(second)
    return a.keys() == b.keys() and all(
        len(a[name]) == len(b[name])
        and np.all(KDTree(a[name]).query(b[name])[0] <= 1e-8 * first.size)
        for name in a
    )


def _places(mesh: Mesh) -> dict[tuple[str, ...], Floats]:
    return {
        ("nodes",): mesh.points,
        ("elements",): mesh.centroids,
        **{("region", name): mesh.centroids[cells] for name, cells in mesh.regions.items()},
        **{(held.kind, held.name): mesh.points[held.edges[:, 2]] for held in mesh.supports},
        **{("curve", name): mesh.points[edges[:, 2]] for name, edges in mesh.curves.items()},
    }
