"""The cheap model of an analysis without gradients: plain draws on a coarse mesh.

Where the section cannot be meshed more coarsely, they are solved on the study's own mesh.
"""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from scipy.special import ndtr

from rfemkit.plugin import Floats, InputError, Outcome, Point
from rfemkit_plugins.methods.multilevel.budget import Solves
from rfemkit_plugins.methods.multilevel.surrogate import Calibration, Screen
from rfemkit_plugins.methods.shared.risk import RiskTally

FIRST, BATCH = 300, 20
COARSE_SOLVES = 10  # that are allowed for each of max_solves
RESERVE = 80  # solves that are kept for the checks and the levels


class CoarseMesh:
    """`why` is the reason that stored mechanisms do not serve."""

    def __init__(self, solves: Solves, target: float, why: str, level: float) -> None:
        self._solves, self._target, self._why, self._level = solves, target, why, level
        self._coarse = solves.limit_state.stand_in("coarse")
        self._random, self._first = np.random.default_rng([solves.seed, 2]), solves.new_stream()
        self._margins = np.zeros(0)
        self._add(FIRST)
        if self._coarse and not np.isfinite(self._margins).all():  # a jump has no doubtful band
            self._coarse, self._margins = None, np.zeros(0)
            self._add(FIRST)
        self.name = "a coarse mesh" if self._coarse else "none"
        self.calibration, self._learnt_at = Calibration(0.0, 1e-4), np.inf
        self.spread = _sd_by_quartiles(self._margins)

    @property
    def cost(self) -> float:
        return self._growth() * (0.2 if self._coarse else 1.0)

    @property
    def coarse_solves(self) -> int:
        return len(self._margins) if self._coarse else 0

    def learn(self, level: float) -> None:
        """Find how the coarse mesh differs near the level, and whether plain draws can reach it."""
        if self._coarse and abs(level - self._learnt_at) > 0.5 * self.spread:
            for _ in range(1 if np.isfinite(self._learnt_at) else 2):
                screen = self.plain()
                chosen = screen.near(
                    level - self.calibration.offset, 0.3 * self.spread, self._random
                )
                outcomes = self._solves.true([screen.point(i) for i in chosen[:BATCH]])
                margins = self._solves.margin.of([outcome.value for outcome in outcomes])
                self.calibration = Calibration.of(margins - self._margins[chosen[:BATCH]])
            self._learnt_at = level
        pf = self._rough_pf(level - self.calibration.offset)
        needed = (1 - pf) / max(pf, 1e-300) / self._target**2
        if needed > 2 * (len(self._margins) + self._room()):
            self._refuse(pf)
        self._add(int(needed) - len(self._margins))

    def absorb(self, points: Sequence[Point], outcomes: Sequence[Outcome]) -> bool:
        return False

    def screen(self, level: float) -> Screen:
        return self.plain()

    def extended(self, screen: Screen) -> Screen | None:
        self._add(self._growth())
        return self.plain() if len(self._margins) > len(screen.margins) else None

    def plain(self) -> Screen:
        """A draw that was not resolved is put at the threshold, where the checks will find it."""
        margins = np.where(np.isnan(self._margins), self._level, self._margins)[:, None]
        ones = np.ones(margins.shape)
        return Screen(margins, ones, ones.astype(int), lambda i: self._solves.draw(self._first + i))

    def tally(self, risk: RiskTally, screen: Screen, chances: Floats) -> bool:
        return False

    def _growth(self) -> int:
        return len(self._margins) // 3

    def _room(self) -> int:
        if self._coarse:
            return COARSE_SOLVES * self._solves.most - len(self._margins)
        return self._solves.left - RESERVE

    def _add(self, count: int) -> None:
        start, count = self._first + len(self._margins), min(count, self._room())
        if not len(self._margins):
            count = max(count, 50)
        if points := [self._solves.draw(index) for index in range(start, start + count)]:
            values = [one.value for one in (self._coarse or self._solves.true)(points, "value")]
            self._margins = np.append(self._margins, self._solves.margin.of(values))

    def _rough_pf(self, level: float) -> float:
        """Counted, or if there are too few failures, from a normal margin."""
        counted = float(np.mean(self._margins < level))
        if counted * len(self._margins) >= 5 or np.isnan(self._margins).all():
            return counted
        return max(counted, float(ndtr((level - np.nanmedian(self._margins)) / self.spread)))

    def _refuse(self, pf: float) -> NoReturn:
        size = f"near {pf:.0e}" if pf > 1e-6 else "far smaller than that can find"
        raise InputError(
            f"{self._why}, so multilevel can only draw at random, and pf is {size}. Use the "
            "subset_simulation method, and `rfemkit check-mesh` for the mesh's error; or raise "
            "max_solves or target_error."
        )


def _sd_by_quartiles(margins: Floats) -> float:
    finite = margins[np.isfinite(margins)]
    return (
        max(float(np.ptp(np.quantile(finite, [0.25, 0.75]))) / 1.35, 1e-3) if len(finite) else 1.0
    )
