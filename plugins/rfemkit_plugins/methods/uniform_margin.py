"""The margin of a uniform soil and its gradient, by differences."""

import numpy as np

from rfemkit.plugin import Floats, LimitState
from rfemkit_plugins.methods.design_point import (
    NoDesignPointError,
    Tangent,
    find_design_point,
    margin_of,
)
from rfemkit_plugins.methods.uniform_soil import UniformSoil

CLEAR_OF_NOISE = 30  # a difference, as a multiple of the solver's resolution
KINK = 0.15  # the second difference, as a share of the first
NARROWEST = 0.04  # standard deviations


class UniformMargin:
    """The margin of a uniform soil, differenced along each variable's own Gaussian.

    The 2n + 1 values also fix a quadratic without cross terms: the response surface. Differences
    that straddle two failure modes describe neither. Such tangents are noted in `kinked`. With
    `narrow`, differences are taken as closely as the solver's noise allows, to avoid that.
    """

    def __init__(
        self,
        limit_state: LimitState,
        soil: UniformSoil,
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
        points = [self._soil.at(self.mixing @ normals + offset) for offset in offsets]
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
