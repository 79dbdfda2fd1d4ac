"""The first-order reliability method."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator
from scipy.special import log_ndtr, ndtr, ndtri_exp

from rfemkit.experimental import BaseMethod
from rfemkit.plugin import Estimate, Flag, Floats, InputError, LimitState, Notice, fails
from rfemkit_plugins import papers
from rfemkit_plugins.methods.first_order.failure_modes import (
    INSIDE,
    POINTS,
    ModeSearch,
    combined_index,
    half_spaces,
    log_probability,
)
from rfemkit_plugins.methods.first_order.homogeneous_soil import HomogeneousVariables
from rfemkit_plugins.methods.shared import preconditions, reliability_updating
from rfemkit_plugins.methods.shared.design_point import (
    FieldMargin,
    NoDesignPointError,
    Tangent,
    find_design_point,
    margin_of,
)

CLEAR_OF_NOISE = 30  # a difference, as a multiple of the solver's resolution
KINK = 0.15  # the second difference, as a share of the first
NARROWEST = 0.04  # standard deviations


class HomogeneousMargin:
    """The margin of a homogeneous soil, differenced along each variable's own Gaussian.

    The 2n + 1 values also fix a quadratic without cross terms: the response surface. Differences
    that straddle two failure modes describe neither. Such tangents are noted in `kinked`. With
    `narrow`, differences are taken as closely as the solver's noise allows, to avoid that.
    """

    def __init__(
        self,
        limit_state: LimitState,
        soil: HomogeneousVariables,
        response_surface: bool,
        narrow: bool = False,
    ) -> None:
        self._limit_state, self._soil, self._response_surface = limit_state, soil, response_surface
        self.mixing, self._narrow = soil.mixing, narrow
        self._step = NARROWEST if narrow else 1.0 if response_surface else 0.25
        self.slopes: dict[Tangent, Floats] = {}
        self.kinked: set[Tangent] = set()
        self._bends: dict[Tangent, Floats] = {}

    def tangent(self, normals: Floats) -> Tangent:
        """The step is widened, up to 2, until the differences stand clear of the solver's noise."""
        step = self._step
        tangent, clear_step = self._differences(normals, step)
        while step < min(clear_step, 2):
            step = min(1.2 * clear_step, 8 * step, 2) if self._narrow else 2 * step
            tangent, clear_step = self._differences(normals, step)
        if not self._narrow:
            self._step = step
        return tangent

    def _differences(self, normals: Floats, step: float) -> tuple[Tangent, float]:
        """The tangent, and the least step at which it would be clear of noise."""
        count = len(normals)
        offsets = np.vstack([np.zeros(count), step * np.eye(count), -step * np.eye(count)])
        points = [self._soil.at(normals, offset) for offset in offsets]
        outcomes = self._limit_state.evaluate(points)
        margins, rates = np.array([margin_of(self._limit_state, one) for one in outcomes]).T
        if not np.isfinite(margins).all():
            return Tangent(normals, np.nan, np.zeros(count)), 0.0
        centre, ahead, behind = margins[0], margins[1 : count + 1], margins[count + 1 :]
        noise = float(outcomes[0].resolution * abs(rates[0]))
        rise, bend = ahead - behind, ahead + behind - 2 * centre
        tangent = Tangent(normals, float(centre), rise / (2 * step) @ self.mixing, noise)
        self.slopes[tangent], self._bends[tangent] = rise / (2 * step), bend / (2 * step**2)
        size = float(np.linalg.norm(rise))
        if np.linalg.norm(bend) > KINK * size + 4 * noise:
            self.kinked.add(tangent)
        return tangent, step * CLEAR_OF_NOISE * noise / max(size, 1e-300)

    def aim(self, centre: Tangent) -> Floats:
        """The design point of the surface round `centre`; or without one, of its tangent."""
        if not self._response_surface:
            return centre.nearest
        slopes, bends = self.slopes[centre], self._bends[centre]

        def on_surface(normals: Floats) -> Tangent:
            offset = self.mixing @ (normals - centre.point)
            margin = centre.margin + float(offset @ (slopes + bends * offset))
            return Tangent(normals, margin, (slopes + 2 * bends * offset) @ self.mixing)

        try:
            return find_design_point(on_surface, centre.point, close=1e-4).point
        except NoDesignPointError:
            return centre.nearest


