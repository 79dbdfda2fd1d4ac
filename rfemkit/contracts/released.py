"""All that keeps the plugins of 0.1.0 working. No other module knows their signatures."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, cast, runtime_checkable

from rfemkit.contracts.geometry import Geometry, MeshesOnRequest, MeshRequest
from rfemkit.contracts.pore_pressure import PorePressure, PreparedWater
from rfemkit.contracts.randomness import Uncertain
from rfemkit.contracts.site import Site, Water
from rfemkit.core.arrays import Floats
from rfemkit.fem.ground import Values
from rfemkit.fem.mesh import Mesh

# A plugin that claims one of these names is in a clash. Any later built-in gives way instead, since
# the plugin may have had its name first.
RESERVED_NAMES = {
    "geometry": {"slope", "block", "section", "mesh"},
    "material": {"mohr_coulomb"},
    "distribution": {"normal", "lognormal", "bounded"},
    "trend": {"depth"},
    "covariance": {"markov", "separable_markov", "gaussian"},
    "field": {"exact", "cholesky", "circulant", "las"},
    "water": {"table"},
    "load": {"surcharge", "seismic", "footing"},
    "solver": {"limit", "viscoplastic"},
    "analysis": {"strength_reduction", "gravity_increase", "block_compression", "bearing_capacity"},
    "method": {
        *("deterministic", "monte_carlo", "form", "fosm", "extended_fosm"),
        *("importance_sampling", "subset_simulation"),
    },
}


@runtime_checkable
class WaterOfPosition(Uncertain, Protocol):
    """The water role as released. Its pressure is continuous, and does not depend on the soil."""

    def pressure(self, mesh: Mesh, values: Values) -> Callable[[Floats], Floats]:
        """A function from points, (..., 2), to the pressure in the soil and just outside it."""


RELEASED_PROTOCOLS: dict[str, type] = {"water": WaterOfPosition}


@dataclass(frozen=True, eq=False)
class _PreparedWaterOfPosition:
    water: WaterOfPosition
    mesh: Mesh
    soil_properties: tuple[str, ...] = ()

    def solve(self, soil: Values, values: Values) -> PorePressure:
        at_points = self.water.pressure(self.mesh, values)
        return lambda probes: at_points(probes.points)


def prepare_water(water: Water | WaterOfPosition, site: Site) -> PreparedWater:
    """Prepare water of either form.

    A released plugin may inherit the protocol's empty `prepare_pressure`, or forward attributes to
    a built-in that has one. Its own `pressure` must rule all the same.
    """
    own = inspect.getattr_static(water, "prepare_pressure", Water.prepare_pressure)
    if own is Water.prepare_pressure:
        return _PreparedWaterOfPosition(cast(WaterOfPosition, water), site.mesh)
    return cast(Water, water).prepare_pressure(site)


def mesh_geometry(geometry: Geometry, request: MeshRequest) -> Mesh:
    """Mesh by `mesh_for`, unless a subclass has overridden `mesh` alone."""
    if isinstance(geometry, MeshesOnRequest):
        classes = (vars(kind) for kind in type(geometry).__mro__)
        if "mesh_for" in next((own for own in classes if "mesh" in own or "mesh_for" in own), ()):
            return geometry.mesh_for(request)
    return geometry.mesh(list(request.load_ends))
