"""How far pf moves with the margin, and so how well the discretisation error must be known."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from rfemkit.contracts.limit_state import Draws, HomogeneousSoil
from rfemkit.contracts.method import Estimate
from rfemkit.evaluation.corrector import Corrector
from rfemkit.evaluation.limit_state import ModelLimitState

PLAIN_DRAWS = 12
STREAM = 8 * 10**12  # the first index of those draws
FARTHEST = 7.0  # the reliability index past which pf is too small to matter
MESH_SHARE = 1.5  # the discretisation error over the sampling error, as finer solves cost far more
USUAL_TARGET, LOOSEST_TARGET = 0.1, 0.3


@dataclass(frozen=True)
class Sensitivity:
    """The reliability index falls by 1 as every margin falls by `spread`.

    `target` is the standard error to allow in pf, as a share of it.
    """

    beta: float
    spread: float
    target: float

    @property
    def rate(self) -> float:
        """The derivative of ln(pf) by a fall in the margin."""
        density = -(self.beta**2) / 2 - math.log(2 * math.pi) / 2
        return math.exp(density - log_ndtr(-self.beta)) / self.spread

    @property
    def allowed_shift(self) -> float:
        """The standard error that the mesh correction may have, in the margin."""
        if self.beta >= FARTHEST:
            return math.inf
        return MESH_SHARE * self.target / max(self.rate, 1e-9)

    def moved(self, pf: float, shift: float) -> float:
        """What `pf` would be, if every margin were higher by `shift`."""
        return float(ndtr(ndtri(pf) - shift / self.spread))


def sensitivity_of(
    estimate: Estimate, state: ModelLimitState, corrector: Corrector, method: object
) -> Sensitivity:
    """From what a method found. `state` is on the study's mesh, and solves plain draws if need be.

    Near the median, the spread is the margin's sd. Far from it, it is the distance over beta.
    """
    beta, spread, margin = estimate.beta, estimate.spread, corrector.correction.margin
    if beta is None and estimate.pf and estimate.pf < 1:
        beta = -float(ndtri(estimate.pf))
    if spread is None:
        median, sd = _plain_margins(estimate, state, corrector)
        distance = 0.0 if state.threshold is None else median - float(margin.of(state.threshold))
        if beta is None or sd is None:
            spread = sd or (abs(distance / beta) if beta else 0.1)
        else:
            spread = (sd + max(beta * distance, 0)) / (1 + beta**2)
        beta = distance / max(spread, 1e-3) if beta is None else beta
    beta = float(np.clip(FARTHEST if beta is None else beta, -FARTHEST, FARTHEST))
    return Sensitivity(beta, float(np.clip(spread, 1e-3, 10)), _target_of(estimate, method))


def _plain_margins(
    estimate: Estimate, state: ModelLimitState, corrector: Corrector
) -> tuple[float, float | None]:
    """Their median and sd. A method that takes the soil as homogeneous needs no draws."""
    values = estimate.values
    if values is None and all(
        isinstance(one.point, HomogeneousSoil) for one in corrector.nearest()
    ):
        values = np.array([corrector.correction.applied(state.at_mean).value])
    elif values is None:
        outcomes = state.evaluate(Draws(0, STREAM, STREAM + PLAIN_DRAWS))
        values = np.array([corrector.correction.applied(one).value for one in outcomes])
    margins = corrector.correction.margin.of(values)
    margins = margins[np.isfinite(margins)]
    sd = float(margins.std(ddof=1)) if len(margins) > 2 else None
    return float(np.median(margins)) if len(margins) else 0.0, sd


def _target_of(estimate: Estimate, method: object) -> float:
    """The method's own; or else as much as its sampling has left in pf."""
    if given := getattr(method, "target_error", None):
        return float(given)
    if estimate.pf_interval is None:
        return USUAL_TARGET
    low, high = estimate.pf_interval
    own = math.log(high / low) / 4 if low > 0 else LOOSEST_TARGET
    return float(np.clip(own, USUAL_TARGET / 2, LOOSEST_TARGET))