class FORM(BaseMethod):
    """The reliability index as the distance to the nearest failure, in standard normal space.

    By default each property is one variable, and other failure modes are looked for and combined.

    Parameters
    ----------
    response_surface
        Runs the first search on quadratics, fitted one standard deviation round each iterate.
    spatial
        Searches over the whole field, by the limit solver's gradients, and follows one mode.
    refine
        Whether to correct for the mesh. If false, the figures are those of the study's one mesh.
    """

    references = (papers.FORM,)

    response_surface: Flag = False
    spatial: Flag = False

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.spatial and self.response_surface:
            message = "a response surface cannot span a whole field; turn one of the two off."
            raise InputError(message, "spatial", code="unsupported")
        return self

    def run(self, limit_state: LimitState) -> Estimate:
        preconditions.require_variables(limit_state)
        preconditions.require_threshold(limit_state)
        preconditions.require_one_year(limit_state, "form")
        try:
            return _over_fields(limit_state) if self.spatial else self._over_variables(limit_state)
        except NoDesignPointError as error:
            text = f"FORM found no design point, as {error}."
            return Estimate(warnings=[Notice("no_design_point", text, "Use a sampling method.")])

    def _find_modes(self, limit_state: LimitState) -> tuple[ModeSearch, dict[Tangent, Floats]]:
        """The search, and the slopes of the margin by each variable at every tangent."""
        soil = HomogeneousVariables(limit_state)
        margin = HomogeneousMargin(limit_state, soil, self.response_surface)
        others = HomogeneousMargin(limit_state, soil, response_surface=False, narrow=True)
        search = ModeSearch(limit_state, soil, others.tangent, [], [])
        try:
            origin = np.zeros(len(soil.variables))
            first = find_design_point(margin.tangent, origin, margin.aim)
            if first in margin.kinked:
                with suppress(NoDesignPointError):
                    first = find_design_point(others.tangent, first.point)
            search.modes.append(first)
        except NoDesignPointError:
            if fails(limit_state, limit_state.at_mean) is False:
                search.run()  # the mechanism at the mean may touch nothing that is random
            if not search.modes:
                raise
        else:
            search.run()
        for at_origin in list(margin.slopes)[:1]:
            search.add_if_failing(at_origin)
        return search, margin.slopes | others.slopes

    def _over_variables(self, limit_state: LimitState) -> Estimate:
        pasts = limit_state.pasts()
        search, slopes = self._find_modes(limit_state)
        soil = search.soil
        modes = [_described(soil, mode, slopes[mode]) for mode in search.modes]
        beta = combined_index(search.modes)
        details = {key: modes[0][key] for key in ("design_point", "sensitivity")}
        if len(modes) > 1:
            details |= {f"mode_{number}": mode for number, mode in enumerate(modes, 1)}
        flat = (
            "FORM takes the boundary of each failure mode as flat. It looked for other modes "
            f"by pushing each variable far out, and pf is that of {len(modes)} in all."
        )
        estimate = Estimate(
            beta=beta,
            pf=float(ndtr(-beta)),
            details=details,
            assumptions=[Notice("linearised_modes", flat)],
            warnings=_unexplained_notices(soil, search.unexplained, beta),
            example=("Design point", soil.at(_design_point(search.modes[0]))),
        )
        if pasts:
            estimate = _given_survival(estimate, search, [self._find_modes(p)[0] for p in pasts])
        return preconditions.ignoring_fields(limit_state, estimate, "FORM")


def _given_survival(estimate: Estimate, now: ModeSearch, pasts: Sequence[ModeSearch]) -> Estimate:
    """Reliability updating: the part of the present modes' half-spaces outside the past ones."""
    modes = [mode for past in pasts for mode in past.modes]
    (betas, directions), past_beta = half_spaces(modes), combined_index(modes)
    joint = log_probability(
        *half_spaces(now.modes), lambda z: (z @ directions.T - betas).max(1) <= 0
    )
    estimate = reliability_updating.with_survival(estimate, float(ndtr(past_beta)))
    details = {**estimate.details, "beta_without_survival": estimate.beta}
    if joint < log_ndtr(-combined_index(now.modes)) + np.log(30 / POINTS):
        warning = Notice(
            "survival_excludes_failure",
            "Nearly all that fails now would have fallen before, so the pf that is left is too "
            "small a part for flat boundaries to fix.",
            "Use multilevel.",
        )
        warnings = [*estimate.warnings, warning]
        return replace(estimate, pf=None, beta=None, details=details, warnings=warnings)
    beta = -float(ndtri_exp(min(joint - log_ndtr(past_beta), -1e-16)))
    return replace(estimate, pf=float(ndtr(-beta)), beta=beta, details=details)


def _design_point(mode: Tangent) -> Floats:
    """Where the search ended; or for a tangent that represents a mode, its nearest point."""
    return mode.point if np.linalg.norm(mode.point - mode.nearest) < INSIDE else mode.nearest


def _described(soil: HomogeneousVariables, mode: Tangent, slopes: Floats) -> dict[str, Any]:
    names = [variable.name for variable in soil.variables]
    return {
        "beta": mode.beta,
        "design_point": dict(zip(names, soil.at(_design_point(mode)).values, strict=True)),
        "sensitivity": dict(zip(names, slopes / np.linalg.norm(slopes), strict=True)),
    }


def _unexplained_notices(
    soil: HomogeneousVariables, failures: list[Floats], beta: float
) -> list[Notice]:
    """A failure with no design point matters if it is about as near as the modes that are known."""
    nearest = min(failures, key=lambda point: point @ point, default=None)
    if nearest is None or np.linalg.norm(nearest) > max(beta, 0) + 1.5:
        return []
    text = (
        f"The body also fails at {soil.in_words(nearest)}, by a mode for which FORM found no "
        "design point. pf leaves it out, and may be far too low."
    )
    return [Notice("missed_failure_mode", text, "Use a sampling method.")]


def _over_fields(limit_state: LimitState) -> Estimate:
    margin, origin = FieldMargin(limit_state, "form with spatial"), np.zeros(limit_state.dimension)
    found = find_design_point(lambda normals: margin.tangents([normals])[0], origin, close=0.01)
    assumption = Notice(
        "single_mechanism",
        "FORM over a field follows one mechanism of many, so the pf that its beta implies is "
        "several times too low, and none is given.",
        "Use importance_sampling for pf.",
    )
    example = "Most likely failing field", found.point
    return Estimate(beta=found.beta, assumptions=[assumption], example=example)
