"""A flow as pore pressure on the soil, and as the pressure of the water that stands on it.

Suction s adds s tan(suction_friction_angle) to the shear strength. It does so by acting as the pore
pressure -s tan(suction_friction_angle) / tan(friction_angle), so either solver takes it as it is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from rfemkit.fem import Mesh, Values
from rfemkit.plugin import Floats, Ints, Notice, Probes, WaterPicture
from rfemkit.roles import PressureSolution
from rfemkit_plugins.water.seepage.boundary_conditions import BoundaryConditions, is_on_outline
from rfemkit_plugins.water.seepage.diagnostics import flow_warnings
from rfemkit_plugins.water.seepage.flow import Moment
from rfemkit_plugins.water.seepage.picture import picture_of

SUCTION_ANGLE = "suction_friction_angle"
FRICTION = "friction_angle", "tan_friction"


def interpolation_to(boundaries: BoundaryConditions, probes: Probes) -> sp.csr_array:
    """The matrix from pressures at the nodes to those at the probes.

    The free water on an open edge has the pressure of the soil beside it. A sealed edge has none.
    """
    grid, outside = boundaries.grid, np.flatnonzero(probes.elements < 0)
    edges, elements = _nearest_edges(grid.mesh, probes.points[outside]), probes.elements.copy()
    elements[outside] = grid.edge_elements[edges]
    matrix = grid.interpolation(probes.points, elements)
    matrix.data.reshape(-1, 3)[outside[~np.isin(edges, boundaries.open_edges)]] = 0
    return matrix


def _nearest_edges(mesh: Mesh, points: Floats) -> Ints:
    edges = np.flatnonzero(is_on_outline(mesh))
    start, end, middle = mesh.points[mesh.edges[edges]].swapaxes(0, 1)
    near = KDTree(middle).query(points, np.arange(1, min(len(edges), 12) + 1))[1]
    along, offsets = (end - start)[near], points[:, None] - start[near]
    shares = np.clip((offsets * along).sum(2) / (along**2).sum(2), 0, 1)
    distances = ((offsets - shares[..., None] * along) ** 2).sum(2)
    return edges[near[np.arange(len(points)), distances.argmin(1)]]


@dataclass(frozen=True, eq=False)
class SeepagePressure(PressureSolution):
    """The pressure at one moment. `soil` has the friction angles, if suction adds strength."""

    moment: Moment
    interpolation: Callable[[Probes], sp.csr_array]
    unit_weight: float
    soil: Values
    times: Sequence[float] = ()
    _latest: dict[bytes, tuple[Values, Values]] = field(default_factory=dict, init=False)

    def __call__(self, probes: Probes) -> Floats:
        pressures = self.interpolation(probes) @ (self.unit_weight * self.moment.pressure_heads)
        if SUCTION_ANGLE not in self.soil:
            return np.maximum(pressures, 0, out=pressures)
        return pressures * self._shares(probes, pressures)

    def at_time(self, time: float) -> "SeepagePressure":
        return replace(self, moment=self.moment.flow.at(time), times=())

    def picture(self) -> WaterPicture:
        return picture_of(self.moment)

    def warnings(self) -> Sequence[Notice]:
        return flow_warnings(self.moment.flow)

    def by_values(self, probes: Probes, weights: Floats) -> Values:
        return self._derivatives(probes, weights)[1]

    def by_soil(self, probes: Probes, weights: Floats) -> Values:
        found = self._derivatives(probes, weights)[0]
        if SUCTION_ANGLE not in self.soil:
            return found
        heads = self.interpolation(probes) @ self.moment.pressure_heads
        inside = probes.elements >= 0
        terms = (self.unit_weight * weights * np.minimum(heads, 0))[inside]
        (tangent, friction), per_degree = self._tangents, np.pi / 180
        by_share = np.bincount(probes.elements[inside], terms, len(tangent))
        by_friction = -by_share * tangent / friction**2
        return {
            **found,
            SUCTION_ANGLE: by_share / friction * (1 + tangent**2) * per_degree,
            "friction_angle": by_friction * (1 + friction**2) * per_degree,
            "tan_friction": by_friction,
        }

    @cached_property
    def _tangents(self) -> tuple[Floats, Floats]:
        """Of each element's suction friction angle, and of its friction angle."""
        angle, tangent = (self.soil.get(name, 0.0) for name in FRICTION)
        friction = np.maximum(np.tan(np.radians(angle)) + tangent, 1e-9)
        return np.tan(np.radians(self.soil[SUCTION_ANGLE])), friction

    def _shares(self, probes: Probes, pressures: Floats) -> Floats:
        """The share of each probe's pressure that acts on the soil."""
        if SUCTION_ANGLE not in self.soil:
            return 1.0 * (pressures > 0)
        shares = np.append(np.divide(*self._tangents), 0.0)
        return np.where(pressures > 0, 1.0, shares[np.maximum(probes.elements, -1)])

    def _derivatives(self, probes: Probes, weights: Floats) -> tuple[Values, Values]:
        """One adjoint serves both the soil and the water's own values."""
        matrix = self.interpolation(probes)
        shares = self._shares(probes, matrix @ self.moment.pressure_heads)
        by_heads = self.unit_weight * ((weights * shares) @ matrix)
        if (key := by_heads.tobytes()) not in self._latest:
            self._latest.clear()
            self._latest[key] = self.moment.derivatives(by_heads, 0 * by_heads)
        return self._latest[key]
