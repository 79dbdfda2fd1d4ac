"""From the changes on halving the elements to the whole change, as they shrink to nothing.

If each halving changes the margin by r times as much as the last, those still to come add up to

    tail = last step x r / (1 - r),    with r = 2^-order

The order is 1 for the elements' own error and for a smooth field. For a rough field, such as
Markov's, it is 2/3: a slip line that turns by an angle a over a length h costs a^2, and gains in
proportion to sqrt(a h / theta). So r is estimated, and is held between those two.

A solid's meshes are too coarse for its steps to be regular: what one cut misses, the next makes up.
The sum of two steps is steadier than either, so the last step is mostly taken as its share of that.
The last may also be small by chance, so the interval covers the limit that the one before foretold.

A long solid is halved only once. Most of its error is its section's, whose whole tail
plane solves measure. Only what a field adds to the step takes the usual ratio.
"""

from dataclasses import dataclass, replace

import numpy as np

from rfemkit.core.arrays import Floats

FASTEST, SLOWEST = 2.0**-1, 2.0 ** (-2 / 3)
STALLED = 0.85  # a ratio at which the steps cannot be said to shrink
RATIO_SD = 0.035  # how much the ratio differs from level to level, and from what is expected
WOBBLE = 1.2  # on coarse meshes the ratio also strays, by about this times the step
IRREGULAR = 0.15  # how much more a solid's measured ratio strays
OWN_SHARE = 0.25  # the weight of a solid's last step as solved, beside its share of the last two
PRIOR_SAMPLES = 2  # the weight of the expected scatter, beside that of the few realisations


@dataclass(frozen=True)
class Expected:
    """What is known before any solve: the likely ratio, and a step's cov between realisations."""

    ratio: float
    scatter: float
    is_solid: bool = False


NOTHING_RANDOM = Expected(0.53, 0.0)
SMOOTH_SOIL = Expected(0.53, 0.1)
ROUGH_SOIL = Expected(0.62, 0.25)


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """The changes of the margin from the study's mesh, for a sample of realisations.

    Attributes
    ----------
    changes
        (realisation, level), from level 0. An unsolved step is foreseen from those before.
    totals
        Each realisation's change as the elements shrink to nothing.
    variances
        Each level's part in the variance of the mean total, from level 1. It is widened by 1 + 1/n
        for n realisations, much as Student's t would be.
    uncertainty
        How far below and above the mean total the truth may lie, as the order is not known.
    ratio, measured
        The ratio that was used, and that of the last two steps, if they are large enough to tell.
    is_slow, has_stalled
        Whether the measured ratio is clearly above the slowest, and whether it is near 1 as well.
    """

    changes: Floats
    totals: Floats
    variances: Floats
    uncertainty: tuple[float, float]
    ratio: float
    measured: float | None
    is_slow: bool
    has_stalled: bool

    @property
    def total(self) -> float:
        return float(self.totals.mean())

    @property
    def error(self) -> float:
        """The standard error of `total`."""
        return float(np.sqrt(self.variances.sum()))

    def error_at(self, level: int) -> float:
        """The mean margin on a level, less its limit. Past the last level it is foreseen."""
        last = self.changes.shape[1] - 1
        left = float(self.changes[:, min(level, last)].mean()) - self.total
        return left * self.ratio ** max(level - last, 0)

    @property
    def order(self) -> float:
        return float(-np.log2(self.ratio))


def extrapolate(steps: Floats, noise: float, expected: Expected) -> Extrapolation:
    """`steps` is (realisation, halving), with NaN where unsolved. `noise` is the solver's error."""
    means, counts = np.nanmean(steps, 0), np.isfinite(steps).sum(0)
    sds = _scatters(steps, expected.scatter)
    measured, error = _measured_ratio(steps, sds, noise)
    ratio, error = expected.ratio, float(np.hypot(error, IRREGULAR * expected.is_solid))
    if measured is not None:
        ratio += (measured - ratio) * RATIO_SD**2 / (RATIO_SD**2 + (error / 1.5) ** 2)
    ratio = float(np.clip(ratio, FASTEST, SLOWEST))
    filled, foreseen, slopes = _filled(steps, expected.scatter)
    tail, tails = _tail(means[-1], ratio), _possible_tails(means, measured, error)
    if expected.is_solid and len(means) > 1:
        pooled = np.nanmean(steps[:, -2:].sum(1)) * ratio / (1 + ratio)
        foreseen = foreseen + (1 - OWN_SHARE) * (pooled - means[-1])
        tail = _tail(OWN_SHARE * means[-1] + (1 - OWN_SHARE) * pooled, ratio)
        foretold = _tail(means[-2], expected.ratio + RATIO_SD / 2) - means[-1]
        tails += [_tail(pooled, ratio), max(foretold, tail, key=abs)]
    wobble = min(WOBBLE * abs(means[-1]), 0.2)
    tails += [_tail(means[-1], r) for r in (expected.ratio - RATIO_SD - wobble, ratio + wobble)]
    least = noise + 0.05 * abs(tail) + 0.01 * abs(means.sum())  # for what is left unrefined
    is_slow = measured is not None and measured - 2 * error > SLOWEST
    return Extrapolation(
        changes=np.cumsum(np.column_stack([np.zeros(len(steps)), filled]), 1),
        totals=filled.sum(1) + foreseen * ratio / (1 - ratio),
        variances=_variances(steps, sds, slopes, ratio) * (counts + 1) / counts**2,
        uncertainty=(max(tail - min(tails), 0) + least, max(max(tails) - tail, 0) + least),
        ratio=ratio,
        measured=measured,
        is_slow=is_slow,
        has_stalled=is_slow and (measured or 0) > STALLED,
    )


