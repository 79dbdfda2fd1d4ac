"""The outcome of a period: that of its worst year, found without solving every year in full."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from rfemkit.contracts.analysis import Analysis
from rfemkit.contracts.limit_state import HomogeneousSoil, Point, RefinedPoint
from rfemkit.core.errors import ImpossibleDrawError, UnresolvedError
from rfemkit.core.outcome import Outcome, Request, Status
from rfemkit.fields.sampler import Sample, Sampler
from rfemkit.fields.years import distinct_years, extreme_years

PROBES = {2: 17, 3: 7}  # values of each yearly variable, by dimension
FARTHEST = 4.0  # standard deviations
DIP = 0.003  # of the quantity


class YearSolver(Protocol):
    """What this module needs of a `Model`."""

    sampler: Sampler
    analysis: Analysis

    @property
    def needs_every_year(self) -> bool: ...

    def solve_sample(self, point: Point, sample: Sample, request: Request) -> Outcome: ...


def worst_year(model: YearSolver, point: Point, request: Request) -> Outcome:
    """After the first, each year needs only a verdict against the worst value so far."""
    sampler, fails_below = model.sampler, model.analysis.fails_below
    later = sampler.later_gaussians(point)
    if sampler.later_years is None or not len(later):
        return model.solve_sample(point, sampler.sample(point), request)
    if isinstance(point, RefinedPoint) and (year := point.year) is not None:
        return replace(model.solve_sample(point, sampler.sample(point, year), request), year=year)
    first = sampler.gaussians(point)
    every = np.vstack([np.concatenate([first[i] for i in sampler.later_years.years.places]), later])
    worst: Outcome | None = None
    for year in (distinct_years if model.needs_every_year else extreme_years)(every).tolist():
        sample = sampler.sample_from(sampler.later_years.in_year(first, every[year]))
        if worst and request.want != "verdict" and 0 < abs(worst.value) < math.inf:
            against = replace(request, want="verdict", threshold=worst.value)
            verdict = model.solve_sample(point, sample, against)
            if verdict.is_below(worst.value) == (not fails_below):
                continue
        outcome = replace(model.solve_sample(point, sample, request), year=year)
        worst = worst_of([worst, outcome], fails_below)[1] if worst else outcome
        if worst.status is (Status.BELOW if fails_below else Status.ABOVE):
            break
    assert worst is not None
    return worst


def worst_of(outcomes: Sequence[Outcome], fails_below: bool) -> tuple[int, Outcome]:
    """A verdict of failure comes first, then any outcome with no verdict, then the worst value."""
    failed, stood = (Status.BELOW, Status.ABOVE) if fails_below else (Status.ABOVE, Status.BELOW)

    def rank(outcome: Outcome) -> tuple[int, float]:
        if not math.isnan(outcome.value):
            return 2, outcome.value if fails_below else -outcome.value
        return {failed: 0, stood: 3}.get(outcome.status, 1), 0.0

    return min(enumerate(outcomes), key=lambda pair: rank(pair[1]))


def has_dips(model: YearSolver) -> bool:
    """Whether, with all else at its mean, some yearly variable is worse between two safer values.

    The pool against a dam is an instance.
    """
    sampler = model.sampler
    sign, means = 1 if model.analysis.fails_below else -1, sampler.at_mean().values
    gaussians = np.linspace(-FARTHEST, FARTHEST, PROBES[sampler.site.mesh.dim])
    for place in sampler.later_years.years.places if sampler.later_years else ():
        drawn = sampler.properties[place].variable.distribution.from_normal(gaussians).tolist()
        soils = [HomogeneousSoil((*means[:place], one, *means[place + 1 :])) for one in drawn]
        margins = sign * np.array([_value_at(model, soil) for soil in soils])
        before, after = np.fmax.accumulate(margins), np.fmax.accumulate(margins[::-1])[::-1]
        if (margins + DIP * np.abs(margins) < np.minimum(before, after)).any():
            return True
    return False


def _value_at(model: YearSolver, soil: HomogeneousSoil) -> float:
    try:
        request = Request("value", model.analysis.failure_threshold(None), DIP / 4)
        return model.solve_sample(soil, model.sampler.sample(soil), request).value
    except (ImpossibleDrawError, UnresolvedError):
        return math.nan
