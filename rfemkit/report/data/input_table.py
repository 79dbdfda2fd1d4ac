"""What a model took its soils to be, what is random in it, and what it takes as exact."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rfemkit.contracts.motion import Expansion
from rfemkit.contracts.property_groups import expansions_of
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site import Material
from rfemkit.core.roles import implements
from rfemkit.evaluation.model import Model
from rfemkit.fields.sampler import RandomProperty
from rfemkit.site_data.measurements import readings_of
from rfemkit.study.property import DerivedProperty, Property, drawn_properties, model_factor_of
from rfemkit.study.supplied import Supplied

_OTHER_INPUTS = {
    "water": "the water",
    "loads": "the loads",
    "structures": "the members",
    "geometry": "the geometry",
}


class SoilValue(NamedTuple):
    """The least and greatest mean over the elements, and words for how the property varies."""

    low: float
    high: float
    kind: str


@dataclass(frozen=True)
class RandomInput:
    """`mean` is its least and greatest over the elements. With a trend, there is no one `sd`."""

    name: str
    key: str
    distribution: str
    mean: tuple[float, float]
    sd: float | None
    cov: float | None
    theta: tuple[float, ...] | None
    notes: Sequence[str]


@dataclass(frozen=True)
class InputTable:
    soils: Mapping[str, Mapping[str, SoilValue]]
    random: Sequence[RandomInput]
    exact: Sequence[str]


def input_table(model: Model) -> InputTable:
    sampler = model.sampler
    soils = {
        str(place[1]): {
            key: SoilValue(means.min(), means.max(), _kind(group.part.properties()[key]))
            for key, means in sampler.means[place].items()
        }
        for place, group in sampler.groups.items()
        if group.elements is not None
    }
    keys = dict.fromkeys([*(key for soil in soils.values() for key in soil), "friction_angle"])
    for name, material in model.site.materials.items():
        if implements(material, Material, "is_zero"):
            zeros = [key for key in keys if key not in soils[name] and material.is_zero(key)]
            soils[name] |= dict.fromkeys(zeros, SoilValue(0.0, 0.0, ""))
    random = [_random_input(model, index, one) for index, one in enumerate(sampler.properties)]
    for name, expansion in expansions_of(model.site).items():
        random = [one for one in random if one.name not in expansion.variables]
        random.append(_expanded_input(name, expansion))
    return InputTable(soils, random, _taken_as_exact(model))


def _kind(given: object) -> str:
    if isinstance(given, Property):
        return "follows a parameter" if isinstance(given, DerivedProperty) else "random"
    return "by position" if isinstance(given, Supplied) else ""


def _random_input(model: Model, index: int, one: RandomProperty) -> RandomInput:
    sampler, field = model.sampler, one.variable.field
    given = drawn_properties(one.group.part)[one.key]
    means = sampler.means[one.group.place][one.key]
    mean, sd = one.variable.distribution.moments()
    notes = ["its mean follows a trend"] if given.trend else []
    if (one.group.place, one.key) in sampler.systematic.dependencies.statistics:
        notes.append("its statistics follow a parameter")
    if field and field.correlation().dip:
        notes.append(f"the bedding dips {field.correlation().dip:g} degrees")
    if sampler.later_years and index in sampler.later_years.years.places:
        notes.append("it is drawn anew each year")
    if given.measurements:
        notes.append(f"{len(readings_of(given.measurements)):,} readings were given")
    if given.bias is not None:
        notes.append("it has a bias")
    notes += [
        f"rho {rho:g} with {other.variable.name}"
        for other, rho in zip(sampler.properties, sampler.correlation[index], strict=True)
        if rho and other is not one
    ]
    return RandomInput(
        name=one.variable.name,
        key=one.key if one.group.place[0] != "parameters" else "",
        distribution=installed().name_of(type(given.distribution)),
        mean=(means.min(), means.max()),
        sd=None if given.trend else sd * one.profile[0],
        cov=sd / abs(mean) if mean else None,
        theta=field.correlation().theta if field else None,
        notes=notes,
    )


def _expanded_input(name: str, expansion: Expansion) -> RandomInput:
    given, variables, readings = expansion
    assert isinstance(given, Property)
    mean, sd = given.distribution.moments()
    notes = [f"it is a sum of {len(variables)} modes"] if given.field else []
    if readings:
        notes.append(f"it was found at {readings} place{'s' if readings > 1 else ''}")
    return RandomInput(
        name=name,
        key=name.rpartition(".")[2],
        distribution=installed().name_of(type(given.distribution)),
        mean=(mean, mean),
        sd=sd,
        cov=sd / abs(mean) if mean else None,
        theta=given.field.correlation().theta if given.field else None,
        notes=notes,
    )


def _taken_as_exact(model: Model) -> list[str]:
    """The kinds of input in which nothing is random."""
    sampler, site = model.sampler, model.site
    dependencies = sampler.systematic.dependencies
    random = {one.group.place[0] for one in sampler.properties} | {p[0] for p in dependencies.uses}
    has = {
        "water": site.water,
        "loads": site.loads,
        "structures": site.structures,
        "geometry": site.materials,
    }
    means = [
        one.variable.name
        for one in sampler.properties
        if one.variable.field
        and (key := (one.group.place, one.key)) not in dependencies.statistics
        and key not in dependencies.biases
        and not isinstance(drawn_properties(one.group.part)[one.key].bias, Property)
    ]
    found = [f"the mean of {', '.join(means)}"] if means else []
    found += [name for key, name in _OTHER_INPUTS.items() if has[key] and key not in random]
    factor = dependencies.model_factor or model_factor_of(model.analysis)
    if isinstance(factor, float | None):
        found.append("the analysis itself, as it has no random model factor")
    return found
