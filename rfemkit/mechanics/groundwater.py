"""The study's water, solved for a realisation, and solved again only if its inputs change."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.pore_pressure import CarriesGradients, PorePressure, Probes, Warns
from rfemkit.contracts.released import prepare_water
from rfemkit.contracts.site import Site, Water
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import at
from rfemkit.fem.compiled import check_shape
from rfemkit.fem.ground import Ground, Values
from rfemkit.inputs.property import mean_before_trend


@dataclass(frozen=True, eq=False)
class SolvedWater:
    """The water of one realisation. `reads` names the soil's properties that it depends on."""

    pressure: PorePressure
    reads: Collection[str]

    def at(self, probes: Probes) -> Floats:
        with at("water"):
            found = np.asarray(self.pressure(probes), float)
        check_shape(found, len(probes.points))
        return found

    def by_soil(self, probes: Probes, weights: Floats, count: int) -> dict[str, Floats]:
        """The derivatives of weights . pressure, in each of `count` elements. NaN is missing."""
        known: Values = {}
        if isinstance(self.pressure, CarriesGradients):
            known = self.pressure.by_soil(probes, weights)
        return {name: known.get(name, np.full(count, np.nan)) for name in self.reads}


class Groundwater:
    """A site's water. It sees only the soil's properties that it says it depends on."""

    def __init__(self, water: Water, site: Site) -> None:
        with at("water"):
            self._prepared = prepare_water(water, site)
        self.means = {name: mean_before_trend(given) for name, given in water.properties().items()}
        self._recent: dict[tuple[bytes, ...], SolvedWater] = {}

    def solve(self, ground: Ground, values: Values) -> SolvedWater:
        """The last two are kept: a realisation's own, and the one that the soil stood under."""
        soil = {name: ground.values(name) for name in self._prepared.soil_properties}
        key = tuple(value.tobytes() for value in (*soil.values(), *values.values()))
        solved = self._recent.pop(key, None)
        if solved is None:
            with at("water"):
                solved = SolvedWater(self._prepared.solve(soil, values), tuple(soil))
        self._recent = dict([*self._recent.items(), (key, solved)][-2:])
        return solved

    def warnings(self) -> Sequence[str]:
        return self._prepared.warnings() if isinstance(self._prepared, Warns) else ()
