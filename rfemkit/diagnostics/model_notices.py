"""What a reader must know about a model and its outcomes before trusting its figures."""

from collections.abc import Iterable

import numpy as np

from rfemkit.contracts.analysis import PreparedAnalysis
from rfemkit.contracts.correlation import FieldSupports
from rfemkit.contracts.property_groups import has_own_tension
from rfemkit.contracts.randomness import LinearMap
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site import Material, Structure
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.notices import Notice, as_notices
from rfemkit.core.outcome import Sliver, Status
from rfemkit.core.process import one_thread
from rfemkit.core.roles import implements, with_defaults
from rfemkit.diagnostics.systematic_notices import systematic_assumptions
from rfemkit.evaluation.critical_time import late_warnings
from rfemkit.evaluation.limit_state import ModelLimitState
from rfemkit.evaluation.model import Model
from rfemkit.fields.covariance_check import variance_ratios
from rfemkit.fields.observations import misplaced_soundings
from rfemkit.mesh.plane import Mesh
from rfemkit.site_data.measurements import readings_of
from rfemkit.study.property import drawn_properties

CONVENTIONS = (
    "theta is the scale of fluctuation of the underlying Gaussian field. Mean and cov are point "
    "statistics; elements take local averages of the Gaussian field."
)
LARGEST_ELEMENT = 0.5  # in units of theta
MOST_SLIVERS = 3
SIDE_SHARE = 0.05  # of the failures
_VARIANCE_LIMITS = ("single elements", 0.9, 1.1), ("patches of elements", 0.75, 1.6)
_AT_MEAN = {
    Status.NO_COLLAPSE: "the body does not collapse at any factor",
    Status.NEVER_STANDS: "the body stands at no factor",
    Status.UNRESOLVED: "the analysis reached no verdict",
}
_OF_A_PROP = {
    (Status.NO_COLLAPSE, 0.0): "the soil stands unaided",
    (Status.NEVER_STANDS, np.inf): "the ground fails, however hard the wall is held",
}


def assumptions_of(model: Model) -> list[str]:
    found = [
        *with_defaults(model.prepared, PreparedAnalysis).assumptions,
        *model.site.mesh.notes,
        *model.sampler.notes,
    ]
    by_sentence: dict[str, list[str]] = {}
    for name, material in model.site.materials.items():
        for sentence in with_defaults(material, Material).assumptions():
            by_sentence.setdefault(sentence, []).append(name)
        if sentence := _on_tension(model, material):
            by_sentence.setdefault(sentence, []).append(name)
    for index, structure in enumerate(model.site.structures):
        for sentence in with_defaults(structure, Structure).assumptions():
            by_sentence.setdefault(sentence, []).append(f"structures.{index}")
    found += [
        n for one, names in by_sentence.items() for n in as_notices([one], where=", ".join(names))
    ]
    sampler = model.sampler
    in_soil = [s.variable for s in sampler.properties if s.elements is not None]
    if uniform := [variable.name for variable in in_soil if variable.field is None]:
        found.append(
            f"With no field, each of these is one random variable, the same throughout its "
            f"material: {', '.join(uniform)}."
        )
    if len(uniform) < len(in_soil):
        found.append(CONVENTIONS)
    if (sampler.correlation != np.eye(len(sampler.properties))).any():
        found.append("Cross-correlation is between the underlying Gaussian variables.")
    return [*found, *systematic_assumptions(model)]


def _on_tension(model: Model, material: Material) -> str:
    """Only an analysis of strength has a solver, and so takes any notice."""
    if not hasattr(model.analysis, "solver") or has_own_tension(material):
        return ""
    if model.site.tension_cutoff:
        return "it carries no tension, and cracks instead."
    return "there is no tension cut-off, so the soil carries tension and does not crack."


def that_apply(sentences: Iterable[str], halvings: int) -> list[Notice]:
    """After some `halvings` of the elements, the mesh's error has been corrected for."""
    return [one for one in as_notices(sentences) if not (halvings and one.one_mesh_only)]


