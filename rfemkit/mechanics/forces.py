"""The force vectors of weight, water and loads, and the derivatives of their work."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from rfemkit.contracts.pore_pressure import Probes
from rfemkit.contracts.site import Realisation, Site
from rfemkit.core.arrays import Bools, Floats
from rfemkit.core.errors import at
from rfemkit.fem.discretisation import Discretisation
from rfemkit.fem.ground import Values
from rfemkit.mechanics.gauges import RATIO
from rfemkit.mechanics.groundwater import SolvedWater
from rfemkit.mechanics.overburden import overburden_matrix
from rfemkit.mechanics.water_load import WaterLoad


class Forces:
    """`by_ratio` marks the elements whose pore pressure is a ratio of their overburden."""

    def __init__(self, site: Site, body: Discretisation, by_ratio: Bools) -> None:
        self._site, self._body, self._by_ratio = site, body, by_ratio
        self._overburden = overburden_matrix(site.mesh, body.points) if by_ratio.any() else None
        self._water_forces: WeakKeyDictionary[SolvedWater, Floats] = WeakKeyDictionary()

    def of(self, realisation: Realisation, water: Floats | float) -> tuple[Floats, Floats]:
        """The force of gravity, with that of the `water` in it; and the applied force."""
        body, weight = self._body, realisation.ground.values("unit_weight")
        along, up = self._acceleration(realisation)
        gravity = body.body_force(up * weight, axis=1)
        if along:
            gravity += body.body_force(along * weight, axis=0)
        gravity += water
        if self._overburden is not None:
            ratio = realisation.ground.values(RATIO)[:, None]
            gravity += body.pore_force(ratio * (self._overburden @ weight).reshape(-1, 4))
        applied = np.zeros(body.size)
        for index, load in enumerate(self._site.loads):
            with at("loads", index):
                applied += load.force(body, realisation.loads[index])
        return gravity, applied

    def of_water(self, water: SolvedWater | None) -> Floats | float:
        if water is None:
            return 0.0
        if water not in self._water_forces:
            self._water_forces[water] = self._water_load.force(water.at(self._water_load.probes))
        return self._water_forces[water]

    def work_by_soil(
        self, realisation: Realisation, water: SolvedWater | None, velocity: Floats
    ) -> list[Values]:
        """The derivatives of gravity . velocity by each element's properties, as terms to add."""
        body, ground = self._body, realisation.ground
        velocity = np.where(np.arange(body.size) < body.unknowns, velocity, 0)
        moved = velocity[body.equations].reshape(-1, 2, 8) * body.nodal_areas[:, None]
        found = {"unit_weight": moved.sum(2) @ self._acceleration(realisation)}
        if self._overburden is not None:
            swelling = body.strain(velocity)[:, 0] * body.weights
            by_stress = swelling * ground.values(RATIO)[:, None]
            found["unit_weight"] += by_stress.ravel() @ self._overburden
            stress = (self._overburden @ ground.values("unit_weight")).reshape(-1, 4)
            found[RATIO] = (swelling * stress).sum(1)
        if not (water and water.reads):
            return [found]
        return [found, water.by_soil(*self.by_pressures(velocity), len(body.mesh))]

    def by_pressures(self, velocity: Floats) -> tuple[Probes, Floats]:
        """The derivative of the water's work by the pressure at each of its probes."""
        velocity = np.where(np.arange(self._body.size) < self._body.unknowns, velocity, 0)
        return self._water_load.probes, self._water_load.transpose(velocity)

    def _acceleration(self, realisation: Realisation) -> Floats:
        pairs = zip(self._site.loads, realisation.loads, strict=True)
        return np.sum([(0.0, -1.0), *(load.acceleration(values) for load, values in pairs)], axis=0)

    @cached_property
    def _water_load(self) -> WaterLoad:
        return WaterLoad(self._body, self._by_ratio)
