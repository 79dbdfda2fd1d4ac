"""What a reader must know about a model, whatever its outcomes are."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rfemkit.contracts.analysis import PreparedAnalysis
from rfemkit.contracts.correlation import FieldSupports
from rfemkit.contracts.property_groups import has_own_tension
from rfemkit.contracts.randomness import LinearMap
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site import Material, Structure
from rfemkit.core.arrays import Floats
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.notices import Notice, as_notices
from rfemkit.core.process import one_thread
from rfemkit.core.roles import with_defaults
from rfemkit.diagnostics.systematic_notices import systematic_assumptions
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.window_model import WindowModel
from rfemkit.fields.covariance_check import variance_ratios
from rfemkit.fields.observations import misplaced_soundings
from rfemkit.fields.sampler import Sampler
from rfemkit.site_data.measurements import readings_of
from rfemkit.study.inputs import StudyInputs, refines
from rfemkit.study.property import drawn_properties

CONVENTIONS = Notice(
    "field_conventions",
    "theta is the scale of fluctuation of the underlying Gaussian field. Mean and cov are point "
    "statistics; elements take local averages of the Gaussian field.",
)
EXACT = Notice("no_mesh_error", "The values do not depend on a mesh.")
LARGEST_ELEMENT = 0.5  # in units of theta
_VARIANCE_LIMITS = ("single elements", 0.9, 1.1), ("patches of elements", 0.75, 1.6)


def that_apply(notices: Iterable[str], halvings: int) -> list[Notice]:
    """Each notice once. After some `halvings` of the elements, none that is of one mesh only."""
    return [one for one in as_notices(notices) if not (halvings and one.one_mesh_only)]


def needs_finer_meshes(study: StudyInputs, model: Model) -> bool:
    return refines(study) and with_defaults(model.prepared, PreparedAnalysis).depends_on_mesh


def assumptions_of(model: Model) -> list[Notice]:
    sampler, prepared = model.sampler, with_defaults(model.prepared, PreparedAnalysis)
    found = [*as_notices(prepared.assumptions), *([] if prepared.depends_on_mesh else [EXACT])]
    found += [*as_notices(model.site.mesh.notes, "mesh"), *sampler.assumptions]
    found += model.strip.assumptions() if isinstance(model, WindowModel) else []
    found += _assumptions_of_parts(model)
    in_soil = [s.variable for s in sampler.properties if s.elements is not None]
    if homogeneous := [variable.name for variable in in_soil if variable.field is None]:
        text = "With no field, each of these is one random variable, the same throughout its"
        found.append(Notice("no_field", f"{text} material: {', '.join(homogeneous)}."))
    if len(homogeneous) < len(in_soil):
        found.append(CONVENTIONS)
    if (sampler.correlation != np.eye(len(sampler.properties))).any():
        text = "Cross-correlation is between the underlying Gaussian variables."
        found.append(Notice("cross_correlation", text))
    return [*found, *systematic_assumptions(model)]


def _assumptions_of_parts(model: Model) -> list[Notice]:
    """What several materials or structures say is said once, after all their names."""
    names: dict[Notice, list[str]] = {}
    for name, material in model.site.materials.items():
        own = with_defaults(material, Material).assumptions()
        for notice in as_notices([*own, *_on_tension(model, material)]):
            names.setdefault(notice, []).append(name)
    for index, structure in enumerate(model.site.structures):
        for notice in as_notices(with_defaults(structure, Structure).assumptions()):
            names.setdefault(notice, []).append(f"structures.{index}")
    return [notice.at(", ".join(own)) for notice, own in names.items()]


def _on_tension(model: Model, material: Material) -> list[Notice]:
    """Only an analysis of strength has a solver, and so is affected by a cut-off."""
    if not hasattr(model.analysis, "solver") or has_own_tension(material):
        return []
    if model.site.tension_cutoff:
        return [Notice("tension_cutoff", "it carries no tension, and cracks instead.")]
    text = "there is no tension cut-off, so the soil carries tension and does not crack."
    return [Notice("no_tension_cutoff", text)]


def warnings_of(model: Model, halvings: int = 0) -> list[Notice]:
    has_mesh_error = with_defaults(model.prepared, PreparedAnalysis).depends_on_mesh
    return [
        *as_notices(installed().broken, "broken_plugin"),
        *_unused_field(model),
        *_generator_warnings(model),
        *_measurement_warnings(
            model.strip.sampler if isinstance(model, WindowModel) else model.sampler
        ),
        *(_coarse_element_warnings(model, LARGEST_ELEMENT * 2**halvings) if has_mesh_error else ()),
    ]


def _coarse_element_warnings(model: Model, largest: float) -> Iterator[Notice]:
    """There is one for each theta, however many properties have it."""
    by_theta: dict[float, dict[str, float]] = {}
    mesh = model.site.mesh
    for one in model.sampler.properties:
        if (field := one.variable.field) is None:
            continue
        correlation = field.correlation()
        extent = np.ptp(correlation.to_axes(mesh.corners[one.elements]), axis=1)
        thetas = correlation.scales(mesh.dim)
        ratio = np.average(extent, axis=0, weights=mesh.measures[one.elements]) / thetas
        ratio = ratio[:2] if isinstance(model, WindowModel) else ratio  # its slides set its slices
        if ratio.max() > largest * 1.001:
            by_theta.setdefault(thetas[ratio.argmax()], {})[one.variable.name] = ratio.max()
    for theta, ratios in by_theta.items():
        yield Notice(
            "coarse_elements",
            f"The elements are {max(ratios.values()):.2g} times theta ({theta:.3g}) for "
            f"{', '.join(ratios)}, so they average away weak zones that a mechanism would follow.",
            f"Use elements of {largest * theta:.3g} or less.",
        )


def _measurement_warnings(sampler: Sampler) -> Iterator[Notice]:
    properties = sampler.properties
    for read in (readings_of(one.measurements) for one in properties if one.measurements):
        yield from as_notices(read.warnings, "measurements")
        yield from misplaced_soundings(read, sampler.site.mesh)
    for kriging, _ in sampler.fields.krigings:
        if (misfit := kriging.misfit()) > 1.5 + 4 * np.sqrt(2 / len(kriging.points)):
            names = ", ".join(properties[i].variable.name for i in kriging.members)
            yield Notice(
                "measurement_misfit",
                f"The measurements scatter {np.sqrt(misfit):.2g} times as much as the model of "
                f"{names} allows, so it is surer of itself than it should be.",
                "Check its relative_error, cov and theta with `rfemkit fit`.",
            )


def _unused_field(model: Model) -> list[Notice]:
    own_fields = {
        join_key("materials", name, key, "field"): given.field
        for name, material in model.site.materials.items()
        for key, given in drawn_properties(material).items()
    }
    if (
        model.field is None
        or not model.site.materials
        or any(field is None for field in own_fields.values())
    ):
        return []
    if own_fields:
        cause = "every random property of the soil has its own"
        remedy = f"To change theta, set or sweep {' and '.join(f'{k}.theta' for k in own_fields)}."
    else:
        cause = "no property of the soil is random"
        remedy = "Give one a distribution, or remove the field."
    return [Notice("unused_field", f"The study's field is not used, as {cause}.", remedy)]


def _generator_warnings(model: Model) -> Iterator[Notice]:
    tested = set()
    for one in model.sampler.properties:
        field, name = one.variable.field, one.variable.name
        if field is None or id(one.linear_map) in tested:
            continue
        tested.add(id(one.linear_map))
        if own := with_defaults(one.linear_map, LinearMap).warnings():
            yield from as_notices(own, where=f"The field of {name}")
        else:
            cells = FieldSupports(model.site.mesh.corners[one.elements])
            with one_thread():
                ratios = variance_ratios(one.linear_map, field.correlation(), cells)
            yield from _variance_warning(installed().name_of(type(field)), name, ratios)


def _variance_warning(generator: str, name: str, ratios: Sequence[Floats]) -> list[Notice]:
    for (what, low, high), ratio in zip(_VARIANCE_LIMITS, map(np.mean, ratios), strict=True):
        if not low < ratio < high:
            text = (
                f"The generator {generator} gives {what} of {name} {ratio:.0%} of the variance "
                "that its correlation function implies, so pf is not that of the soil described."
            )
            return [Notice("generator_variance", text, 'Use type = "exact".')]
    return []
