"""The parts of a study, joined together and checked. `rfemkit.Study` adds the means to run it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from rfemkit.contracts.analysis import Analysis
from rfemkit.contracts.building import build, filled_by
from rfemkit.contracts.correlation import SQUARE
from rfemkit.contracts.geometry import Geometry, MeshRequest, drawing_of, motion_of
from rfemkit.contracts.method import Method
from rfemkit.contracts.property_groups import Place
from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.contracts.reader import Drawing
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site import Load, Material, Site, Structure, Water
from rfemkit.contracts.verification import DesignState, Verification
from rfemkit.core.dotted_keys import set_key
from rfemkit.core.errors import InputError, at
from rfemkit.core.input_files import relative_to, search_folders
from rfemkit.core.nested import holds, value_at
from rfemkit.core.parts import Flag, Part, building_at_once, is_waiting
from rfemkit.core.process import cleaning_up_on_sigterm
from rfemkit.core.roles import with_defaults
from rfemkit.core.strict_json import Json
from rfemkit.mesh.cells import require_plane
from rfemkit.mesh.plane import Mesh
from rfemkit.study.drawn_lines import check_same_drawing, is_drawn, with_drawn_lines
from rfemkit.study.in_situ import InSitu
from rfemkit.study.meshing import mesh_for_parts
from rfemkit.study.method_choice import AT_THE_MEAN, default_method, names_no_method, split_refine
from rfemkit.study.parameters import Parameters
from rfemkit.study.property import Property, drawn_properties, model_factor_of, random_properties
from rfemkit.study.settings import (
    as_table,
    describe,
    formulas_in,
    has_formulas,
    substituted,
    with_formulas,
)
from rfemkit.study.tables import Axis, Design, Period, Project, Settings

# The formulas of these are worked out in the studies that they make.
_SETTINGS = "sweep", "survived", "failed", "cases"
# What an analysis that needs no ground is given. No element of it has a material.
NO_GROUND = Site(Mesh.from_corners(SQUARE, np.arange(4)[None]), {})


class StudyInputs(Part):
    """A slope or other body, its random soil, and the way to find its probability of failure."""

    if TYPE_CHECKING:  # only a study that is never meshed may lack it
        geometry: Geometry
    else:
        geometry: Annotated[Geometry, filled_by("geometry")] | None = None
    materials: dict[str, Annotated[Material, filled_by("material")]] = Field(default_factory=dict)
    field: Annotated[FieldGenerator, filled_by("field")] | None = None
    water: Annotated[Water, filled_by("water")] | None = None
    loads: tuple[Annotated[Load, filled_by("load")], ...] = ()
    analysis: Annotated[Analysis, filled_by("analysis")]
    method: Annotated[Method, filled_by("method")] = AT_THE_MEAN  # type: ignore[assignment]
    sweep: tuple[Axis, ...] = ()
    parameters: dict[str, Any] | None = None
    survived: tuple[dict[str, Any], ...] | None = None
    failed: tuple[dict[str, Any], ...] | None = None
    design: Design | None = None
    structures: tuple[Annotated[Structure, filled_by("structure")], ...] | None = None
    in_situ: InSitu | None = None
    project: Project | None = None
    tension_cutoff: Flag = True
    bound_pore_pressure: Flag = True
    period: Period | None = None
    cases: tuple[dict[str, Any], ...] | None = None
    combine: Literal["any", "scenarios"] | None = None
    verification: Annotated[Verification, filled_by("verification")] | None = None

    # Where the files that the sweep names are looked for. Its points are built only when it runs.
    _sweep_folders: tuple[Path, ...] = PrivateAttr(default_factory=search_folders)
    # The parts hold numbers, with each parameter at its mean. These tables keep the formulas.
    _written: dict[str, Any] = PrivateAttr(default_factory=dict)
    # The drawing that gave some of the parts their lines.
    _drawn_from: Drawing | None = PrivateAttr(None)
    # The method's table as it was given, if it names no method or holds more than its class takes.
    _method_table: Any = PrivateAttr(None)
    # The value of method.refine, for a method whose class does not take that key.
    _refine: bool | None = PrivateAttr(None)
    # The design values, in a study that is one combination of a verification.
    _design: DesignState = PrivateAttr(default_factory=DesignState)

    def __init__(self, /, **arguments: Any) -> None:
        arguments = _with_analysis_of_cases(arguments)
        drawn = {k: one for k, one in arguments.items() if k != "geometry" and holds(one, is_drawn)}
        drawing = _drawing_in(arguments) if drawn else None
        lines = with_drawn_lines(drawn, drawing) if drawing else {}
        table = arguments.get("method", {})
        with at("method"):
            method, refine = (AT_THE_MEAN, None) if names_no_method(table) else split_refine(table)
        try:
            self._build(arguments | {"method": method} | lines)
        except InputError as error:
            refused = value_at(arguments, error.place)
            if drawing or error.code != "invalid_value" or not is_drawn(refused):
                raise
            message = "drawn needs a geometry with a drawing, such as a section with a file."
            raise error.reworded(f"{message} Give the points.") from None
        self._drawn_from, self._refine = drawing, refine
        if names_no_method(table):
            self._choose_method(table)
        if names_no_method(table) or refine is not None:
            self._method_table = table
        if scenarios := with_defaults(self.analysis, Analysis).scenarios():
            self._take_as_cases(scenarios)

    def _take_as_cases(self, scenarios: Mapping[str, Mapping[str, object]]) -> None:
        """They are not among the study's arguments, so they follow any change to its analysis."""
        if self.cases:
            message = f"the analysis makes a case of each of {', '.join(scenarios)}, so the study"
            remedy = "can have no others. Sweep them instead."
            raise InputError(f"{message} {remedy}", "cases", code="unsupported")
        share = 1 / len(scenarios)
        cases = tuple(
            {"name": name, "probability": share, **own} for name, own in scenarios.items()
        )
        vars(self).update(cases=cases, combine="scenarios")

    @model_validator(mode="after")
    def _check_ground(self) -> Self:
        for key in ("geometry", "materials") if needs_ground(self) and not self.cases else ():
            if not getattr(self, key):
                raise InputError("missing; it has no default, so give it.", key, code="missing_key")
        return self

    def _choose_method(self, options: Mapping[str, Any]) -> None:
        parameters = parameters_of(self)
        parts = [
            self.water,
            *self.materials.values(),
            *self.loads,
            *(self.structures or ()),
            self.in_situ,
        ]
        tables = [table for key, table in self._written.items() if key != "parameters"]
        is_random = bool(
            any(random_properties(part) for part in parts if part)
            or isinstance(model_factor_of(self.analysis), Property)
            or parameters.random_behind(tables)
            or (needs_ground(self) and motion_of(self.geometry))
        )
        with at("method"), building_at_once():
            table = substituted(dict(options), parameters.means)
            name = default_method(is_random, self.analysis)
            vars(self)["method"] = build("method", {"type": name, **table})

    def _build(self, arguments: dict[str, Any]) -> None:
        parts = {key: part for key, part in arguments.items() if key not in (*_SETTINGS, "project")}
        with building_at_once():
            if not (parts.get("parameters") or holds(parts, is_waiting)):
                try:
                    return super().__init__(**arguments)
                except InputError as error:
                    if error.code != "unexpected_formula":
                        raise
            written = {key: one for key, one in as_table(parts).items() if has_formulas(one)}
            numbers = _with_numbers(written, as_table(parts.get("parameters") or {}))
            try:
                super().__init__(**arguments | numbers)
            except InputError as error:
                formula = dict(formulas_in(written)).get(error.place)
                if formula is None or error.code == "unknown_key":
                    raise
                message = f'{error.message} That is the value of "{formula.text}".'
                raise error.reworded(message) from None
        self._written = {
            key: with_formulas(as_table(getattr(self, key)), one) for key, one in written.items()
        }

    def arguments(self) -> dict[str, Any]:
        """The arguments that this study was given. Those with formulas are tables."""
        found = super().arguments() | as_table(self._written)
        if self._method_table is not None:
            found["method"] = as_table(self._method_table)
        return {key: one for key, one in found.items() if key != "method" or one != {}}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StudyInputs):
            return NotImplemented
        own, others = ((dict(formulas_in(one._written)), one._refine) for one in (self, other))
        return super().__eq__(other) and own == others

    __hash__ = Part.__hash__

    @cleaning_up_on_sigterm()
    def mesh(self) -> Mesh:
        """Mesh the section. An array of element values follows `mesh.regions[material]`."""
        if not self.geometry:
            raise InputError("this study has none to mesh.", "geometry", code="missing_key")
        return mesh_of(self)


