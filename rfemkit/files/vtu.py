"""One realisation as a VTU file, for ParaView."""

import os
import re
from collections.abc import Mapping

import numpy as np

from rfemkit.arrays import Floats
from rfemkit.fem.mesh import Mesh
from rfemkit.outcome import Mechanism


def write_vtu(
    path: str | os.PathLike[str],
    mesh: Mesh,
    properties: Mapping[str, Floats],
    mechanism: Mechanism | None,
) -> None:
    """`element` gives each cell's place in the mesh, and `material` counts the regions from 0."""
    import meshio

    material = np.zeros(len(mesh), int)
    for index, elements in enumerate(mesh.regions.values()):
        material[elements] = index
    by_cell = {"element": np.arange(len(mesh)), "material": material, **properties}
    by_node = {}
    if mechanism is not None:
        by_cell |= {"shear_strain": mechanism.shear_strain, "sliding": 1 * mechanism.slide.elements}
        by_node["velocity"] = mechanism.velocity
        if mechanism.displacement is not None and mechanism.plastic_strain is not None:
            by_node["displacement"], by_cell["plastic_strain"] = (
                mechanism.displacement,
                mechanism.plastic_strain,
            )
    shapes = [
        ("quad8", ~mesh.is_triangle, list(range(8))),
        ("triangle6", mesh.is_triangle, [0, 1, 2, 4, 5, 6]),
    ]
    shapes = [shape for shape in shapes if shape[1].any()]
    meshio.Mesh(
        _in_space(mesh.points),
        [(kind, mesh.cells[chosen][:, slots]) for kind, chosen, slots in shapes],
        point_data={name: _in_space(values) for name, values in by_node.items()},
        cell_data={  # meshio does not escape names
            re.sub(r"[^\w .-]", "_", name): [values[chosen] for _, chosen, _ in shapes]
            for name, values in by_cell.items()
        },
    ).write(path, file_format="vtu")


def _in_space(vectors: Floats) -> Floats:
    return np.pad(vectors, ((0, 0), (0, 1)))
