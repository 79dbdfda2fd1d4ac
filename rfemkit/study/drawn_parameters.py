"""Random parameters as the properties of a part, and parts that are built from their draws."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.randomness import Distribution
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import ImpossibleDrawError, InputError
from rfemkit.core.formulas import Formula
from rfemkit.core.parts import building_at_once
from rfemkit.fem.ground import Values
from rfemkit.study.parameters import Parameters
from rfemkit.study.property import DerivedProperty

PREFIX = "parameters."


def as_properties(names: Sequence[str], parameters: Parameters) -> dict[str, DerivedProperty]:
    return {PREFIX + name: derived_property(Formula(f"= {name}"), parameters) for name in names}


def drawn_in(values: Values) -> dict[str, float]:
    """The parameters among a part's values."""
    return {
        k.removeprefix(PREFIX): float(one[0]) for k, one in values.items() if k.startswith(PREFIX)
    }


@contextmanager
def drawing(drawn: Mapping[str, float]) -> Iterator[None]:
    """Inside, parts are built from drawn parameters, so what is refused is an impossible draw."""
    try:
        with building_at_once():
            yield
    except InputError as error:
        raise ImpossibleDrawError.of(error, drawn) from None


def derived_property(formula: Formula, parameters: Parameters) -> DerivedProperty:
    return DerivedProperty(distribution=_RoughDistribution(formula, parameters))


@dataclass(frozen=True, eq=False)
class _RoughDistribution(Distribution):
    """A formula with all its parameters at one quantile. Nothing is drawn from it.

    It serves a part that looks at its own property's range, as water does for its warnings.
    """

    formula: Formula
    parameters: Parameters

    def moments(self) -> tuple[float, float]:
        spread = np.ptp(self.from_normal(np.array([-1.0, 1.0]))) / 2
        return self.formula.value(self.parameters.means), float(spread)

    def from_normal(self, gaussian: Floats) -> Floats:
        return np.vectorize(self._at, otypes=[float])(gaussian)

    def _at(self, gaussian: float) -> float:
        drawn = {name: self.parameters.quantile(name, gaussian) for name in self.parameters.random}
        try:
            return self.formula.value(self.parameters.values(drawn))
        except InputError:
            return self.formula.value(self.parameters.means)
