"""The mechanism library, and the model of the margin that it makes by the kinematic theorem.

A mechanism's factor is its resistance over its driving work. Both are linear in most properties,
and a solve's gradient holds their coefficients. With u the first-order change of the margin that
one variable brings, the margin of a mechanism in another realisation is

    its own margin + ln(1 + sum of resisting u) - ln(1 - sum of driving u) + sum of the other u

The model is the least of those, once each has been raised by its offset and its curvature.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from rfemkit.plugin import Floats, Ints, Outcome
from rfemkit_plugins.methods.multilevel.curvature import Curvature

TINY = 1e-9


class Dependence(Enum):
    RESISTING = auto()  # as cohesion is in a factor of safety
    DRIVING = auto()  # as weight and loads are
    EXPONENTIAL = auto()  # as friction is in a bearing capacity
    POWER = auto()  # linear in the property's logarithm, as conductivity is


@dataclass(frozen=True, eq=False)
class StoredMechanism:
    """One solve: its margin, and by variable, its properties and the margin's slopes by them."""

    margin: float
    properties: Sequence[Floats]
    slopes: Sequence[Floats]
    outcome: Outcome  # only for its slide


@dataclass(frozen=True, eq=False)
class Linearisation:
    """One variable's u in every mechanism: feature(property) . coefficients - constant."""

    form: Dependence
    is_angle: bool
    coefficients: Floats  # (mechanism, element)
    constants: Floats

    @classmethod
    def of(
        cls, library: Sequence[StoredMechanism], index: int, form: Dependence, is_angle: bool
    ) -> "Linearisation":
        values = np.array([one.properties[index] for one in library])
        slopes = np.array([one.slopes[index] for one in library])
        if form is Dependence.POWER:
            slopes *= np.maximum(values, 1e-300)
        elif is_angle:
            slopes *= np.degrees(np.cos(np.radians(values)) ** 2)
        found = cls(form, is_angle, slopes, np.zeros(0))
        return replace(found, constants=(slopes * found.feature(values)).sum(1))

    def feature(self, values: Floats) -> Floats:
        """Strength is linear in the tangent of an angle."""
        if self.form is Dependence.POWER:
            return np.log(np.maximum(values, 1e-300))
        return np.tan(np.radians(np.clip(values, -89, 89))) if self.is_angle else values

    def changes(self, values: Floats) -> Floats:
        """(..., mechanism), from properties shaped (..., element)."""
        products = self.feature(values).reshape(-1, values.shape[-1]) @ self.coefficients.T
        return products.reshape(*values.shape[:-1], len(self.constants)) - self.constants


@dataclass(frozen=True, eq=False)
class MechanismModel:
    """The least margin of any mechanism. `margins` and `offsets` have an entry for each."""

    margins: Floats
    linearisations: Sequence[Linearisation]
    offsets: Floats
    curvature: Curvature | None

    @cached_property
    def forms(self) -> tuple[Dependence, ...]:
        return tuple(one.form for one in self.linearisations)

    def features(self, properties: Sequence[Floats]) -> list[Floats]:
        return [one.feature(own) for one, own in zip(self.linearisations, properties, strict=True)]

    def each(self, properties: Sequence[Floats]) -> Floats:
        """Every mechanism's margin, as (..., mechanism), from properties (..., element)."""
        pairs = zip(self.linearisations, properties, strict=True)
        changes = [one.changes(own) for one, own in pairs]
        tangents = self.margins + self.offsets + _combined(self.forms, changes)
        return tangents + self.curvature.gains(properties) if self.curvature else tangents

    def own(self, which: Ints, features: Sequence[Floats]) -> Floats:
        """These mechanisms' margins with no offset or curvature, each at its row of `features`."""
        return self.margins[which] + _combined(self.forms, self._own_changes(which, features))

    def differences(
        self, which: Ints, features: Callable[[float], list[Floats]], step: float
    ) -> Floats:
        """Central differences of `own` by each Gaussian value, with the variables joined.

        `features` gives the features when every Gaussian field is moved by its argument.
        """
        resisting, driving = _totals(sums_of(self.forms, self._own_changes(which, features(0))))
        rates = {Dependence.RESISTING: 1 / resisting, Dependence.DRIVING: 1 / driving}
        slopes = [
            one.coefficients[which] * np.reshape(rates.get(one.form, 1.0), (-1, 1))
            for one in self.linearisations
        ]
        return np.hstack(slopes) * (np.hstack(features(step)) - np.hstack(features(-step)))

    def _own_changes(self, which: Ints, features: Sequence[Floats]) -> list[Floats]:
        return [
            np.einsum("ij,ij->i", one.coefficients[which], own) - one.constants[which]
            for one, own in zip(self.linearisations, features, strict=True)
        ]


def _combined(forms: Sequence[Dependence], changes: Sequence[Floats]) -> Floats:
    """The change of the margin, from each variable's u."""
    return change_of_margin(sums_of(forms, changes))


def sums_of(forms: Sequence[Dependence], changes: Sequence[Floats]) -> list[Floats]:
    """The sums of the resisting u, of the driving u, and of the others. An empty one is 0."""

    def total(*kinds: Dependence) -> Floats:
        return np.asarray(sum(u for own, u in zip(forms, changes, strict=True) if own in kinds))

    others = Dependence.EXPONENTIAL, Dependence.POWER
    return [total(Dependence.RESISTING), total(Dependence.DRIVING), total(*others)]


def change_of_margin(sums: Sequence[Floats]) -> Floats:
    resisting, driving = _totals(sums)
    return np.log(resisting / driving) + sums[2]


def _totals(sums: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The resistance and the driving work, each over the stored mechanism's own."""
    return np.maximum(1 + sums[0], TINY), np.maximum(1 - sums[1], TINY)
