"""One realisation, solved again to be looked at."""

import os
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Outcome
from rfemkit.core.strict_json import JsonTable
from rfemkit.mesh.plane import Mesh

if TYPE_CHECKING:
    from rfemkit.fields.sampler import Sampler


@dataclass(frozen=True, eq=False)
class Replay:
    """One realisation in full, as `Result.replay` gives it.

    Attributes
    ----------
    mesh
        The mesh that it was solved on.
    properties
        Each of the soil's properties, with a value for every element. It is NaN in the elements of
        materials that lack it.
    outcome
        The quantity, the mechanism, and any fields of the analysis, such as the pore pressure.
    study
        The inputs, as in `Result.study`. Plots take their unit labels from it.
    """

    mesh: Mesh
    properties: dict[str, Floats]
    outcome: Outcome
    study: JsonTable = field(default_factory=dict, repr=False)
    _sampler: "Sampler | None" = field(
        default=None, repr=False
    )  # for a solid's loads and soundings

    def to_vtu(self, path: str | os.PathLike[str]) -> None:
        """Save the properties, the fields and the mechanism at `path`, for ParaView.

        `element` gives each cell's place in the mesh, and `material` counts the regions from 0.
        """
        import meshio

        mesh, mechanism = self.mesh, self.outcome.mechanism
        material = np.zeros(len(mesh), int)
        for index, elements in enumerate(mesh.regions.values()):
            material[elements] = index
        by_cell = {"element": np.arange(len(mesh)), "material": material, **self.properties}
        by_node: dict[str, Floats] = {}
        for name, values in self.outcome.fields.items():
            (by_cell if len(values) == len(mesh) else by_node).setdefault(name, values)
        if mechanism is not None:
            by_cell |= {
                "shear_strain": mechanism.shear_strain,
                "sliding": 1 * mechanism.slide.elements,
            }
            by_node["velocity"] = mechanism.velocity
            if mechanism.displacement is not None and mechanism.plastic_strain is not None:
                by_node["displacement"] = mechanism.displacement
                by_cell["plastic_strain"] = mechanism.plastic_strain
        shapes = [
            ("quad8", ~mesh.is_triangle, list(range(8))),
            ("triangle6", mesh.is_triangle, [0, 1, 2, 4, 5, 6]),
        ]
        shapes = [shape for shape in shapes if shape[1].any()]
        meshio.Mesh(
            _in_space(mesh.points),
            [(kind, mesh.cells[chosen][:, slots]) for kind, chosen, slots in shapes],
            point_data={_safe(name): _in_space(values) for name, values in by_node.items()},
            cell_data={
                _safe(name): [values[chosen] for _, chosen, _ in shapes]
                for name, values in by_cell.items()
            },
        ).write(path, file_format="vtu")


def _safe(name: str) -> str:
    """meshio does not escape names."""
    return re.sub(r"[^\w .-]", "_", name)


def _in_space(values: Floats) -> Floats:
    """Vectors get a third component, and scalars stay as they are."""
    return np.pad(values, ((0, 0), (0, 1))) if values.ndim == 2 else values
