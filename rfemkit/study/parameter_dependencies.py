"""What depends on a study's random parameters, grouped by how each realisation evaluates it."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from rfemkit.contracts.analysis import Analysis
from rfemkit.contracts.property_groups import WATER, Place
from rfemkit.contracts.site import Water
from rfemkit.core.errors import InputError, at
from rfemkit.core.formulas import Formula
from rfemkit.core.nested import like, value_at
from rfemkit.core.parts import Part
from rfemkit.core.roles import implements
from rfemkit.study.inputs import StudyInputs, needs_ground, parameters_of, written_tables
from rfemkit.study.parameters import Parameters
from rfemkit.study.property import Property, model_factor_of
from rfemkit.study.settings import formulas_in, substituted
from rfemkit.study.stretching import Stretching, stretching_of
from rfemkit.study.tables import Period
from rfemkit.study.uncertain_part import correlation_matrix

Key: TypeAlias = tuple[Place, str]
"""A property, by its part's place and its own name."""

_NOT_STATISTICS = "field", "measurements", "bias"
_ALWAYS_FIXED = "method", "design", "period", "verification"


@dataclass(eq=False)
class ParameterDependencies:
    """Every formula that rests on a random parameter is in one of these attributes.

    Attributes
    ----------
    uses
        For the place of each such formula, the random parameters behind it.
    derived, biases
        The properties that are formulas, and those whose bias is one.
    statistics
        The table of each property whose distribution or trend has a formula.
    water, threshold
        The water's table, if it has one outside its properties; and the analysis's, if its
        threshold has one.
    model_factor
        The model factor, whether it is a formula or not.
    stretching
        How the mesh follows those in the geometry, if it can.
    remeshing_places
        The places of all the others. Each of their values needs a model of its own.
    common_threshold
        What the threshold is taken to be, for a value at the mean of 1, in every realisation.
    rebuilt_analysis
        The table of an analysis that needs no ground, which is built again for each draw.
    period
        It says which parameters are drawn anew each year.
    keeps_correlated
        Whether a parameter that nothing uses is drawn all the same, if it is correlated with one
        that is used. Cases that use different parameters then draw the same values.
    """

    analysis: Analysis | None = None
    parameters: Parameters = field(default_factory=lambda: Parameters({}))
    uses: dict[Place, list[str]] = field(default_factory=dict)
    derived: dict[Key, Formula] = field(default_factory=dict)
    biases: dict[Key, Formula] = field(default_factory=dict)
    statistics: dict[Key, Any] = field(default_factory=dict)
    water: Any = None
    threshold: Any = None
    model_factor: float | Property | Formula | None = None
    stretching: Stretching | None = None
    remeshing_places: list[Place] = field(default_factory=list)
    common_threshold: float | None = None
    rebuilt_analysis: Any = None
    period: Period | None = None
    keeps_correlated: bool = False

    @classmethod
    def of_analysis(cls, analysis: Analysis) -> "ParameterDependencies":
        """For a study without parameters."""
        return cls(analysis, model_factor=model_factor_of(analysis))

    def used_in(self, *starts: Place) -> list[str]:
        """The random parameters behind the formulas whose places start in one of these ways."""
        within = (own for p, own in self.uses.items() if any(p[: len(s)] == s for s in starts))
        used = set().union(*within)
        return [name for name in self.parameters.random if name in used]

    @property
    def variables(self) -> list[str]:
        """The random parameters that anything uses."""
        used, every = self.used_in(()), list(self.parameters.random)
        return self._with_correlated(used, every) if self.keeps_correlated else used

    @property
    def remeshing_parameters(self) -> list[str]:
        """The parameters that need a model for each value, and those correlated with them."""
        return self._with_correlated(self.used_in(*self.remeshing_places), self.variables)

    def _with_correlated(self, own: list[str], names: list[str]) -> list[str]:
        """Those of the `names` that are `own`, or are linked to them by correlations."""
        linked = correlation_matrix(self.parameters.as_part(names)) != 0
        chosen = np.array([name in own for name in names], bool)
        for _ in names:
            chosen = linked @ chosen
        return [name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen]

    @property
    def absolute(self) -> list[Place]:
        """The places of the formulas that are outside the tables of random properties."""
        tables = [(*owner, key) for owner, key in (*self.statistics, *self.biases)]
        return [p for p in self.uses if not any(p[: len(one)] == one for one in tables)]

    def is_relative(self, name: str) -> bool:
        """Whether a parameter only rescales random properties, by its ratio to its mean."""
        return name not in self.used_in(*self.absolute) and self.parameters.means[name] > 0

    @property
    def changes_mesh(self) -> bool:
        return any(place[0] not in ("field", "materials") for place in self.remeshing_places)