def _with_analysis_of_cases(arguments: dict[str, Any]) -> dict[str, Any]:
    """If every case has an analysis, the study needs none. The first stands in for it."""
    cases = arguments.get("cases")
    if "analysis" in arguments or not (cases and isinstance(cases, list | tuple)):
        return arguments
    if all(isinstance(one, Mapping) and "analysis" in one for one in cases):
        return {**arguments, "analysis": cases[0]["analysis"]}
    return arguments


def needs_ground(study: StudyInputs) -> bool:
    """If not, as for a formula, any ground that the study describes plays no part."""
    return with_defaults(study.analysis, Analysis).needs_ground


class Meshing(NamedTuple):
    """What a study's mesh must suit, beyond the study itself.

    Attributes
    ----------
    shortest
        It is made as if no theta were longer than this.
    beside
        Other cases, which are to share it.
    as_section
        Whether a solid is left as its coarse section, and is not extruded.
    """

    shortest: float = math.inf
    beside: Sequence[StudyInputs] = ()
    as_section: bool = False


ALONE = Meshing()


def mesh_of(study: StudyInputs, widening: int = 0, meshing: Meshing = ALONE) -> Mesh:
    """The study's mesh.

    Values that are given element by element may fit the geometry's own mesh, which is then kept.
    """
    parts, loads, thetas = parts_to_mesh(study), [*study.loads], dict[str, float]()
    for index, other in enumerate(meshing.beside):
        known = [describe(one) for one in parts.values()]
        new = {at_: one for at_, one in parts_to_mesh(other).items() if describe(one) not in known}
        parts |= {("cases", f"other {index + 1}", *place): one for place, one in new.items()}
        loads += [other.loads[int(place[1])] for place in new if place[0] == "loads"]
    for one in study, *meshing.beside:
        for name, theta in thetas_of(one, meshing.shortest).items():
            thetas[name] = min(thetas.get(name, theta), theta)
    along = min([meshing.shortest, *thetas_along(study, *meshing.beside)])
    asked = MeshRequest(
        materials=list(study.materials), thetas=thetas, widening=widening, theta_along=along
    )
    if counts := element_counts(study):
        own = mesh_for_parts(study.geometry, loads, parts, asked)
        if all(len(own.regions.get(name, own.cells)) == count for name, count in counts.items()):
            return own
    asked = replace(asked, refines=refines(study))
    return mesh_for_parts(study.geometry, loads, parts, asked, meshing.as_section)