def warnings_of(model: Model, halvings: int = 0) -> list[str]:
    found = [*installed().broken, *_unused_field(model), *_generator_warnings(model)]
    found += _measurement_warnings(model)
    for kriging, _ in model.sampler.fields.krigings:
        if (misfit := kriging.misfit()) > 1.5 + 4 * np.sqrt(2 / len(kriging.points)):
            names = ", ".join(model.sampler.properties[i].variable.name for i in kriging.members)
            found.append(
                f"The measurements scatter {np.sqrt(misfit):.2g} times as much as the model of "
                f"{names} allows, so it is surer of itself than it should be. Check its "
                "relative_error, cov and theta with `rfemkit fit`."
            )
    return found + _coarse_element_warnings(model, LARGEST_ELEMENT * 2**halvings)


def _coarse_element_warnings(model: Model, largest: float) -> list[str]:
    """There is one for each theta, however many properties have it."""
    by_theta: dict[float, dict[str, float]] = {}
    for one in model.sampler.properties:
        field, elements = one.variable.field, one.elements
        if field is None or elements is None:
            continue
        correlation, mesh = field.correlation(), model.site.mesh
        extent = np.ptp(correlation.to_axes(mesh.polygons[elements]), axis=1)
        ratio = np.average(extent, axis=0, weights=mesh.areas[elements]) / correlation.theta
        if ratio.max() > largest * 1.001:
            theta = correlation.theta[ratio.argmax()]
            by_theta.setdefault(theta, {})[one.variable.name] = ratio.max()
    return [
        f"The elements are {max(ratios.values()):.2g} times theta ({theta:.3g}) for "
        f"{', '.join(ratios)}, so they average away weak zones that a mechanism would follow. Use "
        f"elements of {largest * theta:.3g} or less."
        for theta, ratios in by_theta.items()
    ]


def _measurement_warnings(model: Model) -> list[str]:
    found: list[str] = []
    for one in model.sampler.properties:
        if not one.measurements:
            continue
        read = readings_of(one.measurements)
        found += [*read.warnings, *misplaced_soundings(read, model.site.mesh)]
    return list(dict.fromkeys(found))


def _unused_field(model: Model) -> list[str]:
    own_fields = {
        join_key("materials", name, key, "field"): given.field
        for name, material in model.site.materials.items()
        for key, given in drawn_properties(material).items()
    }
    if model.field is None or any(field is None for field in own_fields.values()):
        return []
    if not own_fields:
        return [
            "The study's field is not used, as no property of the soil is random. Give one a "
            "distribution, or remove the field."
        ]
    return [
        "The study's field is not used, as every random property of the soil has its own. To "
        f"change theta, set or sweep {' and '.join(f'{key}.theta' for key in own_fields)}."
    ]


def _generator_warnings(model: Model) -> list[str]:
    found: list[str] = []
    tested = set()
    for one in model.sampler.properties:
        field = one.variable.field
        if field is None or id(one.linear_map) in tested:
            continue
        tested.add(id(one.linear_map))
        if own := with_defaults(one.linear_map, LinearMap).warnings():
            found += as_notices(own, where=f"The field of {one.variable.name}")
            continue
        cells = FieldSupports(model.site.mesh.polygons[one.elements])
        with one_thread():
            ratios = variance_ratios(one.linear_map, field.correlation(), cells)
        for (what, low, high), ratio in zip(_VARIANCE_LIMITS, map(np.mean, ratios), strict=True):
            if not low < ratio < high:
                found.append(
                    f"The generator {installed().name_of(type(field))} gives {what} of "
                    f"{one.variable.name} {ratio:.0%} of the variance that its correlation "
                    'function implies, so pf is not that of the soil described. Use type = "exact".'
                )
                break
    return found


