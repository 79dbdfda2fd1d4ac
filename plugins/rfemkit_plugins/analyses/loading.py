"""A realisation's loads as force vectors."""

from typing import Any, NamedTuple

import numpy as np

from rfemkit.fem import Discretisation
from rfemkit.plugin import Floats, InputError, Realisation, Site, at
from rfemkit_plugins.analyses.overburden import overburden_matrix
from rfemkit_plugins.analyses.pore_water import WaterLoad

RATIO = "pore_pressure_ratio"


class Forces(NamedTuple):
    gravity: Floats  # weight, water and earthquake: all that grows with gravity
    applied: Floats


class Loading:
    """A material's pore pressure ratio, if it has one, takes the place of the water there."""

    def __init__(self, site: Site, body: Discretisation) -> None:
        self._site, self._body = site, body
        by_ratio = np.zeros(len(site.mesh), bool)
        for name, material in site.materials.items():
            with at("materials", name):
                _check_properties(material)
            by_ratio[site.mesh.regions.get(name, slice(None))] = RATIO in material.properties()
        self._water = WaterLoad(body, site.water.pressure, by_ratio) if site.water else None
        self._overburden = overburden_matrix(body) if by_ratio.any() else None

    def forces(self, realisation: Realisation) -> Forces:
        body, weight = self._body, realisation.ground.values("unit_weight")
        along, up = self._acceleration(realisation)
        gravity = body.body_force(along * weight, axis=0) + body.body_force(up * weight, axis=1)
        if self._water:
            gravity += self._water.force(realisation.water or {})
        if self._overburden is not None:
            ratio = realisation.ground.values(RATIO)[:, None]
            gravity += body.pore_force(ratio * self._vertical_stress(realisation))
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
            by_stress = swelling * ground.values(RATIO)[:, None]
            found["unit_weight"] += by_stress.ravel() @ self._overburden
            found[RATIO] = (swelling * self._vertical_stress(realisation)).sum(1)
        return found

    def _acceleration(self, realisation: Realisation) -> Floats:
        pairs = zip(self._site.loads, realisation.loads, strict=True)
        return np.sum([(0.0, -1.0), *(load.acceleration(values) for load, values in pairs)], axis=0)

    def _vertical_stress(self, realisation: Realisation) -> Floats:
        assert self._overburden is not None
        return (self._overburden @ realisation.ground.values("unit_weight")).reshape(-1, 4)


def _check_properties(material: Any) -> None:
    """What is not a property reads as zero, which would leave the soil weightless or dry."""
    if "unit_weight" not in material.properties():
        raise InputError("it has no unit_weight property. Give it one, even if that is 0.")
    if getattr(material, RATIO, None) is not None and RATIO not in material.properties():
        raise InputError(f"its {RATIO} is not among its properties. Annotate it as MaybeRandom.")
