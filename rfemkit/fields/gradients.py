"""The chain rule, from derivatives by properties to those by a sampler's variables."""

from collections.abc import Mapping, Sequence

import numpy as np

from rfemkit.contracts.property_groups import Place
from rfemkit.core.arrays import Floats
from rfemkit.fem.ground import Values
from rfemkit.fields.sampler import Sample, Sampler

STEP = 1e-5  # of a Gaussian, for differences


def lacking(sampler: Sampler, derivatives: Mapping[Place, Values]) -> tuple[str, ...]:
    """The names of the random properties whose derivatives are absent, or are not finite."""
    keys = [(one.group.place, one.key) for one in sampler.properties] + sampler.systematic.targets
    return tuple(
        sampler.groups[place].name(key)
        for place, key in dict.fromkeys(keys)
        if place not in sampler.systematic.groups
        and not np.isfinite(derivatives.get(place, {}).get(key, np.nan)).all()
    )


def by_gaussians(
    sampler: Sampler, sample: Sample, derivatives: Mapping[Place, Values], value: float
) -> list[Floats]:
    """From the derivatives of an analysis's `value`, those of the quantity by the Gaussians."""
    gaussians, values, scale, found = sample.gaussians, sample.values, sample.scale, []
    assert gaussians is not None
    for index, (one, gaussian) in enumerate(zip(sampler.properties, gaussians, strict=True)):
        place, key = one.group.place, one.key
        if place in sampler.systematic.groups or (place, key) in sampler.systematic.targets:
            found.append(_by_trial(sampler, gaussians, index, derivatives, value, scale))
            continue
        behind, here, ahead = (one.nominal(gaussian + step) for step in (-STEP, 0, STEP))
        unclipped = values[place][key] == here
        found.append(scale * derivatives[place][key] * unclipped * (ahead - behind) / (2 * STEP))
    return found


def _by_trial(
    sampler: Sampler,
    gaussians: list[Floats],
    index: int,
    derivatives: Mapping[Place, Values],
    value: float,
    scale: float,
) -> Floats:
    """Move one variable, and see how every property and the factor on the quantity follow."""
    behind, ahead = (
        sampler.values_from([g + step * (i == index) for i, g in enumerate(gaussians)])[0]
        for step in (-STEP, STEP)
    )

    def through(place: Place, key: str) -> Floats:
        return scale * derivatives[place][key] * (ahead[place][key] - behind[place][key])

    one, systematic = sampler.properties[index], sampler.systematic
    if one.group.place not in systematic.groups:
        return through(one.group.place, one.key) / (2 * STEP)
    change = value * (systematic.scale(ahead) - systematic.scale(behind))
    change += sum(through(*key).sum() for key in systematic.targets)
    return np.array([change / (2 * STEP)])


def by_properties(
    sampler: Sampler,
    sample: Sample,
    derivatives: Mapping[Place, Values],
    gradient: Sequence[Floats],
) -> list[Floats]:
    """The quantity's derivatives by what `Sampler.property_from` gives."""
    if not sampler.systematic.groups and sampler.systematic.scale(sampler.means) == 1:
        return [derivatives[one.group.place][one.key] for one in sampler.properties]
    found = []
    each = zip(sampler.properties, sample.gaussians or (), gradient, sampler.units, strict=True)
    for one, gaussian, own, unit in each:
        slope = (one.nominal(gaussian + STEP) - one.nominal(gaussian - STEP)) / (2 * STEP)
        found.append(np.divide(own * unit, slope, out=0 * own, where=slope != 0))
    return found