def outcome_warnings(model: Model, limit_state: ModelLimitState) -> list[str]:
    at_mean, total = limit_state.on_mesh, limit_state.statuses.total()
    found = []
    if at_mean.status in _AT_MEAN:
        said = _OF_A_PROP.get((at_mean.status, at_mean.value), _AT_MEAN[at_mean.status])
        reason = f", because {at_mean.reason.rstrip('.')}" if at_mean.reason else ""
        found.append(f"With mean properties {said}{reason}.")
    late = limit_state.failures_by_time
    found += [*_side_warnings(model.site.mesh, limit_state), *_sliver_warnings(limit_state)]
    found += late_warnings(late[True], late.total())
    if implements(model.prepared, PreparedAnalysis, "review"):
        mean = model.mean_realisation()
        with one_thread():
            found += model.prepared.review(mean, at_mean, np.array(limit_state.failed_areas))
    if limit_state.reasons:
        reason = limit_state.reasons.most_common(1)[0][0]
        found.append(
            f"{limit_state.reasons.total()} of {total} analyses reached no verdict, for instance "
            f"because {reason or 'of a fault that the analysis did not name'}."
        )
    if count := limit_state.statuses[Status.IMPOSSIBLE]:
        found.append(
            f"{count} of {total} draws of the parameters make no valid study. They have the status "
            f"impossible, and count as unresolved. For instance, {limit_state.impossible} To rule "
            "them out, use a distribution with bounds, or min and max in the formula."
        )
    if missing := limit_state.missing_gradients:
        names = dict.fromkeys(name for group in missing for name in group)
        found.append(
            f"In {missing.total()} of {total} analyses there was no gradient by "
            f"{', '.join(names)}. Influence maps and variance shares need every gradient, so they "
            "leave those analyses out."
        )
    found += [
        f"{name} left its valid range in {counts['realisations']} of {total} realisations, and was "
        f"clipped to it ({counts['values']} element values)."
        for name, counts in limit_state.clipped.items()
    ]
    return found


def of_pasts(model: Model, limit_state: ModelLimitState) -> tuple[list[str], list[str]]:
    """The assumptions, and the warnings, on the conditions that the ground survived."""
    assumptions, warnings = list[str](), list[str]()
    known = outcome_warnings(model, limit_state) if limit_state.asked_pasts else []
    for index, (own, past) in enumerate(
        zip(model.pasts, limit_state.asked_pasts or (), strict=False)
    ):
        assumptions.append(
            f"pf is given that the same ground stood under survived.{index}"
            f"{', with structures in place' * bool(own.site.structures)}. There the value at "
            f"mean properties is {past.at_mean.value:.4g}, and it failed "
            f"{'below' if past.fails_below else 'above'} {past.threshold:.4g}."
        )
        new = [one for one in outcome_warnings(own, past) if one not in known]
        warnings += as_notices(new, where=f"Under survived.{index}")
    return assumptions, warnings


def distinct_slivers(limit_state: ModelLimitState) -> list[Sliver]:
    """The first few that were set aside at different places, starting from the mean's."""
    kept: list[Sliver] = []
    for one in (*limit_state.on_mesh.slivers, *limit_state.slivers):
        apart = (np.hypot(one.x - o.x, one.y - o.y) > 5 * np.sqrt(one.area + o.area) for o in kept)
        if len(kept) < MOST_SLIVERS and all(apart):
            kept.append(one)
    return kept


def _sliver_warnings(limit_state: ModelLimitState) -> list[str]:
    if not (slivers := distinct_slivers(limit_state)):
        return []
    places = "; ".join(
        f"at ({one.x:.4g}, {one.y:.4g}), of area {one.area:.2g}, with a value of {one.value:.2g}"
        for one in slivers
    )
    count, total = limit_state.with_slivers, limit_state.statuses.total()
    often = f" That happened in {count} of {total} analyses." if count and total > 1 else ""
    return [
        f"A sliver of soil, far smaller than anything drawn, was set aside: {places}.{often} The "
        "figures are those of the rest. The ground there may ravel, so protect it if that matters."
    ]


def _side_warnings(mesh: Mesh, limit_state: ModelLimitState) -> list[str]:
    slide, counts = limit_state.at_mean.slide, limit_state.failures_by_side
    was_settled = mesh.drawn_span == (mesh.points[:, 0].min(), mesh.points[:, 0].max())
    if slide and slide.reaches_side and not was_settled:
        when = "With mean properties"
    elif counts[True] > SIDE_SHARE * counts.total():
        when = f"In {counts[True]} of {counts.total()} failures"
    else:
        return []
    return [
        f"{when} the mechanism reaches a side boundary, which then shapes the result. Unless that "
        "side is a real wall or a line of symmetry, widen the section."
    ]
