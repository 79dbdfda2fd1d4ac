"""Characteristic values: the fractiles of a property's average over a mechanism.

The average is sum(w x) / sum(w), where w is how much the answer rests on each element. Its fractile
is found as in inverse FORM, in the space of the standard normals. So it allows for the field, for
any measurements, and for a bias or uncertain statistics. For a lognormal property it is very nearly
the fractile of the geometric average, which is the one that a slide follows.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from rfemkit.contracts.verification import DesignValue
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Request
from rfemkit.evaluation.model import Model
from rfemkit.fields.gradients import by_gaussians
from rfemkit.fields.sampler import RandomProperty, Sampler
from rfemkit.study.parameter_dependencies import Key
from rfemkit.study.property import Property, drawn_properties, mean_before_trend

FRACTILE, YEARLY_FRACTILE = 0.05, 0.02  # EN 1990 takes the second for a year's extreme
STEPS = 4
TOUCHED = 0.005  # of the answer, that must rest on a property for its mechanism to count
LONGEST_SLIDE = 12  # times its depth


class Characteristic(NamedTuple):
    """A random property's lower and upper characteristic value, and words for each one's basis."""

    lower: DesignValue
    upper: DesignValue
    bases: tuple[str, str]
    is_averaged: bool = False


def fractile_bases(chance: float, of: str = "") -> tuple[str, str]:
    return f"{chance:.0%} fractile{of}", f"{1 - chance:.0%} fractile{of}"


def fractiles_of_number(given: Property, chance: float) -> list[float]:
    return given.distribution.from_normal(ndtri(np.array([chance, 1 - chance]))).tolist()


def mechanism_weights(model: Model) -> dict[Key, Floats]:
    """For each field that the mechanism at the model's design values rests on, its weights."""
    fields = [one for one in model.sampler.properties if one.variable.field]
    if not fields:
        return {}
    mean = model.mean_realisation()
    (outcome,) = model.prepared.solve([mean], Request("gradient"))
    derivatives = dict(zip(model.sampler.groups, outcome.derivatives or (), strict=False))
    layers, found = dict(zip(model.sampler.groups, mean.ground.layers, strict=False)), {}
    for one in fields if outcome.mechanism else ():
        place, key = one.group.place, one.key
        _check_length(one, outcome)
        if key in derivatives.get(place, {}):
            weights = np.abs(derivatives[place][key])
            share = weights @ np.abs(layers[place].values[key]) / abs(outcome.value)
        else:
            assert outcome.mechanism is not None
            shearing = outcome.mechanism.shear_strain * model.site.mesh.measures
            weights = shearing[one.elements]
            share = weights.sum() / shearing.sum()
        if share > TOUCHED:
            found[place, key] = weights
    return found


def _check_length(one: RandomProperty, outcome: Outcome) -> None:
    """Uniform soil slides along the whole of a solid, and random soil in its weakest part."""
    assert outcome.mechanism is not None and one.variable.field is not None
    slide, given = outcome.mechanism.slide, drawn_properties(one.group.part)[one.key]
    is_long = slide.ends and slide.ends[1] - slide.ends[0] > LONGEST_SLIDE * slide.depth
    varies = slide.ends and np.isfinite(one.variable.field.correlation().scales(3)[2])
    if is_long and varies and given.characteristic is None:
        raise InputError(
            "missing; the solid is so long that a real slide would take only a part of it, and its "
            "average would be unsafe. Give this, or verify the section in plane strain.",
            *one.group.place,
            one.key,
            "characteristic",
            code="missing_key",
        )


def characteristic_of(
    sampler: Sampler, index: int, weights: Floats | None, chance: float
) -> Characteristic:
    """With no `weights`, it is the fractile at one place, which nothing averages."""
    one = sampler.properties[index]
    given = drawn_properties(one.group.part)[one.key]
    if given.characteristic is not None:
        value = _as_given(given, one)
        return Characteristic(value, value, ("given", "given"))
    of = "" if one.variable.field is None else " at a point"
    if is_averaged := weights is not None:
        of = " of the average over the mechanism"
    else:
        measured = sampler.fields.conditioned.get(index)
        weights = np.eye(1, len(one.profile), int(measured[1].argmax()) if measured else 0)[0]
        weights += 1e-9  # for a mean of zero there
    assert weights is not None
    weights, at_mean = weights / weights.sum(), sampler.values(sampler.at_mean())[0]
    means = at_mean[one.group.place][one.key]
    averages = (_average_at(sampler, one, weights, z) for z in (ndtri(chance), -ndtri(chance)))
    lower, upper = (
        DesignValue(times=own / float(weights @ means)) if np.ptp(means) else DesignValue(0.0, own)
        for own in averages
    )
    return Characteristic(lower, upper, fractile_bases(chance, of), is_averaged)


def _as_given(given: Property, one: RandomProperty) -> DesignValue:
    """A trend keeps its shape."""
    assert given.characteristic is not None
    if given.trend is None:
        return DesignValue(0.0, given.characteristic)
    if not (mean := float(mean_before_trend(given)[0])):
        message = "it stands in place of the mean, which is 0. Give the trend a mean_depth."
        raise InputError(message, *one.group.place, one.key, "characteristic")
    return DesignValue(times=given.characteristic / mean, is_measured=False)


def _average_at(sampler: Sampler, one: RandomProperty, weights: Floats, distance: float) -> float:
    """The extreme of the average, at this signed `distance` from the origin."""
    slopes = {at_: {k: 0 * own for k, own in means.items()} for at_, means in sampler.means.items()}
    slopes[one.group.place][one.key], normals = weights, np.zeros(sampler.dimension)
    for _ in range(STEPS):
        gradient = sampler.by_normals(by_gaussians(sampler, sampler.sample(normals), slopes, 0.0))
        if size := float(np.linalg.norm(gradient)):
            normals = distance * gradient / size
    return float(weights @ sampler.values(normals)[0][one.group.place][one.key])
