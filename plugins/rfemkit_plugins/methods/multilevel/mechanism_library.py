"""Stored mechanisms, and the model of the margin that they make.

A mechanism's factor is its resistance over its driving work. Both are linear in most properties,
and a solve's gradient holds their coefficients. With u the first-order change of the margin that
one variable brings, the margin of a mechanism in another realisation is

    its own margin + ln(1 + sum of resisting u) - ln(1 - sum of driving u) + sum of the other u

The model is the least of those. Which sum a variable belongs in is chosen by trial against the
solves. A mechanism that is seen to read below the truth is lifted until it does not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Floats, Ints, Outcome

TINY = 1e-9


class Form(Enum):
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
class Tangents:
    """One variable's u in every mechanism: feature(property) . coefficients - constant."""

    form: Form
    is_angle: bool
    coefficients: Floats  # (mechanism, element)
    constants: Floats

    @classmethod
    def of(
        cls, library: Sequence[StoredMechanism], index: int, form: Form, is_angle: bool
    ) -> "Tangents":
        values = np.array([one.properties[index] for one in library])
        slopes = np.array([one.slopes[index] for one in library])
        if form is Form.POWER:
            slopes *= np.maximum(values, 1e-300)
        elif is_angle:
            slopes *= np.degrees(np.cos(np.radians(values)) ** 2)
        found = cls(form, is_angle, slopes, np.zeros(0))
        return replace(found, constants=(slopes * found.feature(values)).sum(1))

    def feature(self, values: Floats) -> Floats:
        """Strength is linear in the tangent of an angle."""
        if self.form is Form.POWER:
            return np.log(np.maximum(values, 1e-300))
        return np.tan(np.radians(np.clip(values, -89, 89))) if self.is_angle else values

    def changes(self, values: Floats) -> Floats:
        """(realisation, mechanism), from properties shaped (realisation, element)."""
        return self.feature(values) @ self.coefficients.T - self.constants


@dataclass(frozen=True, eq=False)
class MechanismModel:
    """The cheap model. `margins` and `lifts` have an entry for each mechanism."""

    margins: Floats
    tangents: Sequence[Tangents]
    lifts: Floats

    @cached_property
    def forms(self) -> tuple[Form, ...]:
        return tuple(one.form for one in self.tangents)

    def each(self, properties: Sequence[Floats]) -> Floats:
        """Every mechanism's margin in some realisations, as (realisation, mechanism)."""
        changes = [one.changes(own) for one, own in zip(self.tangents, properties, strict=True)]
        return self.margins + self.lifts + combined(self.forms, changes)

    def own(self, which: Ints, features: Sequence[Floats]) -> Floats:
        """The margins of these mechanisms, unlifted, each at its own row of `features`."""
        return self.margins[which] + combined(self.forms, self._own_changes(which, features))

    def own_slopes(self, which: Ints, features: Sequence[Floats]) -> Floats:
        """The derivatives of `own` by the features, with the variables joined."""
        changes = self._own_changes(which, features)
        resisting, driving = _sums(self.forms, changes)
        rates = {Form.RESISTING: 1 / resisting, Form.DRIVING: 1 / driving}
        return np.hstack([
            one.coefficients[which] * np.reshape(rates.get(one.form, 1.0), (-1, 1))
            for one in self.tangents
        ])  # fmt: skip

    def _own_changes(self, which: Ints, features: Sequence[Floats]) -> list[Floats]:
        return [
            np.einsum("ij,ij->i", one.coefficients[which], own) - one.constants[which]
            for one, own in zip(self.tangents, features, strict=True)
        ]


def combined(forms: Sequence[Form], changes: Sequence[Floats]) -> Floats:
    """The change of the margin, from each variable's u."""
    resisting, driving = _sums(forms, changes)
    pairs = zip(forms, changes, strict=True)
    return np.log(resisting / driving) + sum(
        u for f, u in pairs if f in (Form.EXPONENTIAL, Form.POWER)
    )


