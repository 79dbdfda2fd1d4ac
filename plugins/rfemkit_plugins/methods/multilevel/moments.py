"""The quantity's mean, sd and quantiles, from plain draws of the cheap model and a few true solves.

The true margin is regressed on the cheap one. Every cheap draw is then carried through that line,
and is given each of the residuals in turn.
"""

from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Floats
from rfemkit_plugins.methods.multilevel.screen import Screen
from rfemkit_plugins.methods.multilevel.solves import Solves

BATCH, MOST = 20, 100


class Margins(NamedTuple):
    """A sample of the margin, and the half-width of the 95% interval of its mean."""

    sample: Floats
    reach: float


def sampled_margins(solves: Solves, plain: Screen, target: float) -> Margins | None:
    """It solves until the mean is known to half the target, in sds. None if any is infinite."""
    cheap, true, uses = plain.margins.ravel(), np.zeros(0), plain.margins.shape[1]
    if not np.isfinite(cheap).all():
        return None
    while (count := min(BATCH, solves.left, len(plain.margins) - len(true))) > 0:
        points = [plain.point(uses * i) for i in range(len(true), len(true) + count)]
        true = np.append(true, solves.margin.of([one.value for one in solves.true(points)]))
        known = np.flatnonzero(~np.isnan(true))
        if np.isinf(true).any() or len(known) < 5:
            return None
        line, residuals = _regression(cheap, cheap[uses * known], true[known])
        error = residuals.std() / np.sqrt(len(known))
        if (
            error <= target / 2 * np.hypot(line.std(), residuals.std())
            or len(true) >= MOST * 0.1 / target
        ):
            break
    if not len(true):
        return None
    by_field = line.reshape(-1, uses).mean(1)
    error = np.hypot(error, by_field.std() / np.sqrt(len(by_field)))
    return Margins((line[:, None] + residuals[:MOST]).ravel(), 2.1 * float(error))


def _regression(everywhere: Floats, cheap: Floats, true: Floats) -> tuple[Floats, Floats]:
    """The slope is drawn towards 1, as far as these few solves leave it in doubt."""
    x, gap = cheap - cheap.mean(), true - cheap - (true - cheap).mean()
    extra = (x @ gap) / (x @ x + gap.var() / 0.1**2 + 1e-30)
    line = true.mean() + (1 + extra) * (everywhere - cheap.mean())
    return line, (gap - extra * x) * np.sqrt(len(x) / (len(x) - 2))
