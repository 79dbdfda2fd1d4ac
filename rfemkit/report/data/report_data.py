"""What a report shows of a finished run, worked out from its model and kept as plain records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from rfemkit.contracts.limit_state import HomogeneousSoil, Point, RefinedPoint
from rfemkit.contracts.method import Risk
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.evaluation.model import Model, SolvedRealisation
from rfemkit.fields.covariance_check import CovarianceCheck, covariance_check
from rfemkit.fields.sampler import Sampler
from rfemkit.mesh.plane import Mesh
from rfemkit.report.data.input_table import InputTable, input_table
from rfemkit.report.data.next_sounding import Candidates, NextSounding, rank_soundings
from rfemkit.report.data.section_view import SectionView, section_view
from rfemkit.report.data.sounding_profiles import MeasuredProfile, measured_profile
from rfemkit.study.property import DerivedProperty
from rfemkit.study.supplied import Supplied
from rfemkit.workflows.replay import FinishedRun

MOST_PROPERTIES, MOST_COVARIANCES, MOST_SOUNDINGS = 3, 4, 5
MOST_PROFILES, MOST_SWEPT = 12, 6


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A realisation to draw, with its caption and the names of the properties worth drawing."""

    caption: str
    solved: SolvedRealisation
    shown: Sequence[str]


@dataclass(frozen=True, eq=False)
class RiskMaps:
    """Where each random soil property matters, and what the method found of the failures."""

    mesh: Mesh
    influence: Mapping[str, Floats]
    risk: Risk | None


@dataclass(frozen=True, eq=False)
class ReportData:
    """All that the report of one run shows, beside its findings."""

    inputs: InputTable
    section: SectionView
    profiles: Sequence[MeasuredProfile]
    realisations: Sequence[Exhibit]
    risk_maps: RiskMaps
    soundings: Sequence[NextSounding]
    covariances: Sequence[CovarianceCheck]


@dataclass(frozen=True, eq=False)
class SweepReportData:
    """The inputs and section of a sweep's first point, and a realisation of some points."""

    inputs: InputTable
    section: SectionView
    profiles: Sequence[MeasuredProfile]
    realisations: Mapping[int, Exhibit]


def sweep_report_data(runs: Sequence[FinishedRun]) -> SweepReportData:
    """The points that are shown are spread evenly, and each is solved once more."""
    built = {i: _with_model(runs[i]) for i in _spread(len(runs), MOST_SWEPT)}
    first = built[0].model()
    section = section_view(first.sampler)
    realisations = {index: exhibit(run, *run.example()) for index, run in built.items()}
    return SweepReportData(input_table(first), section, _profiles(first, section), realisations)


def _with_model(run: FinishedRun) -> FinishedRun:
    """A run that builds its model only once."""
    return replace(run, model=cache(run.model))


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _profiles(model: Model, section: SectionView) -> list[MeasuredProfile]:
    chosen = _spread(len(section.measured), MOST_PROFILES)
    return [measured_profile(model.sampler, section.measured[index]) for index in chosen]


def report_data_of(run: FinishedRun) -> ReportData:
    """This solves one or two realisations again."""
    run = _with_model(run)
    model, findings, example = run.model(), run.findings, run.estimate.example
    sampler, maps = model.sampler, risk_maps(run)
    realisations = [
        exhibit(run, caption, run.solved_at(model, point))
        for caption, point in _telling_points(run, sampler)
    ]
    can_advise = sampler.fields.krigings and maps.influence and findings.sd
    soundings = next_soundings(run, Candidates())[:MOST_SOUNDINGS] if can_advise else []
    names = [one.variable.name for one in sampler.properties if one.variable.field]
    drew_fields = example and not isinstance(example[1], HomogeneousSoil | RefinedPoint)
    checks = [covariance_check(sampler, name) for name in names[:MOST_COVARIANCES] if drew_fields]
    section = section_view(sampler)
    profiles = _profiles(model, section)
    return ReportData(input_table(model), section, profiles, realisations, maps, soundings, checks)


def exhibit(run: FinishedRun, caption: str, solved: SolvedRealisation) -> Exhibit:
    """The random properties that matter most; or with none, a strength or the conductivity."""
    run = _with_model(run)
    keys = _by_importance(run)
    known = solved.properties
    usual = ["cohesion", "conductivity"][:: -1 if run.findings.slide is None else 1]
    usual += [name for name in known if name != "unit_weight"]
    telling = [name for name in usual if name in known and np.nan_to_num(known[name]).any()]
    keys += [name for name in _also_varying(run.model().sampler) if name in known]
    fixed = next(iter(telling or known))
    is_uncorrected = solved.outcome.on_mesh is None and len(solved.mesh) == run.findings.elements
    if run.findings.levels and is_uncorrected:
        caption += ", on the study's mesh"
    return Exhibit(caption, solved, list(dict.fromkeys(keys))[:MOST_PROPERTIES] or [fixed])


def _by_importance(run: FinishedRun) -> list[str]:
    """The soil's random properties, by their share of the variance if the method gave that."""
    shares, totals = run.findings.details.get("variance_shares"), dict[str, float]()
    for one in run.model().sampler.properties:
        if one.elements is not None:
            share = shares.get(one.variable.name) if isinstance(shares, Mapping) else None
            totals[one.key] = totals.get(one.key, 0) + (share if isinstance(share, float) else 0)
    return sorted(totals, key=lambda key: -totals[key])


def _also_varying(sampler: Sampler) -> list[str]:
    """The properties that follow random parameters, or were given as grids or functions."""
    return [
        key
        for group in sampler.groups.values()
        for key, given in group.part.properties().items()
        if group.elements is not None and isinstance(given, DerivedProperty | Supplied)
    ]


def risk_maps(run: FinishedRun) -> RiskMaps:
    return RiskMaps(run.model().site.mesh, influence_maps(run), run.estimate.risk)


def influence_maps(run: FinishedRun) -> dict[str, Floats]:
    """For each random soil property, the mean gradient per unit area. Empty without gradients."""
    risk, found = run.estimate.risk, dict[str, Floats]()
    if risk is None or risk.gradient is None:
        return found
    model = run.model()
    areas = model.site.mesh.areas
    for one, gradient in zip(model.sampler.properties, risk.gradient, strict=True):
        if one.elements is not None:
            found.setdefault(one.key, 0 * areas)[one.elements] = gradient / areas[one.elements]
    return found


def next_soundings(run: FinishedRun, candidates: Candidates) -> list[NextSounding]:
    risk, sd = run.estimate.risk, run.findings.sd
    if risk is None or risk.gradient is None or not sd:
        raise InputError(
            "this needs gradients and an sd. Use multilevel; or monte_carlo, with the limit solver "
            "and no only_pf."
        )
    return rank_soundings(run.model().sampler, risk.gradient, sd**2, candidates)


def _telling_points(run: FinishedRun, sampler: Sampler) -> list[tuple[str, Point]]:
    """The median and the worst of a sample; or without one, the mean and the method's example."""
    values, example = run.findings.values, run.estimate.example
    if values is None or not np.isfinite(values).any():
        mean = "Mean properties", sampler.at_mean()
        return [mean, example] if example else [mean]
    known = np.flatnonzero(~np.isnan(values))
    order = known[np.argsort(values[known])].tolist()
    worst = order[0 if run.findings.fails_below else -1]
    chosen = {"Typical": order[len(order) // 2], "Worst": worst}
    return [(f"{name}, realisation {i}", run.estimate.points[i]) for name, i in chosen.items()]
