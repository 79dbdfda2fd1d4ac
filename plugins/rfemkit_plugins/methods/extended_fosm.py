"""FOSM with variances reduced by averaging along the slip surface."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from rfemkit.plugin import (
    BaseMethod,
    Correlation,
    Estimate,
    Floats,
    InputError,
    LimitState,
    Positive,
    Whole,
)
from rfemkit_plugins import papers
from rfemkit_plugins.methods import preconditions
from rfemkit_plugins.methods.fosm import second_moments


class ExtendedFOSM(BaseMethod):
    """FOSM on properties that are averaged along the slip surface.

    Parameters
    ----------
    slip_length
        The surface's length. By default it is measured from the mechanism at mean properties.
    segments
        Properties are averaged over `slip_length / segments`.
    fit
        The distribution assumed for the quantity, to turn its moments into pf.
    refine
        Whether to correct for the mesh. If false, the figures are those of the study's one mesh.
    """

    references = (papers.FOSM,)

    slip_length: Positive | None = None
    segments: Annotated[Whole, Field(ge=1, le=1000)] = 1
    fit: Literal["normal", "lognormal"] = "normal"

    def run(self, limit_state: LimitState) -> Estimate:
        preconditions.require_variables(limit_state)
        fields = {v.name: v.field.correlation() for v in limit_state.variables if v.field}
        if not fields:
            raise InputError(
                "extended_fosm averages a field, and there is none. Give one, or use fosm."
            )
        isotropic = all(field.theta[0] == field.theta[1] for field in fields.values())
        if self.slip_length and isotropic:
            length = self.slip_length
            found = {
                name: along_line(field, length / self.segments) for name, field in fields.items()
            }
        else:
            surface = limit_state.slip_surface()
            if surface is None:
                message = "there is no mechanism at mean properties to take a slip surface from."
                raise InputError(f"{message} Give slip_length and one theta.", "slip_length")
            length = self.slip_length or _length(surface)
            surface = (surface - surface[0]) * length / _length(surface)
            found = {
                name: along_curve(field, surface, self.segments) for name, field in fields.items()
            }
        reduction = np.array([found.get(variable.name, 1.0) for variable in limit_state.variables])
        estimate = second_moments(limit_state, reduction, self.fit)
        return replace(
            estimate,
            details={"slip_length": length, "variance_reduction": found, **estimate.details},
            warnings=[*estimate.warnings, _FIXED_SURFACE],
        )


_FIXED_SURFACE = (
    "Extended FOSM averages the soil along one fixed surface. A real slide seeks out weak zones, "
    "which lowers the mean, so pf may be too low."
)


def along_line(correlation: Correlation, length: float) -> float:
    """Vanmarcke's variance function: (2 / L) integral from 0 to L of (1 - t / L) rho(t) dt."""
    lags, weights = correlation.lag_rule(0, np.array([0, length]), 40)
    return float(2 / length * weights @ ((1 - lags / length) * correlation.at(lags, 0 * lags)))


def along_curve(correlation: Correlation, curve: Floats, segments: int) -> float:
    """The mean of rho over all pairs of points in an arc, averaged over the curve's equal arcs."""
    travelled = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(curve, axis=0).T))])
    count = int(np.clip(20 * travelled[-1] / min(correlation.theta), 400, 2000) / segments) + 10
    stations = (np.arange(segments * count) + 0.5) * travelled[-1] / (segments * count)
    arcs = [
        np.interp(stations, travelled, axis).reshape(segments, count)
        for axis in correlation.to_axes(curve).T
    ]
    return float(correlation.at(*(axis[:, :, None] - axis[:, None] for axis in arcs)).mean())


def _length(curve: Floats) -> float:
    return float(np.hypot(*np.diff(curve, axis=0).T).sum())
