"""A site whose parts show which of their numbers follow random parameters.

An analysis is prepared once for a site, and finds derivatives by whatever is a random property. So
a property that is a formula becomes a `DerivedProperty`. Water with a formula anywhere else takes
the parameters themselves as properties, and is built again from them in each realisation. So
is a geometry whose mesh can stretch.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rfemkit.contracts.building import build
from rfemkit.contracts.property_groups import GEOMETRY, IN_SITU, WATER, Place
from rfemkit.contracts.site import Site, Water
from rfemkit.contracts.water import PorePressure, PreparedWater
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import ImpossibleDrawError, at
from rfemkit.core.formulas import Formula
from rfemkit.core.notices import as_notices
from rfemkit.core.roles import with_defaults
from rfemkit.fem.ground import Values
from rfemkit.study.drawn_parameters import (
    PREFIX,
    as_properties,
    derived_property,
    drawing,
    drawn_in,
)
from rfemkit.study.parameter_dependencies import Key, ParameterDependencies
from rfemkit.study.parameters import Parameters
from rfemkit.study.property import DerivedProperty
from rfemkit.study.settings import substituted

RARE = 3.5  # standard deviations, out to which the water's warnings are looked for


def parametric_site(site: Site, dependencies: ParameterDependencies) -> Site:
    """The site itself, if nothing in it follows a random parameter."""
    if not (dependencies.derived or dependencies.water or dependencies.stretching):
        return site

    def marked(place: Place, part: Any) -> Any:
        for (owner, key), formula in dependencies.derived.items():
            if owner == place:
                derived = derived_property(formula, dependencies.parameters)
                part = _replaced(part, key.split("."), derived)
        return part

    water = marked(WATER, site.water)
    if dependencies.water:
        water = ParametricWater(water, dependencies.water, dependencies.parameters)
    return replace(
        site,
        materials={name: marked(("materials", name), one) for name, one in site.materials.items()},
        water=water,
        motion=dependencies.stretching or site.motion,
        in_situ=marked(IN_SITU, site.in_situ),
        loads=[marked(("loads", index), load) for index, load in enumerate(site.loads)],
        structures=[marked(("structures", i), one) for i, one in enumerate(site.structures)],
    )


def derived_formulas(dependencies: ParameterDependencies) -> dict[Key, Formula]:
    """The formula of every `DerivedProperty` in the parametric site."""
    tables = {
        WATER: dependencies.water,
        GEOMETRY: dependencies.stretching and dependencies.stretching.table,
    }
    return dependencies.derived | {
        (place, PREFIX + name): Formula(f"= {name}")
        for place, table in tables.items()
        for name in dependencies.parameters.random_behind(table)
    }


def _replaced(whole: Any, keys: Sequence[str], value: DerivedProperty) -> Any:
    """An unchecked copy of a part, tuple or table, with the value at the end of keys replaced."""
    if not keys:
        return value
    if isinstance(whole, dict):
        return whole | {".".join(keys): value}
    if isinstance(whole, tuple):
        index = int(keys[0])
        return (*whole[:index], _replaced(whole[index], keys[1:], value), *whole[index + 1 :])
    return whole.model_copy(update={keys[0]: _replaced(getattr(whole, keys[0]), keys[1:], value)})


@dataclass(frozen=True, eq=False)
class ParametricWater(Water):
    """`at_mean` is the water with the parameters at their means, and `table` has its formulas."""

    at_mean: Any
    table: Any
    parameters: Parameters

    @property
    def names(self) -> list[str]:
        return self.parameters.random_behind(self.table)

    @property
    def correlations(self) -> Sequence[Any]:
        return getattr(self.at_mean, "correlations", ())

    def properties(self) -> Mapping[str, Any]:
        return {**self.at_mean.properties(), **as_properties(self.names, self.parameters)}

    def valid_range(self, name: str, values: Values) -> tuple[float, Floats | float]:
        if name.startswith(PREFIX):
            return -np.inf, np.inf
        return self.at_mean.valid_range(name, values)

    def prepare_pressure(self, site: Site) -> "_PreparedParametricWater":
        return _PreparedParametricWater(self, site)

    def split(self, values: Values) -> tuple[dict[str, float], Values]:
        """The parameters among some values, and the water's own properties."""
        return drawn_in(values), {
            key: one for key, one in values.items() if not key.startswith(PREFIX)
        }

    def built(self, drawn: Mapping[str, float]) -> Any:
        with at("water"):
            return build("water", substituted(self.table, self.parameters.values(drawn)))


class _PreparedParametricWater(PreparedWater):
    def __init__(self, water: ParametricWater, site: Site) -> None:
        self._water, self._site = water, site
        self._at_mean = self._prepared(water.at_mean)
        self.soil_properties = self._at_mean.soil_properties

    def solve(self, soil: Values, values: Values) -> PorePressure:
        drawn, own = self._water.split(values)
        if drawn.items() <= self._water.parameters.means.items():
            return self._at_mean.solve(soil, own)
        with drawing(drawn):
            water = self._water.built(drawn)
            with at("water"):
                return self._prepared(water).solve(soil, own)

    def vet_water(self, soil: Values, values: Values) -> None:
        self._at_mean.vet_water(soil, self._water.split(values)[1])

    def assumptions(self) -> Sequence[str]:
        return self._at_mean.assumptions()

    def warnings(self) -> Sequence[str]:
        """Those at the mean; or else the first that any one parameter brings within its range."""
        if found := self._at_mean.warnings():
            return found
        for gaussian in RARE / 2, -RARE / 2, RARE, -RARE:
            for name in self._water.names:
                drawn = {name: self._water.parameters.quantile(name, gaussian)}
                with suppress(ImpossibleDrawError), drawing(drawn):
                    found = self._prepared(self._water.built(drawn)).warnings()
                if found:
                    return as_notices(found, where=f"With {name} = {drawn[name]:.4g}")
        return []

    def _prepared(self, water: Any) -> PreparedWater:
        site = replace(self._site, water=water)
        return with_defaults(water.prepare_pressure(site), PreparedWater)
