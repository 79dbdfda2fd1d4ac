"""The study's water, solved for a realisation, and solved again only if its inputs change."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from rfemkit.contracts.pore_pressure import (
    CarriesGradients,
    CarriesOwnGradients,
    ChangesInTime,
    HasAssumptions,
    HasPicture,
    PorePressure,
    Probes,
    Warns,
)
from rfemkit.contracts.site import Site, Water
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import at
from rfemkit.core.water_picture import WaterPicture
from rfemkit.fem.compiled import check_shape
from rfemkit.fem.ground import Ground, Values
from rfemkit.inputs.property import mean_before_trend, random_properties


@dataclass(frozen=True, eq=False)
class SolvedWater:
    """The water of one realisation. `reads` names the random soil properties that it depends on.

    If it changes in time, it is the water at the start, and `at_time` gives it at other times.
    """

    pressure: PorePressure
    reads: Collection[str]
    _moments: dict[float, "SolvedWater"] = field(default_factory=dict)

    @property
    def times(self) -> Sequence[float]:
        return self.pressure.times if isinstance(self.pressure, ChangesInTime) else ()

    def at_time(self, time: float | None) -> "SolvedWater":
        if time is None or not isinstance(self.pressure, ChangesInTime):
            return self
        if time not in self._moments:
            self._moments[time] = SolvedWater(self.pressure.at_time(time), self.reads)
        return self._moments[time]

    def at(self, probes: Probes) -> Floats:
        with at("water"):
            found = np.asarray(self.pressure(probes), float)
        check_shape(found, len(probes.points))
        return found

    def by_soil(self, probes: Probes, weights: Floats, count: int) -> dict[str, Floats]:
        """The derivatives of weights . pressure, in each of `count` elements. NaN is missing."""
        known: Values = {}
        if self.reads and isinstance(self.pressure, CarriesGradients):
            known = self.pressure.by_soil(probes, weights)
        return {name: known.get(name, np.full(count, np.nan)) for name in self.reads}

    @property
    def has_own_gradients(self) -> bool:
        return isinstance(self.pressure, CarriesOwnGradients)

    def by_values(self, probes: Probes, weights: Floats) -> Values:
        assert isinstance(self.pressure, CarriesOwnGradients)
        return self.pressure.by_values(probes, weights)

    def picture(self) -> WaterPicture | None:
        return self.pressure.picture() if isinstance(self.pressure, HasPicture) else None

    def warnings(self) -> Sequence[str]:
        return self.pressure.warnings() if isinstance(self.pressure, Warns) else ()


class Groundwater:
    """A site's water. It sees only the soil's properties that it says it depends on."""

    def __init__(self, water: Water, site: Site) -> None:
        with at("water"):
            self._prepared = water.prepare_pressure(site)
        self.means = {name: mean_before_trend(given) for name, given in water.properties().items()}
        self.soil_properties = self._prepared.soil_properties
        random = {name for one in site.materials.values() for name in random_properties(one)}
        self._reads = [name for name in self.soil_properties if name in random]
        self._recent: dict[tuple[bytes, ...], SolvedWater] = {}

    def solve(self, ground: Ground, values: Values) -> SolvedWater:
        """The last two are kept: a realisation's own, and the one that the soil stood under."""
        soil = {name: ground.values(name) for name in self.soil_properties}
        key = tuple(value.tobytes() for value in (*soil.values(), *values.values()))
        solved = self._recent.pop(key, None)
        if solved is None:
            with at("water"):
                solved = SolvedWater(self._prepared.solve(soil, values), self._reads)
        self._recent = dict([*self._recent.items(), (key, solved)][-2:])
        return solved

    def assumptions(self) -> Sequence[str]:
        return self._prepared.assumptions() if isinstance(self._prepared, HasAssumptions) else ()

    def warnings(self) -> Sequence[str]:
        return self._prepared.warnings() if isinstance(self._prepared, Warns) else ()
