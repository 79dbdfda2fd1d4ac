"""A realisation's loads as force vectors."""

from typing import NamedTuple

import numpy as np

from rfemkit.fem import Discretisation
from rfemkit.plugin import Floats, Realisation, Site, at
from rfemkit_plugins.analyses.pore_water import Seepage, overburden_matrix

RATIO = "pore_pressure_ratio"


class Forces(NamedTuple):
    gravity: Floats  # weight, water and earthquake: all that grows with gravity
    applied: Floats


class Loading:
    """In a material with a pore pressure ratio, that ratio takes the place of the water's
    pressure.
    """

    def __init__(self, site: Site, body: Discretisation) -> None:
        self._site, self._body = site, body
        self._seepage = Seepage(body, site.water) if site.water else None
        by_ratio = any(RATIO in material.properties() for material in site.materials.values())
        self._overburden = overburden_matrix(body) if by_ratio else None

    def forces(self, realisation: Realisation) -> Forces:
        body, weight = self._body, realisation.ground.values("unit_weight")
        along, up = self._acceleration(realisation)
        gravity = body.body_force(along * weight, axis=0) + body.body_force(up * weight, axis=1)
        if self._seepage:
            gravity += self._seepage.force(realisation.water or {})
        if self._overburden is not None:
            gravity += body.pore_force(self._ratio_pressure(realisation))
        applied = np.zeros(body.size)
        for index, load in enumerate(self._site.loads):
            with at("loads", index):
                applied += load.force(body, realisation.loads[index])
        return Forces(gravity, applied)

    def work_by_soil(self, realisation: Realisation, velocity: Floats) -> dict[str, Floats]:
        """The derivative of gravity . velocity by each element's weight and pore pressure ratio."""
        body, ground = self._body, realisation.ground
        moved = velocity[body.equations].reshape(-1, 2, 8) * body.nodal_areas[:, None]
        found = {"unit_weight": moved.sum(2) @ self._acceleration(realisation)}
        if self._overburden is not None:
            swelling = body.strain(velocity)[:, 0] * body.weights
            found["unit_weight"] += (
                swelling * ground.values(RATIO)[:, None]
            ).ravel() @ self._overburden
            found[RATIO] = (swelling * self._vertical_stress(realisation)).sum(1)
        return found

    def _acceleration(self, realisation: Realisation) -> Floats:
        pairs = zip(self._site.loads, realisation.loads, strict=True)
        return np.sum([(0.0, -1.0), *(load.acceleration(values) for load, values in pairs)], axis=0)

    def _vertical_stress(self, realisation: Realisation) -> Floats:
        assert self._overburden is not None
        return (self._overburden @ realisation.ground.values("unit_weight")).reshape(-1, 4)

    def _ratio_pressure(self, realisation: Realisation) -> Floats:
        """What the ratio adds to the water's pressure, at each point."""
        ground = realisation.ground
        pressure = ground.values(RATIO)[:, None] * self._vertical_stress(realisation)
        for _, elements, values in ground.layers:
            if self._seepage and RATIO in values:
                points = self._body.points[elements]
                pressure[elements] -= self._seepage.pressure(points, realisation.water or {})
        return pressure
