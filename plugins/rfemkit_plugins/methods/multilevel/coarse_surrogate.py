"""The surrogate of an analysis without gradients: two-level Monte Carlo with a coarse mesh.

Where the section cannot be meshed more coarsely, the draws are solved on the study's own mesh.
"""

import numpy as np
from scipy.special import ndtr

from rfemkit.plugin import Floats, InputError, Point
from rfemkit_plugins.methods.multilevel.budget import SolveBudget
from rfemkit_plugins.methods.multilevel.surrogate import Discrepancy, Surrogate, SurrogateSample

FIRST, BATCH = 300, 20
COARSE_SOLVES = 10  # that are allowed for each of max_solves
RESERVE = 80  # solves that are kept for the control variate and the moments


class CoarseSurrogate(Surrogate):
    """`why` is the reason that a mechanism library does not serve."""

    def __init__(self, budget: SolveBudget, why: str) -> None:
        self._budget, self._why = budget, why
        self._coarse = budget.limit_state.variant("coarse")
        self._random, self._first = np.random.default_rng([budget.seed, 2]), budget.new_stream()
        self._margins = np.zeros(0)
        self._add(FIRST)
        if self._coarse and not np.isfinite(self._margins).all():  # a jump cannot be calibrated
            self._coarse, self._margins = None, np.zeros(0)
            self._add(FIRST)
        self.name = "a coarse mesh" if self._coarse else "none"
        self.discrepancy, self.spread = Discrepancy(0.0, 1e-4), _sd_by_quartiles(self._margins)

    @property
    def cost(self) -> float:
        return self._growth() * (0.2 if self._coarse else 1.0)

    def train_and_sample(self) -> SurrogateSample:
        """Find how the coarse mesh differs near failure, and whether plain draws can reach that."""
        budget = self._budget
        for _ in range(2 if self._coarse else 0):
            sample, level = self.plain(), budget.level - self.discrepancy.offset
            chosen = sample.near(level, 0.3 * self.spread, self._random)[:BATCH]
            margins = budget.margins(budget.solve(sample.points(chosen)))
            self.discrepancy = Discrepancy.of(margins - self._margins[chosen])
        pf = self._rough_pf(budget.level - self.discrepancy.offset)
        needed = (1 - pf) / max(pf, 1e-300) / budget.target**2
        if needed > 2 * (len(self._margins) + self._room()):
            size = f"near {pf:.0e}" if pf > 1e-6 else "far smaller than that can find"
            raise InputError(
                f"{self._why}, so multilevel can only draw at random, and pf is {size}. Use the "
                "subset_simulation method, and `rfemkit check-mesh` for the discretisation error; "
                "or raise max_solves or target_error.",
                code="unsupported",
            )
        self._add(int(needed) - len(self._margins))
        return self.plain()

    def extended(self, sample: SurrogateSample) -> SurrogateSample | None:
        self._add(self._growth())
        return self.plain() if len(self._margins) > len(sample.margins) else None

    def plain(self) -> SurrogateSample:
        """An unresolved draw is put at the threshold, where the control variate will solve it."""
        margins = np.where(np.isnan(self._margins), self._budget.level, self._margins)[:, None]
        ones = np.ones(margins.shape)
        return SurrogateSample(margins, ones, ones.astype(int), self._point)

    def _point(self, index: int) -> Point:
        return self._budget.draw(self._first + index)

    def _growth(self) -> int:
        return len(self._margins) // 3

    def _room(self) -> int:
        if self._coarse:
            return COARSE_SOLVES * self._budget.most - len(self._margins)
        return self._budget.left - RESERVE

    def _add(self, count: int) -> None:
        start, count = len(self._margins), min(count, self._room())
        if not start:
            count = max(count, 50)
        if points := [self._point(index) for index in range(start, start + count)]:
            solve = self._coarse.evaluate if self._coarse else self._budget.solve
            outcomes = solve(points, "value")
            self._margins = np.append(self._margins, self._budget.margins(outcomes))
        self.coarse_solves = len(self._margins) if self._coarse else 0

    def _rough_pf(self, level: float) -> float:
        """Counted, or if there are too few failures, from a normal margin."""
        counted = float(np.mean(self._margins < level))
        if counted * len(self._margins) >= 5 or np.isnan(self._margins).all():
            return counted
        return max(counted, float(ndtr((level - np.nanmedian(self._margins)) / self.spread)))


def _sd_by_quartiles(margins: Floats) -> float:
    finite = margins[np.isfinite(margins)]
    if not len(finite):
        return 1.0
    return max(float(np.ptp(np.quantile(finite, [0.25, 0.75]))) / 1.35, 1e-3)
