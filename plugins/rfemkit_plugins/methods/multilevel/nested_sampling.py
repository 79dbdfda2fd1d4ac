"""The outer loop of multilevel: the mean of each model's pf, over the reshaping parameters.

A few models at fixed places give a rough reliability index, beta(z), and so a rough pf, p(z). The
other models are drawn, with the probabilities q, from where that says failures come:

    pf = mean of p over a large plain sample of z + mean of (model's pf - p) / (N q) over the models

So the rough curve brings no bias, and the scatter of the terms holds both the outer and the inner
sampling's error. The fixed places are the Gauss points, which also give the quantity's moments.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from rfemkit.experimental import InModelPoint, NestedLimitState
from rfemkit.plugin import Draw, Estimate, Floats, InputError, Point
from rfemkit_plugins.methods.multilevel.control_variate import REMOTE
from rfemkit_plugins.methods.shared import statistics
from rfemkit_plugins.methods.shared.nested_sampling import Reshaping

GAUSS_POINT = math.sqrt(3)
CANDIDATES = 2**16
FIRST_MODELS, MORE_MODELS = 6, 3
PLAIN_SHARE = 0.15
FEWEST_SOLVES = 150  # for one model


class Options(Protocol):
    """What is needed of the method's arguments."""

    target_error: float
    seed: int
    max_solves: int


