"""What a reader must know about parameters, biases, model factors and past survival."""

import math
from collections.abc import Mapping, Sequence

from rfemkit.contracts.limit_state import Variable
from rfemkit.contracts.method import Estimate
from rfemkit.contracts.property_groups import Place
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.formulas import Formula
from rfemkit.core.strict_json import JsonTable
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.study_model import ModelFamily
from rfemkit.study.inputs import StudyInputs
from rfemkit.study.parameter_dependencies import unused_parameters
from rfemkit.study.property import Property, drawn_properties

SMALL_PF = 1e-4
_REMEDY = "Give the strength a bias and the analysis a model_factor, or use random parameters."


def parameter_warnings(study: StudyInputs) -> list[str]:
    """A misspelt name in --set or a sweep makes a new parameter, which nothing uses."""
    return [
        f'No formula uses parameters.{name}, so it has no effect. Check its spelling, or write "= '
        f'{name}" where it belongs.'
        for name in unused_parameters(study)
    ]


def systematic_assumptions(model: Model) -> list[str]:
    sampler, found = model.sampler, []
    dependencies = sampler.systematic.dependencies
    for name in dependencies.variables:
        keys = list(
            dict.fromkeys(_key_of(p) for p, used in dependencies.uses.items() if name in used)
        )
        more = f" and {len(keys) - 4} more" * (len(keys) > 4)
        found.append(
            f"parameters.{name} is drawn once a realisation, for {', '.join(keys[:4])}{more}."
        )
    for place, group in sampler.groups.items():
        for key, given in drawn_properties(group.part).items():
            if given.bias is not None:
                factor = _in_words(dependencies.biases.get((place, key), given.bias))
                after = ", after conditioning" * bool(given.measurements)
                found.append(f"All of {group.name(key)} is multiplied by a bias {factor}{after}.")
    if dependencies.model_factor is not None:
        found.append(
            f"Every value, that at the mean too, includes a model factor "
            f"{_in_words(dependencies.model_factor)}."
        )
    if dependencies.threshold:
        found.append(
            "The threshold is random. Each value is multiplied by the mean threshold over the one "
            "drawn, so the mean, sd and quantiles hold that scatter too."
        )
    if isinstance(model, ModelFamily):
        found.append(f"{model.what_reshapes()} The mesh shown is that at its mean.")
        if sampler.fields.krigings:
            found.append("The measurements do not update the parameters that reshape the model.")
    return found


def _key_of(place: Place) -> str:
    """The key of a material, load, structure or other table, without what lies within it."""
    return join_key(*place[: 3 if place[0] in ("materials", "loads", "structures") else 2])


def _in_words(factor: float | Property | Formula) -> str:
    if isinstance(factor, Formula):
        return f"of {factor.text[1:].strip()}"
    if not isinstance(factor, Property):
        return f"of {factor:g}"
    return "with a mean of {:.4g} and an sd of {:.3g}".format(*factor.distribution.moments())


def left_out(
    model: Model, variables: Sequence[Variable], estimate: Estimate
) -> tuple[list[str], list[str]]:
    """The assumptions, and the warnings, on what a small pf does not allow for."""
    pf = estimate.pf or (estimate.pf_interval[1] if estimate.pf_interval else estimate.pf)
    if pf is None or pf >= SMALL_PF or model.sampler.systematic.groups:
        return [], []
    if not all(map(_averages_out, variables)):
        return [f"This small pf takes the means and the model to be exact. {_REMEDY}"], []
    return [], [
        "This pf allows only for the soil's scatter from point to point, which averages out along "
        "a slide. Errors in the mean, the tests' calibration, the water level and the model do "
        f"not, and they usually govern a pf below {SMALL_PF:g}. {_REMEDY}"
    ]


def _averages_out(variable: Variable) -> bool:
    if variable.conditioned or variable.field is None:
        return variable.conditioned
    return min(variable.field.correlation().theta) < math.inf


def with_variance_split(details: JsonTable, variables: Sequence[Variable]) -> JsonTable:
    """The shares of the variance, with those of all the fields as one beside the others."""
    shares, fields = details.get("variance_shares"), {v.name for v in variables if v.field}
    if not isinstance(shares, Mapping) or not fields or not shares.keys() - fields:
        return details
    numbers = {name: share for name, share in shares.items() if isinstance(share, float)}
    others = {name: share for name, share in numbers.items() if name not in fields}
    in_fields = sum(share for name, share in numbers.items() if name in fields)
    entries = list(details.items())
    entries.insert(
        list(details).index("variance_shares"), ("variance_split", {"field": in_fields, **others})
    )
    return dict(entries)
