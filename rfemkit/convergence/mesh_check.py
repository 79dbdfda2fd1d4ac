"""The same realisations on a study's mesh and on finer ones, and what that says of its error."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr

from rfemkit.contracts.limit_state import Draw
from rfemkit.convergence.mesh_levels import MeshLevels
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, at
from rfemkit.core.notices import Notice
from rfemkit.evaluation.limit_state import ModelLimitState
from rfemkit.results.mesh_check import MeshCheck

ON_THE_SECOND_LEVEL = 4  # realisations, from which the order is estimated
FARTHEST_FIT = 1e-3  # failures that a fit expects in the sample, below which it gives no pf
SHARE_OF_SD = 0.1  # the discretisation error allowed in the mean: it moves beta by this much
SHARE_OF_VALUE = 0.01  # the same when nothing is random


def check_mesh(state: ModelLimitState, size: float, samples: int, seed: int) -> MeshCheck:
    """`size` is that of the study's elements. The error falls as a power of it."""
    at_mean = drawn = MeshLevels(state, state.evaluate)
    with at("geometry"):
        at_mean.solve([1, 1])
        if state.variables:
            drawn = MeshLevels(state, state.evaluate, lambda index: Draw(seed, index), seed)
            drawn.solve([samples, min(samples, ON_THE_SECOND_LEVEL)])
    is_random, steps = drawn is not at_mean, drawn.extrapolation()
    values = drawn.values()[:, :2].T
    finite = np.isfinite(values).all(0)
    if steps is None or finite.sum() < 1 + is_random:
        raise InputError(
            "the analysis gives no finite values to compare on the two meshes.", "analysis"
        )
    at_means = _pair(np.append(at_mean.values()[0], np.nan))
    thresholds = [state.threshold_for(value) for value in at_means]
    has_pf = is_random and state.threshold is not None
    pf = _counted(state, values, np.array(thresholds, float)) if has_pf else None
    values = values[:, finite]
    shifts, means = values[1] - values[0], values.mean(1)
    sds = values.std(1, ddof=1) if is_random else np.zeros(2)
    converged = drawn.margin.value(drawn.margin.of(values[0]) + steps.total)
    fault, limit = drawn.fault(), at_mean.at_mean()
    thresholds.append(state.threshold_for(limit[0]) if limit else state.threshold)
    fitted = [
        _fitted(state, row, threshold) if has_pf and finite.all() else None
        for row, threshold in zip([*values, converged], thresholds, strict=True)
    ]
    allowed = SHARE_OF_SD * sds[1] if is_random else SHARE_OF_VALUE * abs(means[1])
    share = min(1.0, allowed / max(abs(converged.mean() - means[0]), 1e-300))
    warnings = []
    if count := (~finite).sum():
        text = f"{count} realisations were infinite or unresolved; the means leave them out."
        warnings.append(Notice("realisations_left_out", text))
    if fault:
        warnings.append(Notice("meshes_do_not_converge", f"The meshes do not converge. {fault}"))
    return MeshCheck(
        quantity=state.quantity,
        elements=(drawn.elements()[0], drawn.elements()[1]),
        element_size=(size, size / 2),
        at_mean=at_means,
        mean=_pair(means) if is_random else None,
        sd=_pair(sds) if is_random else None,
        pf=pf,
        fitted_pf=None if None in fitted[:2] else _pair(fitted),
        mean_shift=float(shifts.mean()),
        shift_error=float(shifts.std() / math.sqrt(len(shifts))),
        advised_element_size=0.0 if fault else size * float(share ** (1 / steps.order)),
        warnings=warnings,
        order=None if fault else steps.order,
        converged_at_mean=limit[0] if limit and not fault else None,
        converged_mean=float(converged.mean()) if is_random and not fault else None,
        converged_fitted_pf=None if fault else fitted[2],
    )


def _pair(values: Any) -> tuple[float, float]:
    return float(values[0]), float(values[1])


def _counted(state: ModelLimitState, values: Floats, thresholds: Floats) -> tuple[float, float]:
    """pf on each mesh, among the realisations that were resolved on both."""
    resolved = values[:, ~np.isnan(values).any(0)]
    return _pair(((resolved < thresholds[:, None]) == state.fails_below).mean(1))


def _fitted(state: ModelLimitState, values: Floats, threshold: float | None) -> float | None:
    if threshold is None or min(values.min(), threshold, np.ptp(values)) <= 0:
        return None
    logs = np.log(values)
    score = (math.log(threshold) - logs.mean()) / logs.std(ddof=1)
    pf = float(ndtr(score if state.fails_below else -score))
    return pf if pf * len(values) >= FARTHEST_FIT else None