class OverModels:
    """`run` estimates pf in one model, given a seed and the most solves."""

    def __init__(
        self,
        limit_state: NestedLimitState,
        reshaping: Reshaping,
        run: Callable[[NestedLimitState, int, int], Estimate],
        options: Options,
    ) -> None:
        self._limit_state, self._reshaping, self._run = limit_state, reshaping, run
        self._options, self._random = options, np.random.default_rng([options.seed, 6])
        self._points: list[Point] = []
        self._estimates: list[Estimate] = []
        self._terms, self._open = list[float](), 0.0
        if len(reshaping) == len(limit_state.variables):
            raise InputError(
                "all that is random here changes the mesh, so multilevel has nothing to sample "
                "within a model. Use form or monte_carlo, or make the soil random too."
            )
        if options.max_solves < (needed := FEWEST_SOLVES * (2 * len(reshaping) + 1 + FIRST_MODELS)):
            message = (
                f"got {options.max_solves}, too few for a loop over models. Give {needed} or more."
            )
            raise InputError(message, "max_solves")

    def estimate(self) -> Estimate:
        fixed = [self._at_fixed_place(place) for place in _gauss_points(len(self._reshaping))]
        self._fit(fixed)
        self._draw(FIRST_MODELS)
        while self._sampled()[1] > self._options.target_error and self._can_afford_more():
            self._draw(MORE_MODELS)
        found = self._probability()
        found = replace(found, **_moments(fixed), example=self._example(fixed[0]))
        details = {**found.details, **_split(fixed, self._reshaping)}
        return replace(found, details=details, points=self._points, spread=fixed[0].spread)

    def _can_afford_more(self) -> bool:
        used = len(self._points)
        return self._options.max_solves - used > 1.5 * MORE_MODELS * used / len(self._estimates)

    def _in_model(self, normals: Floats) -> Estimate | str:
        """One model's estimate; or why it is impossible, which is also counted."""
        values, options = self._reshaping.at(normals), self._options
        if (member := self._limit_state.in_model(values)) is None:
            self._points.append(point := InModelPoint(values, Draw(options.seed, 0)))
            return self._limit_state.evaluate([point])[0].reason
        most = max((options.max_solves - len(self._points)) // 3, FEWEST_SOLVES)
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
        failing = self._weights * self._rough
        wider = self._weights * np.sqrt(self._rough)
        self._chances = (
            1 - PLAIN_SHARE
        ) * failing / failing.sum() + PLAIN_SHARE * wider / wider.sum()

    def _draw(self, count: int) -> None:
        for index in self._random.choice(CANDIDATES, count, p=self._chances).tolist():
            found = self._in_model(self._normals[index])
            factor = self._weights[index] / self._chances[index]
            pf = 0.0 if isinstance(found, str) else found.pf or 0.0
            self._terms.append(factor * (pf - self._rough[index]))
            self._open += factor * isinstance(found, str)

    def _sampled(self) -> tuple[float, float]:
        """pf and its relative error, which is never less than the inner runs' own errors allow."""
        pf = float(self._weights @ self._rough + np.mean(self._terms))
        if pf <= 0:
            return 0.0, math.inf
        seen = float(np.std(self._terms, ddof=1)) / pf
        return min(pf, 1.0), max(seen, self._inner_error("sampling")) / math.sqrt(len(self._terms))

    def _inner_error(self, part: str) -> float:
        errors: list[Any] = [one.details.get("relative_error") for one in self._estimates]
        known = [one[part] for one in errors if isinstance(one, Mapping) and part in one]
        return float(np.median(known)) if known else 0.0

    def _probability(self) -> Estimate:
        (pf, error), count, target = self._sampled(), len(self._terms), self._options.target_error
        details: dict[str, Any] = {"models": len(self._estimates)}
        assumptions = list(dict.fromkeys(s for one in self._estimates for s in one.assumptions))
        if pf < REMOTE:
            most = max(one.pf_interval[1] for one in self._estimates if one.pf_interval)
            warning = f"pf is too small to estimate. In no model could it exceed {most:.1g}."
            return Estimate(pf_interval=(0.0, most), details=details, warnings=[warning])
        reach = math.exp(stdtrit(count - 1, 0.975) * min(error, 5))
        details["relative_error"] = {"sampling": error}
        short = (
            f"The solves ran out after {len(self._estimates)} models, while the sampling's error "
            f"is {error:.0%}, and not the target of {target:.0%}. Raise max_solves."
        )
        return Estimate(
            pf=pf,
            pf_interval=(pf / reach, min(pf * reach + self._open / count, 1.0)),
            beta=statistics.reliability_index(pf),
            details=details,
            assumptions=assumptions,
            warnings=[short] * (error > target),
        )

    def _example(self, centre: Estimate) -> tuple[str, Point] | None:
        if centre.example is None:
            return None
        values = self._reshaping.at(np.zeros(len(self._reshaping)))
        return centre.example[0], InModelPoint(values, centre.example[1])


def _gauss_points(count: int) -> list[Floats]:
    """The centre, and then each parameter down and up."""
    return [
        np.zeros(count),
        *(way * GAUSS_POINT * axis for axis in np.eye(count) for way in (-1, 1)),
    ]


def _between_models(fixed: list[Estimate]) -> tuple[float, Floats, float] | None:
    """The quantity's mean, the variance that each parameter brings, and that within a model."""
    figures = np.array([(one.mean, one.sd) for one in fixed], float)
    if np.isnan(figures).any():
        return None
    means, variances = figures[:, 0], figures[:, 1] ** 2
    moves = means[1:].reshape(-1, 2) - means[0]
    shifts = moves.sum(1) / 6  # each of the two outer points has a weight of 1/6
    within = max(variances[0] + (variances[1:] - variances[0]).sum() / 6, variances.min())
    return float(means[0] + shifts.sum()), (moves**2).sum(1) / 6 - shifts**2, float(within)


def _moments(fixed: list[Estimate]) -> dict[str, Any]:
    if (found := _between_models(fixed)) is None:
        return {}
    return {"mean": found[0], "sd": math.sqrt(found[1].sum() + found[2])}


def _split(fixed: list[Estimate], reshaping: Reshaping) -> dict[str, Any]:
    inner: Any = fixed[0].details.get("variance_shares")
    if (found := _between_models(fixed)) is None or not inner:
        return {}
    _, between, within = found
    parts = {name: share * within for name, share in inner.items()}
    parts |= {one.name: own for one, own in zip(reshaping.variables, between, strict=True)}
    return {"variance_shares": {k: float(v / (within + between.sum())) for k, v in parts.items()}}
