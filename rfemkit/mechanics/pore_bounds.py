"""The bounds on pore pressure at the integration points, as a change to the water's own pressure.

    ratio x soil  <=  pore pressure  <=  HELD x soil + pond + surcharge

`soil` is the weight of the soil straight above a point. More pressure than the upper bound would
lift the ground, which relieves it.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rfemkit.contracts.pore_pressure import OUTSIDE, Probes
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.fem.discretisation import Discretisation
from rfemkit.fem.ground import Ground, Values
from rfemkit.mechanics.gauges import RATIO, RatioZone
from rfemkit.mechanics.groundwater import SolvedWater
from rfemkit.mechanics.overburden import overburden_matrix

# At exactly its own weight, the errors of quadrature would lift soil that can carry no tension.
HELD = 0.98


class BoundedPressure(NamedTuple):
    """At each point: what is added to the water's pressure, the soil above, and the bound met."""

    change: Floats
    soil: Floats
    is_raised: Bools
    is_held: Bools


class GroundLoad:
    """The pressure that applied loads put on the ground above some points.

    It is infinite under the nodes that something rigid `presses` on, whose load is not known.
    """

    def __init__(self, body: Discretisation, x: Floats, presses: Ints) -> None:
        mesh = body.mesh
        top = mesh.top[np.argsort(mesh.points[mesh.top[:, 1], 0])]
        right, left = mesh.points[top[:, :2], 0].T
        edge = np.clip(np.searchsorted(left, x, "right") - 1, 0, len(top) - 1)
        self._equations = body.node_equations[top[edge, 2], 1]
        self._areas = 2 / 3 * (right - left)[edge]  # a middle node's share of its edge
        self._is_pressed = np.isin(top[edge, 2], presses)

    def pressure(self, applied: Floats) -> Floats:
        downward = np.maximum(-applied[self._equations] / self._areas, 0)
        return np.where(self._is_pressed, np.inf, downward)


def with_ponds(body: Discretisation, points: Floats, elements: Ints) -> Probes:
    """Probes at some points in the soil, and then in the free water on the ground above each."""
    above = np.column_stack([points[:, 0], body.mesh.ground_level(points[:, 0])])
    return Probes(np.vstack([points, above]), np.append(elements, np.full(len(points), OUTSIDE)))


class PoreBounds:
    """Where a ratio replaces the water, there is no upper bound, and the water is kept out."""

    def __init__(self, body: Discretisation, zone: RatioZone, presses: Ints) -> None:
        points = body.points.reshape(-1, 2)
        self._zone, self._has_ratio = zone, np.repeat(zone.elements, 4)
        self._overburden = overburden_matrix(body.mesh, points)
        self._probes = with_ponds(body, points, np.repeat(np.arange(len(body.mesh)), 4))
        self._ground_load = GroundLoad(body, points[:, 0], presses)
        self._pressures: WeakKeyDictionary[SolvedWater, Floats] = WeakKeyDictionary()

    def at(self, ground: Ground, water: SolvedWater | None, applied: Floats) -> BoundedPressure:
        soil, (pore, pond) = self._overburden @ ground.values("unit_weight"), self._read(water)
        least = self._ratios(ground) * soil
        most = HELD * soil + np.maximum(pond, 0) + self._ground_load.pressure(applied)
        is_raised = self._has_ratio & ((least >= pore) | self._zone.replaces_water)
        is_held = ~is_raised & (pore > most)
        change = np.select([is_raised, is_held], [least - pore, most - pore])
        return BoundedPressure(change, soil, is_raised, is_held)

    def by_soil(self, ground: Ground, bounded: BoundedPressure, weights: Floats) -> Values:
        """The derivatives of weights . change by each element's weight and ratio."""
        by_soil_above = self._ratios(ground) * bounded.is_raised + HELD * bounded.is_held
        by_ratio = (weights * bounded.is_raised * bounded.soil).reshape(-1, 4).sum(1)
        return {"unit_weight": (weights * by_soil_above) @ self._overburden, RATIO: by_ratio}

    def by_pressures(
        self, bounded: BoundedPressure, weights: Floats
    ) -> list[tuple[Probes, Floats]]:
        """The same by the water's pressure at some probes, if it depends on that at all."""
        is_bound = bounded.is_raised | bounded.is_held
        if self._zone.replaces_water or not is_bound.any():
            return []
        return [(self._probes, np.append(-weights * is_bound, weights * bounded.is_held))]

    def _ratios(self, ground: Ground) -> Floats | float:
        return np.repeat(ground.values(RATIO), 4) if self._has_ratio.any() else 0.0

    def _read(self, water: SolvedWater | None) -> Floats:
        """The pore pressure at each point, and the pond's pressure above it."""
        if water is None or self._zone.replaces_water:
            return np.zeros((2, len(self._has_ratio)))
        if water not in self._pressures:
            self._pressures[water] = water.at(self._probes).reshape(2, -1)
        return self._pressures[water]