@dataclass(frozen=True)
class SectionSteps:
    """At mean properties: the first step and the total of a solid's section, and its own step."""

    step: float
    total: float
    uncertainty: float
    solid_step: float | None = None


def with_section_tail(found: Extrapolation, section: SectionSteps) -> Extrapolation:
    """For one halving of a solid. Its step may fall short of the section's only because fewer
    cells were cut, so the interval reaches to the section's own total."""
    steps = found.changes[:, 1]
    shared = float(steps.mean()) if section.solid_step is None else section.solid_step
    in_section, more = shared * section.total / section.step, float(steps.mean()) - shared
    total = in_section + more / (1 - found.ratio)
    others = [in_section + more / (1 - ratio) for ratio in (FASTEST, SLOWEST)]
    others += [total + way * (section.total - in_section) for way in (1, -0.5)]
    least = section.uncertainty + 0.05 * abs(total)
    return replace(
        found,
        totals=in_section + (steps - shared) / (1 - found.ratio),
        uncertainty=(total - min(others) + least, max(others) - total + least),
    )


def _tail(step: float, ratio: float) -> float:
    return float(step * ratio / (1 - ratio))


def _filled(steps: Floats, scatter: float) -> tuple[Floats, Floats, Floats]:
    """The steps with their gaps filled; the last as those before it foretell it; and each one's
    regression on the sum of those before it.

    Only the foretold part of a step goes on into the tail. It is large where some mechanisms lose
    more on every mesh than others do. The rest comes from the detail that the field gained.
    """
    filled, slopes = steps.copy(), np.zeros(steps.shape[1])
    for level, step in enumerate(steps.T):
        before, known = filled[:, :level].sum(1), np.isfinite(step)
        x, y, slope = before[known], step[known], 0.0
        if level and abs(x.mean()) > 1e-12:
            slope = np.mean((x - x.mean()) * y) / (x.var() + (scatter * x.mean()) ** 2 + 1e-30)
            slope = np.clip(slope, 0, max(y.mean() / x.mean(), 0))
        foreseen = y.mean() + slope * (before - x.mean())
        filled[~known, level], slopes[level] = foreseen[~known], slope
    return filled, foreseen, slopes


def _scatters(steps: Floats, scatter: float) -> Floats:
    """Each step's sd. A level with few solves is taken to scatter at least as the one before."""
    found = []
    for step in steps.T:
        known = step[np.isfinite(step)]
        squares = PRIOR_SAMPLES * (scatter * known.mean()) ** 2 + known.var() * len(known)
        found.append(np.sqrt(squares / (PRIOR_SAMPLES + len(known) - 1)))
        scatter = max(scatter, min(found[-1] / max(abs(known.mean()), 1e-300), 1))
    return np.array(found)


def _variances(steps: Floats, sds: Floats, slopes: Floats, ratio: float) -> Floats:
    """Each level's variance in one realisation's total, as in two-phase sampling.

    A level adds only what the levels before it did not foretell. That counts once for itself, and
    again in all that it foretells of the later levels and of the tail.
    """
    weights = np.append(np.ones(len(sds) - 1), 1 / (1 - ratio))
    for level in reversed(range(len(sds) - 1)):
        weights[level] += slopes[level + 1 :] @ weights[level + 1 :]
    unforeseen = np.ones(len(sds))
    for level in range(1, len(sds)):
        known = steps[np.isfinite(steps[:, level]), : level + 1]
        if (whole := known[:, -1].var()) > 0:
            left = (known[:, -1] - slopes[level] * known[:, :-1].sum(1)).var() / whole
            unforeseen[level] = (PRIOR_SAMPLES + (len(known) - 1) * left) / (
                PRIOR_SAMPLES + len(known) - 1
            )
    return (weights * sds) ** 2 * unforeseen


def _measured_ratio(steps: Floats, sds: Floats, noise: float) -> tuple[float | None, float]:
    """The last step over the one before, in the realisations that have both; and its error."""
    if steps.shape[1] < 2:
        return None, np.inf
    both = steps[np.isfinite(steps[:, -1]), -2:]
    before, last = both.mean(0)
    if max(abs(before), abs(last)) < 3 * noise:
        return None, np.inf
    size = max(abs(before), noise)
    ratio = last / np.copysign(size, before)
    sampling = np.hypot(sds[-1], min(abs(ratio), 1) * sds[-2]) / np.sqrt(len(both))
    return float(ratio), float(np.hypot(np.hypot(sampling, noise) / size, RATIO_SD))


def _possible_tails(means: Floats, measured: float | None, error: float) -> list[float]:
    """The tails of the ratios that the steps allow. Those outside the two orders count too."""
    last = means[-1]
    if measured is None:
        return [_tail(last, FASTEST), _tail(last, SLOWEST)]
    ratios = list(np.clip([measured - 2 * error, measured + 2 * error], FASTEST, SLOWEST))
    by_sampling = error - 2 * RATIO_SD  # a ratio outside must be clear of this
    ratios.append(min(max(measured - by_sampling, ratios[0]), 0.9))
    ratios.append(max(min(measured + by_sampling, ratios[0]), -1))
    tails = [_tail(last, ratio) for ratio in ratios]
    if measured + error < FASTEST:  # a higher order, or a step that was small by chance
        tails += [_tail(last, max(measured - error, -1)), means[-2] * FASTEST - last / 2]
    return tails