def parts_to_mesh(study: StudyInputs) -> dict[Place, object]:
    parts: dict[Place, object] = {("water",): study.water, ("analysis",): study.analysis}
    parts |= {("loads", index): load for index, load in enumerate(study.loads)}
    parts |= {("structures", index): one for index, one in enumerate(study.structures or ())}
    return parts | (study.in_situ.waters() if study.in_situ else {})


def thetas_along(*studies: StudyInputs) -> list[float]:
    """theta along z, of each field of the soil and each boundary in which that is finite."""
    found = [field.correlation().scales(3)[2] for one in studies for _, field in _fields_of(one)]
    found += [motion.theta_along for one in studies if (motion := motion_of(one.geometry))]
    return [float(theta) for theta in found if theta < math.inf]


def thetas_of(study: StudyInputs, shortest: float) -> dict[str, float]:
    """The least of `shortest` and of the thetas in each material that has a field, if finite."""
    found: dict[str, float] = {}
    for name, field in _fields_of(study):
        found[name] = min(found.get(name, shortest), *field.correlation().theta[:2])
    return {name: float(theta) for name, theta in found.items() if theta < math.inf}


def _fields_of(study: StudyInputs) -> Iterator[tuple[str, FieldGenerator]]:
    """The field of each of the soil's properties that has one, after its material's name."""
    for name, material in study.materials.items():
        for given in drawn_properties(material).values():
            if field := given.field or study.field:
                yield name, field


def element_counts(study: StudyInputs) -> dict[str, int]:
    """The length of the arrays of each material that has values element by element."""
    return {
        name: len(given)
        for name, material in study.materials.items()
        for given in material.properties().values()
        if isinstance(given, np.ndarray)
    }


