"""What does not average out: random parameters, biases and the model factor.

Each is a variable of its own, drawn after the site's. It then acts on the site's values:

    property = bias x (its distribution, with the parameters as drawn)(its Gaussian field)
    quantity = model factor x (the mean threshold / the drawn one) x what the analysis finds
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from rfemkit.contracts.building import build
from rfemkit.contracts.property_groups import Place, PropertyGroup, property_groups
from rfemkit.contracts.site import Site
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import at
from rfemkit.core.formulas import Formula
from rfemkit.fields.trends import element_means, variable_and_profile
from rfemkit.study.drawn_parameters import drawing
from rfemkit.study.parameter_dependencies import Key, ParameterDependencies
from rfemkit.study.parameters import RandomNumbers
from rfemkit.study.parametric_site import derived_formulas
from rfemkit.study.property import Property, as_given, drawn_properties, mean_factor
from rfemkit.study.settings import substituted

PARAMETERS: Place = ("parameters",)
ANALYSIS: Place = ("analysis",)
LEAST_FACTOR = 1e-6  # a bias or a model factor that is drawn lower is clipped

AllValues: TypeAlias = dict[Place, dict[str, Floats]]


class Systematic:
    """The `groups` of these variables, and what they do to the other values of a realisation."""

    def __init__(self, site: Site, dependencies: ParameterDependencies) -> None:
        self.dependencies, self._mesh = dependencies, site.mesh
        self._site_groups, self._derived = property_groups(site), derived_formulas(dependencies)
        self._biases = {
            (place, key): given.bias
            for place, group in self._site_groups.items()
            for key, given in drawn_properties(group.part).items()
            if isinstance(given.bias, Property) or (place, key) in dependencies.biases
        }
        parts = {PARAMETERS: dependencies.parameters.as_part(dependencies.variables)}
        for (place, key), bias in self._biases.items():
            if isinstance(bias, Property):
                parts[*place, key] = RandomNumbers({"bias": bias}, LEAST_FACTOR)
        if isinstance(factor := dependencies.model_factor, Property):
            parts[ANALYSIS] = RandomNumbers({"model_factor": factor}, LEAST_FACTOR)
        self.groups = {at_: PropertyGroup(at_, one) for at_, one in parts.items() if one.given}
        self.targets: list[Key] = [*{**self._derived, **dependencies.statistics, **self._biases}]

    def is_relative(self, place: Place, key: str) -> bool:
        """Whether a variable acts only through its ratio to its mean, as a bias does."""
        if place != PARAMETERS:
            return place in self.groups and place != ANALYSIS
        return self.dependencies.is_relative(key)

    def act_on(self, values: AllValues, gaussians: Callable[[Key], Floats]) -> None:
        """Change `values`, which were drawn with every one of these variables at its mean."""
        drawn, dependencies = self._drawn(values), self.dependencies
        with drawing(drawn):
            numbers = dependencies.parameters.values(drawn)
            for (place, key), formula in self._derived.items():
                with at(*place, key):
                    values[place][key] = np.full_like(values[place][key], formula.value(numbers))
            if not drawn.items() <= dependencies.parameters.means.items():
                for (place, key), table in dependencies.statistics.items():
                    with at(*place, key):
                        given = as_given(substituted(table, numbers))
                        gaussian = gaussians((place, key))
                        values[place][key] = self._redrawn(place, key, given, gaussian)
            for (place, key), bias in self._biases.items():
                own = dependencies.biases.get((place, key), bias)
                factor = _factor(own, values, (*place, key), "bias", numbers)
                values[place][key] = values[place][key] * (factor / mean_factor(bias))

    def scale(self, values: AllValues) -> float:
        """What the analysis's answer is multiplied by."""
        dependencies, drawn = self.dependencies, self._drawn(values)
        if dependencies.model_factor is None and dependencies.common_threshold is None:
            return 1.0
        with drawing(drawn):
            numbers, analysis = dependencies.parameters.values(drawn), dependencies.analysis
            factor = _factor(dependencies.model_factor, values, ANALYSIS, "model_factor", numbers)
            if dependencies.threshold:
                with at("analysis"):
                    analysis = build("analysis", substituted(dependencies.threshold, numbers))
        if dependencies.common_threshold is None or analysis is None:
            return factor
        threshold = max(analysis.failure_threshold(1.0) or 0, 1e-300)
        return factor * dependencies.common_threshold / threshold

    def _drawn(self, values: AllValues) -> dict[str, float]:
        return {name: float(own[0]) for name, own in values.get(PARAMETERS, {}).items()}

    def _redrawn(self, place: Place, key: str, given: object, gaussians: Floats) -> Floats:
        assert isinstance(given, Property)
        group = self._site_groups[place]
        distribution, profile = variable_and_profile(
            given, element_means(given, self._mesh, group.elements)
        )
        bias = mean_factor(drawn_properties(group.part)[key].bias)
        return bias * profile * distribution.from_normal(gaussians)


def _factor(
    given: float | Property | Formula | None,
    values: AllValues,
    place: Place,
    key: str,
    numbers: Mapping[str, float],
) -> float:
    if isinstance(given, Property):
        return max(float(values[place][key][0]), LEAST_FACTOR)
    if isinstance(given, Formula):
        with at(*place, key):
            return max(given.value(numbers), LEAST_FACTOR)
    return given or 1.0
