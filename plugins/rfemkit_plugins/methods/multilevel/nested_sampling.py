"""Nested sampling under multilevel: the mean of each model's pf, over the remeshing parameters.

A few models at fixed places give a rough reliability index, beta(z), and so a rough pf. That is the
control variate for further models, which are drawn from where it says that failures come. The
scatter of their terms holds both the outer and the inner sampling's error. The fixed places are
those of Gauss-Hermite quadrature, which also gives the quantity's moments.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from rfemkit.experimental import FixedParameters, InModelPoint, as_notices
from rfemkit.plugin import Draw, Estimate, Floats, InputError, Ints, LimitState, Notice, Point
from rfemkit_plugins.methods.multilevel.budget import out_of_solves
from rfemkit_plugins.methods.multilevel.control_variate import ControlVariate, defensive_mixture
from rfemkit_plugins.methods.multilevel.estimator import REMOTE
from rfemkit_plugins.methods.shared import statistics
from rfemkit_plugins.methods.shared.nested_sampling import RemeshingParameters

GAUSS_POINT = math.sqrt(3)
CANDIDATES = 2**16
FIRST_MODELS, MORE_MODELS = 6, 3
FEWEST_SOLVES = 150  # for one model


def check_nesting(limit_state: LimitState, parameters: int, max_solves: int) -> None:
    """Refuse a study that a loop over this many remeshing `parameters` cannot serve."""
    if parameters == len(limit_state.variables):
        raise InputError(
            "all that is random here changes the mesh, so multilevel has nothing to sample "
            "within a model. Use form or monte_carlo, or make the soil random too.",
            code="unsupported",
        )
    if max_solves < (needed := FEWEST_SOLVES * (2 * parameters + 1 + FIRST_MODELS)):
        message = f"got {max_solves}, too few for a loop over models. Give {needed} or more."
        raise InputError(message, "max_solves")


class NestedSampling:
    """`run` estimates pf in one model, given a seed and the most solves."""

    def __init__(
        self,
        limit_state: LimitState,
        run: Callable[[LimitState, int, int], Estimate],
        seed: int,
        max_solves: int,
    ) -> None:
        self._limit_state, self._parameters = limit_state, RemeshingParameters(limit_state)
        self._run, self._seed, self._max_solves = run, seed, max_solves
        self._random = np.random.default_rng([seed, 6])
        self._control_variate = ControlVariate(self._random)
        self._points: list[Point] = []
        self._estimates: list[Estimate] = []

    def estimate(self, target: float) -> Estimate:
        centre, axes = np.zeros(len(self._parameters)), GAUSS_POINT * np.eye(len(self._parameters))
        places = [centre, *(way * axis for axis in axes for way in (-1, 1))]
        fixed = [self._at_fixed_place(place) for place in places]
        self._fit(fixed)
        pf, error, unresolved = self._add(FIRST_MODELS)
        while error > target and self._can_afford_more():
            pf, error, unresolved = self._add(MORE_MODELS)
        found = self._probability(pf, error, unresolved, target)
        if example := fixed[0].example:
            example = example[0], InModelPoint(self._parameters.at(centre), example[1])
        found = replace(found, points=self._points, spread=fixed[0].spread, example=example)
        return _with_moments(found, fixed, self._parameters)

    def _can_afford_more(self) -> bool:
        used = len(self._points)
        return self._max_solves - used > 1.5 * MORE_MODELS * used / len(self._estimates)

    def _in_model(self, normals: Floats) -> Estimate | str:
        """One model's estimate; or why it is impossible, which is also counted."""
        values = self._parameters.at(normals)
        if (member := self._limit_state.variant(FixedParameters(tuple(values)))) is None:
            self._points.append(point := InModelPoint(values, Draw(self._seed, 0)))
            return self._limit_state.evaluate([point])[0].reason
        most = max((self._max_solves - len(self._points)) // 3, FEWEST_SOLVES)
        found = self._run(member, int(self._random.integers(2**31)), most)
        self._points += [InModelPoint(values, point) for point in found.points]
        self._estimates.append(found)
        return found

    def _at_fixed_place(self, normals: Floats) -> Estimate:
        if isinstance(found := self._in_model(normals), str):
            raise InputError(
                f"a likely draw of the parameters makes no valid study: {found} Give them "
                "distributions with bounds, or use min and max in the formula."
            )
        return found

    def _fit(self, fixed: list[Estimate]) -> None:
        """beta is linear in each normal, on either side of the centre."""
        betas = -ndtri(np.clip([one.pf or 0 for one in fixed], REMOTE / 100, 0.999))
        down, up = (betas[1:].reshape(-1, 2) - betas[0]).T / GAUSS_POINT
        stretch = 1 + np.minimum(np.maximum(abs(down), abs(up)), 1.5)  # so that tails are met
        self._normals = stretch * self._random.standard_normal((CANDIDATES, len(up)))
        exponents = (self._normals**2 * (1 / stretch**2 - 1) / 2).sum(1)
        self._weights = np.exp(exponents) / np.exp(exponents).sum()
        rises = np.where(self._normals > 0, up, -down) * self._normals
        self._rough = ndtr(-betas[0] - rises.sum(1))

    def _add(self, count: int) -> tuple[float, float, float]:
        """Run more models, and return pf, its relative error, and the share of impossible models.

        The error is never less than the inner runs' own errors allow.
        """
        w, p = CANDIDATES * self._weights, self._rough
        q = defensive_mixture(w * p, w * np.sqrt(p))
        self._control_variate.add(count, w, p, q, self._pf_in_models)
        found = self._control_variate.corrected(float(self._weights @ p))
        errors: list[Any] = [one.details.get("relative_error") for one in self._estimates]
        inner = float(np.median([one["sampling"] for one in errors if one] or [0.0]))
        error = max(found.relative(found.error), inner / math.sqrt(len(self._control_variate)))
        return min(found.pf, 1.0), error, found.unresolved[1]

    def _pf_in_models(self, chosen: Ints) -> Floats:
        found = [self._in_model(normals) for normals in self._normals[chosen]]
        return np.array([np.nan if isinstance(one, str) else one.pf or 0.0 for one in found])

    def _probability(self, pf: float, error: float, unresolved: float, target: float) -> Estimate:
        models = len(self._estimates)
        if pf < REMOTE:
            most = max(one.pf_interval[1] for one in self._estimates if one.pf_interval)
            text = f"pf is too small to estimate. In no model could it exceed {most:.1g}."
            warning = Notice("pf_too_small", text)
            return Estimate(pf_interval=(0.0, most), details={"models": models}, warnings=[warning])
        half_width = stdtrit(len(self._control_variate) - 1, 0.975) * min(error, 5)
        when = f"after {models} models, while the sampling's error is {error:.0%}"
        return Estimate(
            pf=pf,
            pf_interval=statistics.log_interval(pf, half_width, widening=(0.0, unresolved)),
            beta=statistics.reliability_index(pf),
            details={"models": models, "relative_error": {"sampling": error}},
            assumptions=as_notices(s for one in self._estimates for s in one.assumptions),
            warnings=[out_of_solves(when, target)] if error > target else [],
        )


def _with_moments(
    found: Estimate, fixed: list[Estimate], parameters: RemeshingParameters
) -> Estimate:
    """Add the quantity's mean, its sd and the variance's shares, by the law of total variance.

    `fixed` has the estimate at the centre, and then those with each parameter down and up.
    """
    figures = np.array([(one.mean, one.sd) for one in fixed], float)
    if np.isnan(figures).any():
        return found
    means, variances = figures[:, 0], figures[:, 1] ** 2
    moves = means[1:].reshape(-1, 2) - means[0]
    shifts = moves.sum(1) / 6  # each of the two outer points has a weight of 1/6
    between = (moves**2).sum(1) / 6 - shifts**2
    within = max(variances[0] + (variances[1:] - variances[0]).sum() / 6, variances.min())
    total, details = within + between.sum(), dict(found.details)
    inner: Any = fixed[0].details.get("variance_shares")
    if inner:
        parts = {name: share * within for name, share in inner.items()}
        parts |= {one.name: own for one, own in zip(parameters.variables, between, strict=True)}
        details["variance_shares"] = {name: float(own / total) for name, own in parts.items()}
    return replace(found, mean=float(means[0] + shifts.sum()), sd=math.sqrt(total), details=details)
