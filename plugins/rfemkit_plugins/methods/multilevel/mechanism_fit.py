"""The fit of the library's model to its own solves, by leave-one-out cross-validation.

It chooses which sum each variable belongs in. A mechanism that reads below a true margin gets the
curvature, and then the offset, that prevent this.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Floats
from rfemkit_plugins.methods.multilevel.curvature import Curvature, CurvedVariables, Metric
from rfemkit_plugins.methods.multilevel.mechanism_library import (
    Dependence,
    Linearisation,
    MechanismModel,
    StoredMechanism,
    change_of_margin,
    sums_of,
)
from rfemkit_plugins.methods.shared import preconditions


class Evidence(NamedTuple):
    """The solves that a fit is judged by, as indices of the library.

    It should predict those `near` failure. In those that are `safe`, it need only stay above
    `ceiling`.
    """

    near: list[int]
    safe: list[int]
    ceiling: float


class Trial(NamedTuple):
    """One choice of forms: each mechanism's offset and multiple, and the errors near failure."""

    offsets: Floats
    multiples: Floats
    errors: Floats

    @property
    def misfit(self) -> float:
        return float(self.errors.std() + 0.3 * np.median(self.offsets) + 1e-4)


def fitted(
    library: Sequence[StoredMechanism],
    names: Sequence[str],
    evidence: Evidence,
    curved: CurvedVariables | None,
    is_logarithmic: bool,
) -> tuple[MechanismModel, Floats]:
    """The model that best predicts the solves near failure, and its errors in them.

    Each is predicted without its own mechanism, and without the offsets and the curvature that it
    caused. Curvature is fitted to every solve, since it shows best far away. Only a margin that
    `is_logarithmic` can be that of a resistance over a load.
    """
    margins, (near, safe, ceiling) = np.array([one.margin for one in library]), evidence
    properties = [np.array(own) for own in zip(*(one.properties for one in library), strict=True)]
    solves, truths = near + safe, np.append(margins[near], np.full(len(safe), ceiling))
    if curved:
        solves += sorted({*range(len(library))} - {*solves})
        slopes = [np.array(own) for own in zip(*(one.slopes for one in library), strict=True)]
        metric = Metric.of(curved, properties, slopes)
        places = metric.coordinates(properties)
        distances = metric.squared_distances(properties, places)[solves]

    def trial(sums: Sequence[Floats]) -> Trial:
        each = margins + change_of_margin(sums)
        multiples: Floats = np.zeros(len(margins))
        if curved:
            multiples, without = _greatest(metric.needed(margins[solves, None] - each, distances))
            each += without * distances
        too_low = truths[:, None] - each[: len(truths)]
        offsets, without = _greatest(too_low)
        left = (too_low - without)[: len(near)]
        left[np.arange(len(near)), near] = -np.inf
        return Trial(offsets, multiples, left.max(1))

    options = [
        {one.form: one for one in _candidates(library, index, name, is_logarithmic)}
        for index, name in enumerate(names)
    ]
    changes = [
        {form: one.changes(values[solves]) for form, one in own.items()}
        for own, values in zip(options, properties, strict=True)
    ]
    forms = [next(iter(own)) for own in options]

    def sums_from(some: Mapping[int, Dependence]) -> list[Floats]:
        return sums_of([*some.values()], [changes[index][form] for index, form in some.items()])

    best = trial(sums := sums_from(dict(enumerate(forms))))
    for move in 2 * _moves(options, names) if len(near) > 2 else []:
        if (before := {index: forms[index] for index in move}) == move:
            continue
        terms = zip(sums, sums_from(before), sums_from(move), strict=True)
        others: list[Floats] = [total - old + new for total, old, new in terms]
        if (found := trial(others)).misfit < 0.85 * best.misfit:
            forms = [move.get(index, form) for index, form in enumerate(forms)]
            sums, best = others, found
    chosen = [own[form] for own, form in zip(options, forms, strict=True)]
    curvature = Curvature(metric, places, best.multiples) if best.multiples.any() else None
    return MechanismModel(margins, chosen, best.offsets, curvature), best.errors


def _moves(
    options: Sequence[Mapping[Dependence, Linearisation]], names: Sequence[str]
) -> list[dict[int, Dependence]]:
    """The changes of form to try: for all the parameters that resist together, then for each alone.

    If many parameters are added up in one strength, a change to one alone gains too little to show.
    """
    alone = [{index: form} for index, own in enumerate(options) for form in own]
    resisting = [
        index
        for index, (own, name) in enumerate(zip(options, names, strict=True))
        if preconditions.is_parameter(name) and next(iter(own)) is Dependence.POWER
    ]
    return [dict.fromkeys(resisting, Dependence.RESISTING), *alone]


def _candidates(
    library: Sequence[StoredMechanism], index: int, name: str, is_logarithmic: bool
) -> Iterator[Linearisation]:
    """The likeliest form comes first: a variable resists if more of it is safer.

    A bias, a model factor, a conductivity or a parameter that resists is likelier to multiply than
    to add. A boundary neither resists nor drives.
    """
    if preconditions.is_boundary(name) or not is_logarithmic:
        yield Linearisation.of(library, index, Dependence.EXPONENTIAL, False)
        return
    resists = np.median([one.slopes[index].sum() for one in library]) > 0
    is_angle = preconditions.is_angle(name)
    powers = []
    if all(one.properties[index].min() > 0 for one in library):
        powers.append(Linearisation.of(library, index, Dependence.POWER, is_angle))
    multiplies = preconditions.is_multiplier(name) or preconditions.is_conductivity(name)
    if multiplies or (preconditions.is_parameter(name) and resists):
        yield from powers
    first = Linearisation.of(
        library, index, Dependence.RESISTING if resists else Dependence.DRIVING, is_angle
    )
    yield first
    for form in Dependence.RESISTING, Dependence.DRIVING, Dependence.EXPONENTIAL:
        yield replace(first, form=form)
    yield from powers


def _greatest(needs: Floats) -> tuple[Floats, Floats]:
    """Of `needs` (solve, mechanism): each one's greatest or 0, and that without each solve."""
    none = np.zeros((2, needs.shape[1]))
    second, most = np.partition(np.vstack([needs, none]), -2, axis=0)[-2:]
    return most, np.asarray(np.where(needs >= most, second, most), float)
