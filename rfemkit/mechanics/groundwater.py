"""The study's water, solved for a realisation, and solved again only if its inputs change."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rfemkit.contracts.site import Realisation, Site, Water
from rfemkit.contracts.water import OUTSIDE, PorePressure, PreparedWater, PressureSolution, Probes
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import UnresolvedError, at
from rfemkit.core.roles import implements, with_defaults
from rfemkit.core.water_picture import WaterLine, WaterPicture
from rfemkit.fem.ground import Ground, Values
from rfemkit.linalg.compiled import check_shape
from rfemkit.mechanics.water_section import WaterSection
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.polygons import locator
from rfemkit.study.property import mean_before_trend, random_properties


@dataclass(frozen=True, eq=False)
class SolvedWater:
    """The water of one realisation. `reads` names the random soil properties that it depends on.

    If it changes in time, it is the water at the start, and `at_time` gives it at other times.
    In a solid, the pressure is that of the `section`, which takes the solid's probes to its own.
    """

    pressure: PorePressure
    reads: Collection[str]
    section: WaterSection | None = None
    _moments: dict[float, "SolvedWater"] = field(default_factory=dict)

    @property
    def solution(self) -> PressureSolution:
        """The plugin's pressure, with the defaults of its role."""
        return with_defaults(self.pressure, PressureSolution)

    def at_time(self, time: float | None) -> "SolvedWater":
        if time is None or not implements(self.pressure, PressureSolution, "at_time"):
            return self
        if time not in self._moments:
            self._moments[time] = SolvedWater(self.solution.at_time(time), self.reads, self.section)
        return self._moments[time]

    def at(self, probes: Probes) -> Floats:
        own, places = self.section.probes_for(probes) if self.section else (probes, slice(None))
        with at("water"):
            found = np.asarray(self.pressure(own), float)
        check_shape(found, len(own.points))
        return found[places]

    def by_soil(self, probes: Probes, weights: Floats, count: int) -> dict[str, Floats]:
        """The derivatives of weights . pressure, in each of `count` elements. NaN is missing."""
        known = self.solution.by_soil(*self._own(probes, weights)) if self.reads else {}
        if self.section:
            known = {name: self.section.to_solid(values) for name, values in known.items()}
        return {name: known.get(name, np.full(count, np.nan)) for name in self.reads}

    def by_values(self, probes: Probes, weights: Floats) -> Values:
        """The same by the water's own properties, if its solution gives them."""
        return self.solution.by_values(*self._own(probes, weights))

    def _own(self, probes: Probes, weights: Floats) -> tuple[Probes, Floats]:
        if self.section is None:
            return probes, weights
        own, places = self.section.probes_for(probes)
        return own, np.bincount(places, weights).astype(float)


class Groundwater:
    """A site's water. It sees only the soil's properties that it says it depends on."""

    def __init__(self, water: Water, site: Site) -> None:
        with at("water"):
            self._section = WaterSection(water, site) if site.mesh.dim == 3 else None
            own = self._section.prepared if self._section else water.prepare_pressure(site)
            self.prepared = with_defaults(own, PreparedWater)
        self.means = {name: mean_before_trend(given) for name, given in water.properties().items()}
        random = {name for one in site.materials.values() for name in random_properties(one)}
        self._reads = [name for name in self.prepared.soil_properties if name in random]
        self._recent: dict[tuple[bytes, ...], SolvedWater] = {}

    def soil_of(self, ground: Ground) -> Values:
        """The properties that the water reads, in each element of its own mesh."""
        elements = self._section.sources if self._section else slice(None)
        return {name: ground.values(name)[elements] for name in self.prepared.soil_properties}

    def solve(self, ground: Ground, values: Values) -> SolvedWater:
        """The last two are kept: a realisation's own, and the one that the soil stood under."""
        soil = self.soil_of(ground)
        key = tuple(value.tobytes() for value in (*soil.values(), *values.values()))
        solved = self._recent.pop(key, None)
        if solved is None:
            with at("water"):
                solved = SolvedWater(self.prepared.solve(soil, values), self._reads, self._section)
        self._recent = dict([*self._recent.items(), (key, solved)][-2:])
        return solved


def water_picture(site: Site, realisation: Realisation) -> WaterPicture | None:
    """The water's own picture, or else the level at which its pressure ends."""
    if site.water:
        with suppress(UnresolvedError):  # the result says so
            water = Groundwater(site.water, site).solve(realisation.ground, realisation.water or {})
            mesh, own = (
                water.section.mesh if water.section else site.mesh,
                replace(water, section=None),
            )
            return water.solution.picture() or _level_and_ponds(mesh, own)
    return None


def _level_and_ponds(mesh: Mesh, water: SolvedWater) -> WaterPicture:
    """The level at which the pressure ends, found by bisection."""
    x = np.linspace(mesh.points[:, 0].min(), mesh.points[:, 0].max(), 600)
    ground, locate = mesh.ground_level(x), locator(mesh.polygons)
    low = np.full(len(x), mesh.points[:, 1].min())
    high = low + 3 * mesh.size
    for _ in range(25):
        level = (low + high) / 2
        points = np.column_stack([x, level])
        elements = np.where(level > ground, OUTSIDE, locate(points))
        wet = water.at(Probes(points, elements)) > 0
        low, high = np.where(wet, level, low), np.where(wet, high, level)
    line = WaterLine("level", "water level", np.stack([points[:-1], points[1:]], 1))
    surface = np.maximum(level, ground)[::-1]
    return WaterPicture(
        [line], [np.column_stack([np.append(x, x[::-1]), np.append(ground, surface)])]
    )
