"""The first-order reliability method."""

from typing import Self

import numpy as np
from pydantic import model_validator
from scipy.special import ndtr

from rfemkit.plugin import (
    Estimate,
    Flag,
    Floats,
    InputError,
    LimitState,
    Part,
    Uniform,
    square_root,
)
from rfemkit_plugins import papers
from rfemkit_plugins.methods import needs
from rfemkit_plugins.methods.design_point import (
    NoDesignPointError,
    Tangent,
    find_design_point,
    margin_of,
)
from rfemkit_plugins.methods.gradients import FieldMargin


class FORM(Part):
    """The reliability index as the distance to the nearest failure, in standard normal space.

    By default each property is one variable. With `response_surface`, the search runs on quadratics
    fitted one standard deviation round each iterate. With `spatial`, it runs over the whole field.
    """

    references = (papers.FORM,)

    response_surface: Flag = False
    spatial: Flag = False

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.spatial and self.response_surface:
            message = "a response surface cannot span a whole field; turn one of the two off."
            raise InputError(message, "spatial")
        return self

    def run(self, limit_state: LimitState) -> Estimate:
        needs.need_variables(limit_state)
        needs.need_threshold(limit_state)
        try:
            return _over_fields(limit_state) if self.spatial else self._over_variables(limit_state)
        except NoDesignPointError as error:
            return Estimate(
                warnings=[f"FORM found no design point, as {error}. Use a sampling method."]
            )

    def _over_variables(self, limit_state: LimitState) -> Estimate:
        margin = UniformMargin(limit_state, self.response_surface)
        found = find_design_point(margin.tangent, np.zeros(len(limit_state.variables)), margin.aim)
        point, slopes = margin.uniform(margin.mixing @ found.point), margin.slopes(found)
        names = [variable.name for variable in limit_state.variables]
        estimate = Estimate(
            beta=found.beta,
            pf=float(ndtr(-found.beta)),
            details={
                "design_point": dict(zip(names, point.values, strict=True)),
                "sensitivity": dict(zip(names, slopes / np.linalg.norm(slopes), strict=True)),
            },
            assumptions=["FORM sees one failure mode, and takes its boundary as flat."],
            example=("Design point", point),
        )
        return needs.ignoring_fields(limit_state, estimate, "FORM")


def _over_fields(limit_state: LimitState) -> Estimate:
    margin = FieldMargin(limit_state, "form with spatial")
    found = find_design_point(margin.tangent, np.zeros(limit_state.dimension), close=0.01)
    return Estimate(
        beta=found.beta,
        assumptions=[
            "FORM over a field follows one mechanism of many, so the pf that its beta implies is "
            "several times too low, and none is given. Use importance_sampling for pf."
        ],
        example=("Most likely failing field", found.point),
    )


class UniformMargin:
    """The margin of a uniform soil, differenced along each variable's own Gaussian.

    The 2n + 1 values also fix a quadratic without cross terms: the response surface.
    """

    def __init__(self, limit_state: LimitState, response_surface: bool) -> None:
        self._limit_state, self._response_surface = limit_state, response_surface
        self.mixing = square_root(limit_state.correlation)
        self._step = 1.0 if response_surface else 0.25
        self._surfaces: dict[Tangent, tuple[Floats, Floats]] = {}

    def uniform(self, gaussians: Floats) -> Uniform:
        pairs = zip(self._limit_state.variables, gaussians, strict=True)
        return Uniform(tuple(float(v.distribution.from_normal(np.array([g]))[0]) for v, g in pairs))

    def slopes(self, tangent: Tangent) -> Floats:
        return self._surfaces[tangent][0]

    def tangent(self, normals: Floats) -> Tangent:
        """The step is widened, up to 2, until the differences stand clear of the solver's noise."""
        count, step = len(normals), self._step
        offsets = np.vstack([np.zeros(count), step * np.eye(count), -step * np.eye(count)])
        points = [self.uniform(self.mixing @ normals + offset) for offset in offsets]
        outcomes = self._limit_state.evaluate(points)
        margins, rates = np.array([margin_of(self._limit_state, one) for one in outcomes]).T
        if not np.isfinite(margins).all():
            return Tangent(normals, np.nan, np.zeros(count))
        centre, ahead, behind = margins[0], margins[1 : count + 1], margins[count + 1 :]
        noise = outcomes[0].resolution * abs(rates[0])
        if np.linalg.norm(ahead - behind) < 30 * noise and step < 2:
            self._step *= 2
            return self.tangent(normals)
        slopes = (ahead - behind) / (2 * step)
        tangent = Tangent(normals, float(centre), slopes @ self.mixing, float(noise))
        self._surfaces[tangent] = slopes, (ahead + behind - 2 * centre) / (2 * step**2)
        return tangent

    def aim(self, centre: Tangent) -> Floats:
        """The design point of the surface round `centre`; or without one, of its tangent."""
        if not self._response_surface:
            return centre.nearest
        slopes, bends = self._surfaces[centre]

        def on_surface(normals: Floats) -> Tangent:
            offset = self.mixing @ (normals - centre.point)
            margin = centre.margin + float(offset @ (slopes + bends * offset))
            return Tangent(normals, margin, (slopes + 2 * bends * offset) @ self.mixing)

        try:
            return find_design_point(on_surface, centre.point, close=1e-4).point
        except NoDesignPointError:
            return centre.nearest
