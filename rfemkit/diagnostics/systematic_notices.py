"""What a reader must know about parameters, biases, model factors and past survival."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rfemkit.contracts.limit_state import Variable
from rfemkit.contracts.method import Estimate
from rfemkit.contracts.property_groups import WATER, Place, expansions_of
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site import Site
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.formulas import Formula
from rfemkit.core.notices import Notice
from rfemkit.core.strict_json import JsonTable
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.study_model import NestedModel
from rfemkit.study.inputs import StudyInputs, parameters_of
from rfemkit.study.parameter_dependencies import unused_parameters
from rfemkit.study.property import Property, drawn_properties

SMALL_PF = 1e-4
EXTREMES = "gumbel", "gev"
_REMEDY = "Give the strength a bias and the analysis a model_factor, or use random parameters."


def parameter_warnings(study: StudyInputs) -> Iterator[Notice]:
    """A misspelt name in --set or a sweep makes a new parameter, which nothing uses."""
    for name in unused_parameters(study):
        yield Notice(
            "unused_parameter",
            f"No formula uses parameters.{name}, so it has no effect.",
            f'Check its spelling, or write "= {name}" where it belongs.',
        )
    if study.period and study.period.years > 1:
        yield from _period_warnings(study, study.period.variables)


def _period_warnings(study: StudyInputs, yearly: Sequence[str]) -> Iterator[Notice]:
    """A load that is not drawn anew each year makes the period's pf that of one year."""
    parts: dict[Place, Any] = {("loads", index): one for index, one in enumerate(study.loads)}
    parts |= {WATER: study.water} if study.water else {}
    random = {f"parameters.{name}": one for name, one in parameters_of(study).random.items()}
    for place, part in parts.items():
        random |= {join_key(*place, key): one for key, one in drawn_properties(part).items()}
    if not (random.keys() & set(yearly) or study.cases):
        text = f"Nothing is drawn anew each year, as {' and '.join(yearly)} is not random."
        yield Notice("nothing_yearly", text, "Name the random loads in period.yearly.")
    for name, given in random.items():
        if name not in yearly and installed().name_of(type(given.distribution)) in EXTREMES:
            text = f"{name} has the distribution of an extreme, and is drawn once for the period."
            yield Notice(
                "extreme_not_yearly", text, "If it is one year's, add it to period.yearly."
            )


def systematic_assumptions(model: Model) -> Iterator[Notice]:
    sampler, dependencies = model.sampler, model.sampler.systematic.dependencies
    yearly = dependencies.period.variables if dependencies.period else []
    for name in dependencies.used_in(()):
        places = (place for place, used in dependencies.uses.items() if name in used)
        keys = list(dict.fromkeys(map(_key_of, places)))
        uses = ", ".join(keys[:4]) + (f" and {len(keys) - 4} more" if len(keys) > 4 else "")
        when = "each year" if f"parameters.{name}" in yearly else "once a realisation"
        yield Notice("parameter", f"parameters.{name} is drawn {when}, for {uses}.")
    if later := sampler.later_years:
        names = ", ".join(sampler.properties[i].variable.name for i in later.years.places)
        yield Notice(
            "period",
            f"Each of {later.years.number} years draws {names} anew, and a realisation counts at "
            "its worst year. The yearly values of one year act together. All else stays as it was "
            "drawn, so nothing ages, settles or is repaired.",
        )
    for place, group in sampler.groups.items():
        for key, given in drawn_properties(group.part).items():
            if given.bias is not None:
                factor = _in_words(dependencies.biases.get((place, key), given.bias))
                factor += ", after conditioning" if given.measurements else ""
                yield Notice("bias", f"All of {group.name(key)} is multiplied by a bias {factor}.")
    if dependencies.model_factor is not None:
        text = "Every value, that at the mean too, includes a model factor"
        yield Notice("model_factor", f"{text} {_in_words(dependencies.model_factor)}.")
    if dependencies.threshold:
        yield Notice(
            "random_threshold",
            "The threshold is random. Each value is multiplied by the mean threshold over the one "
            "drawn, so the mean, sd and quantiles hold that scatter too.",
        )
    if isinstance(model, NestedModel):
        yield Notice("remeshing", f"{model.why_nested()} The mesh shown is that at its mean.")
        if sampler.fields.krigings:
            text = "The measurements do not update the parameters that reshape the model."
            yield Notice("parameters_not_updated", text)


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
) -> tuple[list[Notice], list[Notice]]:
    """The assumptions, and the warnings, on what a small pf does not allow for."""
    pf = estimate.pf or (estimate.pf_interval[1] if estimate.pf_interval else estimate.pf)
    if pf is None or pf >= SMALL_PF or model.sampler.systematic.groups:
        return [], []
    if not all(map(_averages_out, variables)):
        text = "This small pf takes the means and the model to be exact."
        return [Notice("no_systematic_error", text, _REMEDY)], []
    text = (
        "This pf allows only for the soil's scatter from point to point, which averages out along "
        "a slide. Errors in the mean, the tests' calibration, the water level and the model do "
        f"not, and they usually govern a pf below {SMALL_PF:g}."
    )
    return [], [Notice("no_systematic_error", text, _REMEDY)]


def _averages_out(variable: Variable) -> bool:
    if variable.conditioned or variable.field is None:
        return variable.conditioned
    return min(variable.field.correlation().theta) < math.inf


def with_modes_joined(details: JsonTable, site: Site) -> JsonTable:
    """Each boundary's field has one share and one sensitivity. A replay shows its design point."""
    found: dict[str, Any] = dict(details)
    for name, expansion in expansions_of(site).items():
        for key in found.keys() & {"variance_shares", "sensitivity", "design_point"}:
            modes = [one for mode, one in found[key].items() if mode in expansion.variables]
            found[key] = {k: one for k, one in found[key].items() if k not in expansion.variables}
            if modes and key != "design_point":
                found[key][name] = math.hypot(*modes) if key == "sensitivity" else sum(modes)
    return found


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
