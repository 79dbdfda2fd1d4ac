"""Other models of a study, which take the same points and are cheaper or give gradients."""

from rfemkit.contracts.analysis import Analysis
from rfemkit.core.errors import InputError
from rfemkit.core.parts import Part
from rfemkit.core.roles import with_defaults
from rfemkit.evaluation.model import Model
from rfemkit.fields.mesh_transfer import CoarserSampler
from rfemkit.mesh.plane import Mesh
from rfemkit.study.inputs import StudyInputs, refines, with_settings
from rfemkit.study.method_choice import ON_ONE_MESH


def model_with_gradients(model: Model) -> Model | None:
    analysis = with_defaults(model.analysis, Analysis).stand_in(model.site)
    if analysis is None:
        return None
    return Model(model.site, model.field, analysis, sampler=model.sampler, variant="gradients")


def _coarse_mesh(study: StudyInputs, own: Mesh) -> Mesh | None:
    """With elements of twice the size of its `own`, if the geometry can be meshed so."""
    if (
        not isinstance(study.geometry, Part)
        or "element_size" not in type(study.geometry).model_fields
    ):
        return None
    given = study.geometry.arguments().get("element_size")
    size = given if isinstance(given, float | int) and not refines(study) else own.element_size
    settings = {"geometry.element_size": 2 * size, "method": ON_ONE_MESH}
    try:
        return with_settings(study, settings, StudyInputs).mesh()
    except InputError:
        return None


def coarse_model(model: Model, study: StudyInputs | None) -> Model | None:
    """None unless the mesh is much cheaper, and the analysis accepts it."""
    is_plane = model.site.mesh.dim == 2  # a solid's first mesh is already as coarse as will do
    mesh = _coarse_mesh(study, model.site.mesh) if study and is_plane else None
    if mesh is None or 2 * len(mesh) > len(model.site.mesh):
        return None
    try:
        sampler = CoarserSampler(model.sampler, mesh)
        coarse = Model(sampler.site, model.field, model.analysis, sampler=sampler, variant="coarse")
        coarse.analysis.prepare(coarse.site).check(sampler.mean_realisation())
    except InputError:  # as when a footing's edges miss the coarse nodes
        return None
    return coarse