def _sums(forms: Sequence[Form], changes: Sequence[Floats]) -> tuple[Floats, Floats]:
    def total(form: Form) -> Floats:
        return np.asarray(sum(u for own, u in zip(forms, changes, strict=True) if own is form))

    return np.maximum(1 + total(Form.RESISTING), TINY), np.maximum(1 - total(Form.DRIVING), TINY)


class Witnesses(NamedTuple):
    """Solves of the library that a model is held to, by their places in it.

    It should predict those that are `near` failure. In those that are `safe`, it need only stay
    above `ceiling`.
    """

    near: Sequence[int]
    safe: Sequence[int]
    ceiling: float


def fitted(
    library: Sequence[StoredMechanism], spot_checks: Witnesses, names: Sequence[str]
) -> tuple[MechanismModel, Floats]:
    """The model that best predicts the witnesses near failure, and its errors in them.

    Each is predicted without its own mechanism, and without the lifts that it caused.
    """
    margins = np.array([one.margin for one in library])
    options = [
        {one.form: one for one in _candidates(library, index, name)}
        for index, name in enumerate(names)
    ]
    places = [*spot_checks.near, *spot_checks.safe]
    truths = np.append(
        margins[[*spot_checks.near]], np.full(len(spot_checks.safe), spot_checks.ceiling)
    )
    changes = []
    for index, own in enumerate(options):
        values = np.reshape(
            [library[j].properties[index] for j in places], (-1, len(library[0].slopes[index]))
        )
        changes.append({form: one.changes(values) for form, one in own.items()})

    def trial(forms: Sequence[Form]) -> tuple[Floats, Floats]:
        each = margins + combined(forms, [u[form] for u, form in zip(changes, forms, strict=True)])
        return _lifts_and_errors(truths[:, None] - each, spot_checks.near)

    forms = [next(iter(own)) for own in options]
    if len(spot_checks.near) > 2:
        best = _misfit(*trial(forms))
        for index in [*range(len(forms))] * 2:
            for other in [[*forms[:index], form, *forms[index + 1 :]] for form in options[index]]:
                if (misfit := _misfit(*trial(other))) < 0.85 * best:
                    forms, best = other, misfit
    lifts, errors = trial(forms)
    tangents = [own[form] for own, form in zip(options, forms, strict=True)]
    return MechanismModel(margins, tangents, lifts), errors


def _candidates(library: Sequence[StoredMechanism], index: int, name: str) -> Iterator[Tangents]:
    """The likeliest form comes first: a variable resists if more of it is safer.

    A bias, a model factor or a parameter that resists is likelier to multiply than to add.
    """
    resists = np.median([one.slopes[index].sum() for one in library]) > 0
    is_parameter = name.startswith("parameters.")
    is_angle = name.endswith("_angle") and not is_parameter
    powers = []
    if all(one.properties[index].min() > 0 for one in library):
        powers.append(Tangents.of(library, index, Form.POWER, is_angle))
    if name.endswith((".bias", ".model_factor")) or (is_parameter and resists):
        yield from powers
    yield (
        first := Tangents.of(library, index, Form.RESISTING if resists else Form.DRIVING, is_angle)
    )
    for form in Form.RESISTING, Form.DRIVING, Form.EXPONENTIAL:
        yield replace(first, form=form)
    yield from powers


def _lifts_and_errors(too_low: Floats, near: Sequence[int]) -> tuple[Floats, Floats]:
    """`too_low` is the truth less the model, as (witness, mechanism), with those `near` first."""
    none = np.zeros((2, too_low.shape[1]))
    second, most = np.partition(np.vstack([too_low, none]), -2, axis=0)[-2:]
    left = (too_low - np.where(too_low >= most, second, most))[: len(near)]
    left[np.arange(len(near)), [*near]] = -np.inf
    return most, left.max(1)


def _misfit(lifts: Floats, errors: Floats) -> float:
    return float(errors.std() + 0.3 * np.median(lifts) + 1e-4)