def dependencies_of(study: StudyInputs) -> ParameterDependencies:
    dependencies, written = ParameterDependencies.of_analysis(study.analysis), written_tables(study)
    dependencies.parameters = parameters = parameters_of(study)
    dependencies.period = study.period
    if not needs_ground(study):
        written = {key: written[key] for key in ("analysis", *_ALWAYS_FIXED) if key in written}
        dependencies.rebuilt_analysis = written.get("analysis")
    for place, formula in formulas_in(written):
        used = [] if place[0] == "parameters" else parameters.random_behind(formula.text)
        if used:
            dependencies.uses[place] = used
            with at(*place):
                if not _record(dependencies, study, place, formula):
                    dependencies.remeshing_places.append(place)
    if {place[0] for place in dependencies.remeshing_places} == {"geometry"}:
        dependencies.stretching = stretching_of(study, parameters)
        if dependencies.stretching:
            dependencies.remeshing_places.clear()
    if dependencies.threshold:
        dependencies.common_threshold = study.analysis.failure_threshold(1.0)
    return dependencies


def unused_parameters(study: StudyInputs) -> list[str]:
    parameters, written = parameters_of(study), dict(written_tables(study))
    pairs = (written.pop("parameters", None) or {}).get("correlations")
    used = parameters.behind([written, pairs])
    cases = [{**entry, "name": None} for entry in study.cases or ()]
    for _, formula in formulas_in([study.survived, study.failed, cases]):
        if formula.names <= parameters.means.keys():
            used |= parameters.behind(formula.text)
    return [name for name in parameters.means if name not in used]


def _record(
    found: ParameterDependencies, study: StudyInputs, place: Place, formula: Formula
) -> bool:
    """Record how one formula is evaluated. False if that cannot be done within one model."""
    if place[0] in _ALWAYS_FIXED:
        raise _must_be_fixed(found, place, formula)
    if place[0] == "analysis":
        return bool(found.rebuilt_analysis) or _record_in_analysis(found, study, place, formula)
    if place[0] not in ("materials", "water", "loads", "structures", "in_situ"):
        return False
    owner = place[:1] if place[0] in ("water", "in_situ") else place[:2]
    part, table = value_at(dict(study), owner), value_at(written_tables(study), owner)
    keys = _property_keys(part, place[len(owner) :])
    key, rest = ".".join(map(str, keys)), place[len(owner) + len(keys) :]
    given = part.properties().get(key)
    if isinstance(given, Property) and rest:
        if rest[0] == "bias" and given.bias is not None:
            if rest[1:]:
                raise _must_be_fixed(found, place, formula)
            found.biases[owner, key] = formula
        elif rest[0] == "characteristic":
            raise _must_be_fixed(found, place, formula)
        elif rest[0] in ("field", "measurements"):
            return False
        else:
            found.statistics[owner, key] = _statistics(given, value_at(table, keys), formula)
    elif isinstance(given, float) and not rest and isinstance(part, Part):
        found.derived[owner, key] = formula
    elif owner == WATER and given is None and not implements(part, Water, "mesh_request"):
        own = {k: table[k] for k in part.properties() & table.keys()}
        found.water = like(table, table | substituted(own, found.parameters.means))
    else:
        return False
    return True


def _property_keys(part: Any, within: Place) -> Place:
    """The keys that lead to a property in its part. One in an inner table has a dotted name."""
    starts = (within[:count] for count in range(1, len(within) + 1))
    return next((one for one in starts if ".".join(map(str, one)) in part.properties()), within[:1])


def _statistics(given: Property, table: Any, formula: Formula) -> dict[str, Any]:
    """A property's table, with only its distribution and its trend."""
    if given.measurements:
        raise InputError(
            f'"{formula.text}" is random, but this property has measurements, which would have to '
            "update it. Give a number here, and give the property a random bias.",
            code="unsupported",
        )
    left_out = [key for key in _NOT_STATISTICS if getattr(given, key) is not None]
    return like(table, {key: item for key, item in table.items() if key not in left_out})


def _record_in_analysis(
    found: ParameterDependencies, study: StudyInputs, place: Place, formula: Formula
) -> bool:
    if place[1] == "model_factor" and found.model_factor is not None:
        if place[2:]:
            raise _must_be_fixed(found, place, formula)
        found.model_factor = formula
        return True
    if place[1:] not in (("threshold",), ("safety_factor",)):
        return False
    if not (study.analysis.failure_threshold(1.0) or 0) > 0:
        raise InputError("a random threshold must be above zero. Give a number here.")
    table, means = written_tables(study)["analysis"], found.parameters.means
    found.threshold = like(table, {**substituted(table, means), str(place[1]): formula.text})
    return True


def _must_be_fixed(found: ParameterDependencies, place: Place, formula: Formula) -> InputError:
    remedy = "Use a fixed parameter"
    if place[0] not in _ALWAYS_FIXED and place[-1] != "characteristic":
        remedy += ", or make the whole factor a formula"
    fault = f"rests on {found.uses[place][0]}, which is random, and this must be fixed"
    return InputError(f'"{formula.text}" {fault}. {remedy}.', code="unsupported")