def _drawing_in(arguments: Mapping[str, Any]) -> Drawing | None:
    if "geometry" not in arguments:
        return None
    parameters = as_table(arguments.get("parameters") or {})
    table = _with_numbers({"geometry": as_table(arguments["geometry"])}, parameters)["geometry"]
    with at("geometry"):
        return drawing_of(build("geometry", table))


def _with_numbers(written: Mapping[str, Any], table: object) -> dict[str, Any]:
    """The tables that have formulas, with each parameter of the `table` at its mean."""
    with at("parameters"):
        parameters = Parameters(table)
    return substituted(written, parameters.means) | {"parameters": parameters.table or None}


def written_tables(study: StudyInputs) -> Mapping[str, Any]:
    """Those of a study's tables that have formulas, by their keys."""
    return study._written


def parameters_of(study: StudyInputs) -> Parameters:
    return Parameters(study._written.get("parameters") or as_table(study.parameters or {}))


def describe_study(study: StudyInputs) -> dict[str, Json]:
    """As `describe`, with formulas and the names of files as they were written."""
    described = describe(study, [*reversed(study._sweep_folders), Path()])  # the file's own first
    return with_refine(with_formulas(described, study._written), study)


def refines(study: StudyInputs) -> bool:
    """Whether the study's figures are to be corrected for the mesh."""
    return getattr(study.method, "refine", True) if study._refine is None else study._refine


def with_refine(tables: dict[str, Any], study: StudyInputs) -> dict[str, Any]:
    """A description of the study in which the method has `refine`, whatever its class."""
    return tables | {"method": {**tables["method"], "refine": refines(study)}}


AnyStudy = TypeVar("AnyStudy", bound=StudyInputs)


def site_of(study: StudyInputs, mesh: Mesh | None = None) -> Site:
    """The study's site with its parameters at their means, on its own mesh or on another."""
    if not needs_ground(study):
        return NO_GROUND
    if study.structures and not with_defaults(study.analysis, Analysis).takes_structures:
        kind = installed().name_of(type(study.analysis))
        message = f"the analysis {kind} would pass over them. Remove them, or use one of collapse."
        raise InputError(message, "structures", code="unsupported")
    mesh, structures = study.mesh() if mesh is None else mesh, study.structures or ()
    parts = study.materials, study.water, study.loads, structures, study.in_situ
    keys = study.tension_cutoff, study.bound_pore_pressure
    return Site(mesh, *parts, *keys, study._design, motion_of(study.geometry))


def check_takes_solids(site: Site, analysis: Analysis) -> None:
    """In a solid, refuse an analysis or a load that works only in the plane."""
    parts: dict[Place, Any] = {("analysis",): with_defaults(analysis, Analysis)}
    parts |= {("loads", i): with_defaults(load, Load) for i, load in enumerate(site.loads)}
    for (place, part), given in zip(parts.items(), [analysis, *site.loads], strict=True):
        if not part.takes_solids:
            with at(*place):
                require_plane(site.mesh.dim, installed().name_of(type(given)))


def with_settings(study: StudyInputs, settings: Settings, kind: type[AnyStudy]) -> AnyStudy:
    """A study of this class, with some dotted keys replaced or created."""
    tables = as_table(study)
    for key, value in settings.items():
        set_key(tables, key, as_table(value))
    changed = kind(**tables)
    if study._drawn_from and not changed._drawn_from:
        with at("geometry"):
            check_same_drawing(study._drawn_from, drawing_of(changed.geometry))
        changed._drawn_from = study._drawn_from
    folders = study._sweep_folders
    if any(key.partition(".")[0] in _SETTINGS for key in settings):
        folders = changed._sweep_folders + folders
    changed._sweep_folders, changed._design = tuple(dict.fromkeys(folders)), study._design
    return changed


def with_design_values(study: StudyInputs, design: DesignState) -> StudyInputs:
    changed = study.model_copy()
    changed._design = design
    return changed


def study_at(study: StudyInputs, settings: Settings) -> StudyInputs:
    """The study with some settings, such as those of one point of its sweep, and no sweep."""
    with relative_to(*study._sweep_folders):
        return with_settings(study, {**settings, "sweep": []}, StudyInputs) if settings else study
