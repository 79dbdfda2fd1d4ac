"""The pf that a fragility curve gives, when the swept load has a distribution."""

import numpy as np
from scipy.special import ndtr, ndtri

from rfemkit.contracts.randomness import Distribution
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.running.sweep_findings import SweepFindings, figure_table

MOST_OUTSIDE = 0.1  # the share of pf that may rest on values outside the swept ones
_NORMALS = np.linspace(-9, 9, 7201)
_WEIGHTS = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()


def total_pf(sweep: SweepFindings, distribution: Distribution) -> float:
    """The mean of pf over the distribution, with beta linear between the swept values."""
    levels, betas = _curve(sweep)
    drawn = distribution.from_normal(_NORMALS)
    slopes = np.diff(betas)[[0, -1]] / np.diff(levels)[[0, -1]]
    beyond = (
        np.minimum(drawn - levels[0], 0) * slopes[0] + np.maximum(drawn - levels[-1], 0) * slopes[1]
    )
    terms = _WEIGHTS * ndtr(-np.interp(drawn, levels, betas) - beyond)
    for side, outside in ("below", drawn < levels[0]), ("above", drawn > levels[-1]):
        end = 0 if side == "below" else -1
        doubt = abs(terms[outside].sum() - _WEIGHTS[outside].sum() * ndtr(-betas[end]))
        if doubt > MOST_OUTSIDE * terms.sum():
            raise InputError(
                f"{doubt / terms.sum():.0%} of pf would rest on a guess at the curve {side} "
                f"{levels[end]:g}. Sweep values {side} that too."
            )
    return float(terms.sum())


def _curve(sweep: SweepFindings) -> tuple[Floats, Floats]:
    """The swept values that have a pf, in rising order, and their reliability indices."""
    values = sweep.axes[0].values
    if len(sweep.axes) > 1 or not all(isinstance(one, int | float | np.number) for one in values):
        raise InputError("this needs a sweep with one axis, of numbers such as water levels.")
    pf = figure_table(sweep, "pf")
    levels, first = np.unique(np.array(values, float)[pf > 0], return_index=True)
    if len(levels) < 3:
        raise InputError(f"{len(levels)} of the swept values have a pf above 0, and this needs 3.")
    return levels, -ndtri(np.minimum(pf[pf > 0][first], 0.9999))
