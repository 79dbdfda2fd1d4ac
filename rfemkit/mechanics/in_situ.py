"""The state that the ground stands in before it is loaded, for the materials that ask for it.

vertical_stress = the weight of the soil above, and of any water ponded on it
pore_pressure = that of the water at its mean, or pore_pressure_ratio x the soil's weight above
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from rfemkit.contracts.pore_pressure import OUTSIDE, Probes
from rfemkit.contracts.site import Material, ReadsInSitu, Site
from rfemkit.core.arrays import Bools, Floats
from rfemkit.core.errors import InputError, at, suggest
from rfemkit.fem.ground import Ground, Values
from rfemkit.mechanics.groundwater import Groundwater, SolvedWater
from rfemkit.mechanics.overburden import overburden_matrix

RATIO = "pore_pressure_ratio"
POSITIONS, STRESSES = ("x", "y"), ("vertical_stress", "pore_pressure")


class InSitu:
    """The state at each centroid. Nothing is worked out unless a material asks for it.

    `by_ratio` marks the elements whose pore pressure comes from a ratio and not from the water.
    """

    def __init__(self, site: Site, water: Groundwater | None, by_ratio: Bools) -> None:
        self._mesh, self._water, self._by_ratio = site.mesh, water, by_ratio
        self.asked = []  # by each material, in order
        for name, material in site.materials.items():
            with at("materials", name):
                self.asked.append(_asked_for(material))
        self.stresses_read = [key for key in STRESSES if any(key in own for own in self.asked)]

    @cached_property
    def _overburden(self) -> sp.csc_array:
        return overburden_matrix(self._mesh, self._mesh.centroids)

    @cached_property
    def _probes(self) -> Probes:
        """Each centroid, and then the ground above each."""
        x, count = self._mesh.centroids[:, 0], len(self._mesh)
        points = np.vstack([self._mesh.centroids, np.column_stack([x, self._mesh.ground_level(x)])])
        return Probes(points, np.append(np.arange(count), np.full(count, OUTSIDE)))

    def added_to(self, ground: Ground) -> Ground:
        """The ground, with what each material asked for among its values."""
        if not any(self.asked):
            return ground
        state = dict(zip(POSITIONS, self._mesh.centroids.T, strict=True))
        if self.stresses_read:
            water = self._mean_water(ground)
            pond = water.at(self._probes)[len(self._mesh) :] if water else 0
            state["vertical_stress"] = self._soil_above(ground) + pond
            state["pore_pressure"] = self.pore_pressure(ground, water)
        layers = (
            layer._replace(values={**layer.values, **{k: state[k][layer.elements] for k in asked}})
            for layer, asked in zip(ground.layers, self.asked, strict=True)
        )
        return Ground(tuple(layers))

    def pore_pressure(self, ground: Ground, water: SolvedWater | None) -> Floats:
        """The pore pressure at each centroid, under this water."""
        count = len(self._mesh)
        found = water.at(self._probes)[:count] if water else np.zeros(count)
        if not self._by_ratio.any():
            return found
        return np.where(self._by_ratio, ground.values(RATIO) * self._soil_above(ground), found)

    def by_soil(self, ground: Ground, by_stresses: Values) -> list[Values]:
        """Carry derivatives by the two stresses back to the soil's properties, as terms to add.

        If a stress is read and has no derivative, those that depend on it are NaN.
        """
        count = len(self._mesh)
        by_vertical, by_pore = (
            by_stresses.get(key, np.full(count, np.nan if key in self.stresses_read else 0.0))
            for key in STRESSES
        )
        by_ratio, by_water = (
            np.where(own, by_pore, 0) for own in (self._by_ratio, ~self._by_ratio)
        )
        terms: list[Values] = [
            {
                "unit_weight": (by_vertical + by_ratio * self._ratio(ground)) @ self._overburden,
                RATIO: by_ratio * self._soil_above(ground),
            }
        ]
        if water := self._mean_water(ground):
            terms.append(water.by_soil(self._probes, np.append(by_water, by_vertical), count))
        return terms

    def _soil_above(self, ground: Ground) -> Floats:
        return self._overburden @ ground.values("unit_weight")

    def _mean_water(self, ground: Ground) -> SolvedWater | None:
        return self._water.solve(ground, self._water.means) if self._water else None

    def _ratio(self, ground: Ground) -> Floats | float:
        return ground.values(RATIO) if self._by_ratio.any() else 0.0


def _asked_for(material: Material) -> tuple[str, ...]:
    asked = tuple(material.in_situ_values) if isinstance(material, ReadsInSitu) else ()
    for name in asked:
        if name not in POSITIONS + STRESSES:
            raise InputError(f"{name!r} is no in-situ value. {suggest(name, POSITIONS + STRESSES)}")
        if name in material.properties():
            raise InputError(f"{name!r} is both an in-situ value and a property. Rename that.")
    return asked
