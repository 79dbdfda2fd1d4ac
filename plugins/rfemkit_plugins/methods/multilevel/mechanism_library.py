"""The mechanism library, and the model of the margin that it makes by the kinematic theorem.

A mechanism's factor is its resistance over its driving work. Both are linear in most properties,
and a solve's gradient holds their coefficients. With u the first-order change of the margin that
one variable brings, the margin of a mechanism in another realisation is

    its own margin + ln(1 + sum of resisting u) - ln(1 - sum of driving u) + sum of the other u

The model is the least of those. Which sum a variable belongs in is chosen by leave-one-out
cross-validation. A mechanism that reads below a true margin gets an offset that prevents this.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from rfemkit.plugin import Floats, Ints, Outcome
from rfemkit_plugins.methods.shared import preconditions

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

    @cached_property
    def forms(self) -> tuple[Dependence, ...]:
        return tuple(one.form for one in self.linearisations)

    def features(self, properties: Sequence[Floats]) -> list[Floats]:
        return [one.feature(own) for one, own in zip(self.linearisations, properties, strict=True)]

    def each(self, properties: Sequence[Floats]) -> Floats:
        """Every mechanism's margin, as (..., mechanism), from properties (..., element)."""
        pairs = zip(self.linearisations, properties, strict=True)
        changes = [one.changes(own) for one, own in pairs]
        return self.margins + self.offsets + _combined(self.forms, changes)

    def own(self, which: Ints, features: Sequence[Floats]) -> Floats:
        """The margins of these mechanisms, without offsets, each at its own row of `features`."""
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


def fitted(
    library: Sequence[StoredMechanism],
    names: Sequence[str],
    near: list[int],
    safe: list[int],
    ceiling: float,
) -> tuple[MechanismModel, Floats]:
    """The model that best predicts the solves `near` failure, and its errors in them.

    Each is predicted without its own mechanism, and without the offsets that it caused. In the
    solves that are `safe`, the model need only stay above `ceiling`. Both index the library.
    """
    margins = np.array([one.margin for one in library])
    options = [
        {one.form: one for one in _candidates(library, index, name)}
        for index, name in enumerate(names)
    ]
    places, truths = near + safe, np.append(margins[near], np.full(len(safe), ceiling))
    changes = []
    for index, own in enumerate(options):
        values = np.reshape(
            [library[j].properties[index] for j in places], (-1, len(library[0].slopes[index]))
        )
        changes.append({form: one.changes(values) for form, one in own.items()})

    def trial(forms: Sequence[Dependence]) -> tuple[Floats, Floats]:
        each = margins + _combined(forms, [u[form] for u, form in zip(changes, forms, strict=True)])
        return _offsets_and_errors(truths[:, None] - each, near)

    forms = [next(iter(own)) for own in options]
    if len(near) > 2:
        best = _misfit(*trial(forms))
        for index in [*range(len(forms))] * 2:
            for other in [[*forms[:index], form, *forms[index + 1 :]] for form in options[index]]:
                if (misfit := _misfit(*trial(other))) < 0.85 * best:
                    forms, best = other, misfit
    offsets, errors = trial(forms)
    linearisations = [own[form] for own, form in zip(options, forms, strict=True)]
    return MechanismModel(margins, linearisations, offsets), errors


def _candidates(
    library: Sequence[StoredMechanism], index: int, name: str
) -> Iterator[Linearisation]:
    """The likeliest form comes first: a variable resists if more of it is safer.

    A bias, a model factor or a parameter that resists is likelier to multiply than to add.
    """
    resists = np.median([one.slopes[index].sum() for one in library]) > 0
    is_angle = preconditions.is_angle(name)
    powers = []
    if all(one.properties[index].min() > 0 for one in library):
        powers.append(Linearisation.of(library, index, Dependence.POWER, is_angle))
    if preconditions.is_multiplier(name) or (preconditions.is_parameter(name) and resists):
        yield from powers
    first = Linearisation.of(
        library, index, Dependence.RESISTING if resists else Dependence.DRIVING, is_angle
    )
    yield first
    for form in Dependence.RESISTING, Dependence.DRIVING, Dependence.EXPONENTIAL:
        yield replace(first, form=form)
    yield from powers


def _offsets_and_errors(too_low: Floats, near: Sequence[int]) -> tuple[Floats, Floats]:
    """`too_low` is the truth less the model, as (solve, mechanism), with those `near` first."""
    none = np.zeros((2, too_low.shape[1]))
    second, most = np.partition(np.vstack([too_low, none]), -2, axis=0)[-2:]
    left = (too_low - np.where(too_low >= most, second, most))[: len(near)]
    left[np.arange(len(near)), [*near]] = -np.inf
    return most, left.max(1)


def _misfit(offsets: Floats, errors: Floats) -> float:
    return float(errors.std() + 0.3 * np.median(offsets) + 1e-4)
