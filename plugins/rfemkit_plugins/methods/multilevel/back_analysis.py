"""Back-analysis: pf, and the variables' distributions, given that the ground once failed.

`SlideLines` turns draws into a weighted sample of the ground that the slide leaves possible. The
draws are importance sampled: some are plain, and the rest are centred on the design points of the
present failure, given the slide. The half-spaces beyond those points are a control variate.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from rfemkit.experimental import ShiftedPoint
from rfemkit.plugin import Draw, Estimate, Floats, InputError, Notice
from rfemkit_plugins.methods.multilevel.budget import SolveBudget, out_of_solves
from rfemkit_plugins.methods.multilevel.lines import FARTHEST, density
from rfemkit_plugins.methods.multilevel.posterior import before_and_after, distribution_of
from rfemkit_plugins.methods.multilevel.slide_lines import WIDE, SlideLines
from rfemkit_plugins.methods.shared import reliability_updating, statistics

Z = 2.1  # standard errors in a 95% interval, as the weights are skewed
MOST_MODES, SEARCH_STEPS, PROBE = 6, 5, 4.0
SAME_DIRECTION = 0.95  # the cosine between two design points of one mode
RARER = 1e-3  # than the likeliest mode, for a mode to be left out
PLAIN_SHARE = 0.4
FEWEST_EFFECTIVE = 15  # draws, below which the weights say too little
LEAST_SPREAD = 0.005  # in the margin, which is about what two solves can tell apart
SMALLEST_BOUND = 1e-9
UNION_DRAWS = 20_000


class _Mode(NamedTuple):
    """The half-space of standard normals that lies further than `beta` along a unit direction."""

    beta: float
    shift: Floats
    normal: Floats
    spread: float


class BackAnalysis:
    """One run. Of each draw it keeps the line, the importance weight and the present margin."""

    def __init__(self, budget: SolveBudget) -> None:
        failure = budget.limit_state.past_failure()
        assert failure is not None
        self._budget, self._state, self._failure = budget, budget.limit_state, failure
        self._pasts, self._lines = self._state.pasts(), SlideLines(budget, failure)
        self._random = np.random.default_rng([budget.seed, 6])
        self._points: list[ShiftedPoint] = []
        self._rows = np.zeros((0, 6))
        self._modes: list[_Mode] = []

    def estimate(self) -> Estimate:
        budget = self._budget
        self._lines.aim()
        self._modes = self._design_points()
        self._union = self._union_probability()
        cost, wanted, error = 5.0 + len(self._pasts), round(20 / budget.target), math.inf
        if budget.left < cost * 50:
            message = f"got {budget.most}, which is too few for a back-analysis. Give"
            raise InputError(f"{message} {budget.most - budget.left + 1000} or more.", "max_solves")
        while (count := min(wanted, int(budget.left / cost))) >= 20:
            before = budget.left
            self._add(count)
            cost, wanted = 1.2 * (before - budget.left) / count, max(len(self._points) // 3, 40)
            if not self._weights.any():
                break
            pf, error, _ = self._pf()
            if (error <= budget.target or not pf) and self._effective >= 5 / budget.target:
                break
        return self._described(error)

    def _half_spaces(self, starts: list[ShiftedPoint]) -> list[_Mode | None]:
        """The present limit state, linearised about each point."""
        lines, found = self._lines.through(starts), list[_Mode | None]([None] * len(starts))
        kept = [index for index, line in enumerate(lines) if line.weight]
        margins, gradients = self._lines.present([lines[index] for index in kept])
        for index, margin, gradient in zip(kept, margins, gradients, strict=True):
            if gradient is not None and (spread := self._lines.length(gradient)) > 1e-9:
                normal = -self._lines.normals(gradient) / spread
                beta = margin / spread + normal @ self._lines.normals_at(starts[index])
                found[index] = _Mode(float(beta), -gradient / spread, normal, spread)
        return found

    def _design_points(self) -> list[_Mode]:
        """By Hasofer and Lind's iteration, from scattered draws and each variable's extremes."""

        def at(shift: Floats) -> ShiftedPoint:
            return ShiftedPoint(self._budget.draw(0), 0.0, shift, True)

        probes = [at(side * PROBE * axis) for axis in self._lines.axes() for side in (1, -1)]
        starts = [at(0 * self._lines.direction), *probes, *self._lines.scouts(WIDE)]
        modes, settled = _distinct(self._half_spaces(starts)), list[_Mode | None]()
        for _ in range(SEARCH_STEPS):
            ahead = self._half_spaces([at(np.clip(m.beta, -3, FARTHEST) * m.shift) for m in modes])
            moving = list[_Mode | None]()
            for old, new in zip(modes, ahead, strict=True):
                if new and (abs(new.beta - old.beta) > 0.05 or new.normal @ old.normal < 0.99):
                    moving.append(new)
                else:
                    settled.append(new or old)
            modes = _distinct(moving)
        modes = _distinct([*settled, *modes])
        near = [one for one in modes if one.beta < FARTHEST]
        return [one for one in near if ndtr(-one.beta) >= RARER * ndtr(-near[0].beta)]

    def _union_probability(self) -> float:
        """Of lying in any of the half-spaces, by sampling within each (Owen et al., 2019)."""
        if not self._modes:
            return 0.0
        normals = np.array([one.normal for one in self._modes])
        betas, cosines = np.array([one.beta for one in self._modes]), normals @ normals.T
        plain = self._random.multivariate_normal(0 * betas, cosines, UNION_DRAWS, method="eigh")
        total = 0.0
        for index, chance in enumerate(ndtr(-betas)):
            beyond = -ndtri(chance * (np.arange(UNION_DRAWS) + 0.5) / UNION_DRAWS)
            drawn = plain + np.outer(beyond - plain[:, index], cosines[index])
            total += chance * np.mean(1 / np.maximum((drawn >= betas).sum(1), 1))
        return min(float(total), 1.0)

    @property
    def _reaches(self) -> tuple[float, ...]:
        """The shares of a design point's distance at which the ground may fail.

        A rough field fails nearer to the origin than a smooth one.
        """
        return (1.0, 0.75) if any(one.field for one in self._state.variables) else (1.0,)

    def _mixture(self) -> tuple[Floats, Floats]:
        """The centres of the importance density, as shifts, and their shares."""
        modes = [one for one in self._modes if one.beta > 0.5]
        chances = np.sqrt(ndtr([-one.beta for one in modes]))
        reaches = self._reaches
        centres = [reach * one.beta * one.shift for reach in reaches for one in modes]
        shares = np.tile(chances, len(reaches))
        shares = np.append(PLAIN_SHARE, (1 - PLAIN_SHARE) * shares / (shares.sum() or 1))
        return np.array([0 * self._lines.direction, *centres]), shares / shares.sum()

    def _add(self, count: int) -> None:
        (centres, shares), first = self._mixture(), self._budget.new_stream()
        chosen = np.searchsorted(
            np.cumsum(shares), (np.arange(count) + self._random.random()) / count
        )
        draws = (Draw(self._budget.seed, first + index) for index in range(count))
        starts = [ShiftedPoint(one, 1.0, centres[k]) for one, k in zip(draws, chosen, strict=True)]
        means, rows = np.array([self._lines.normals(one) for one in centres]), np.zeros((count, 6))
        lines = self._lines.through(starts)
        for row, start, line in zip(rows, starts, lines, strict=True):
            normals = self._lines.normals_at(start)
            ratio = np.exp(-logsumexp(means @ normals - (means**2).sum(1) / 2, b=shares))
            is_beyond = any(one.normal @ normals > one.beta for one in self._modes)
            row[:] = ratio, is_beyond, line.root, line.weight, 1.0, np.inf
        kept = np.flatnonzero(rows[:, 3])
        points = [lines[index].point for index in kept]
        rows[kept, 4] = reliability_updating.survived(self._pasts, points)
        self._budget.unlisted += len(self._pasts) * len(points)
        rows[kept, 5] = self._lines.margins(self._state, points)[0]
        self._points += [line.point for line in lines]
        self._rows = np.vstack([self._rows, rows])

    @property
    def _weights(self) -> Floats:
        """Of each draw, given the slide and all that was survived."""
        ratios, _, _, weights, stood, _ = self._rows.T
        return np.asarray(ratios * weights * (stood == 1))

    @property
    def _effective(self) -> float:
        shares = self._weights / self._weights.sum()
        return float(1 / (shares @ shares))

    def _pf(self) -> tuple[float, float, float]:
        """pf, its standard error as a share of it, and what the unresolved draws could add."""
        ratios, beyond, roots, _, stood, margins = self._rows.T
        weights, count = self._weights * ratios.sum() / self._weights.sum(), len(ratios)
        unknown = ratios @ (np.isnan(roots) | np.isnan(stood)) + weights @ np.isnan(margins)
        terms = weights * (margins < 0)
        if not terms.any():
            return 0.0, math.inf, float(unknown / count)
        inside = ratios * beyond
        share = terms @ beyond / inside.sum() if inside.any() else 0.0
        pf = share * self._union + terms @ (1 - beyond) / count
        residuals = (terms - share * inside) / pf - (weights - ratios)
        # One more draw might have contradicted the half-spaces, though none of these did.
        error = math.hypot(residuals.std() / math.sqrt(count), terms.max() / pf / count)
        return min(float(pf), 1.0), error, float(unknown / count)

    def _described(self, error: float) -> Estimate:
        ratios, _, roots, line_weights, _, margins = self._rows.T
        known, past = ratios * ~np.isnan(roots), self._failure.limit_state
        chance = float(known @ ndtr(np.nan_to_num(roots)) / (known.sum() or 1))
        figures: dict[str, Any] = {
            "evidence": "at_threshold" if self._failure.is_equality else "beyond_threshold",
            "at_mean": past.at_mean.value if math.isfinite(past.at_mean.value) else None,
            "prior_probability": chance,
            "likelihood": float(known @ line_weights / (known.sum() or 1)),
        }
        found = Estimate(
            details={"back_analysis": figures},
            assumptions=[self._assumption()],
            warnings=self._surprise(chance),
            spread=max(self._modes[0].spread if self._modes else 0, LEAST_SPREAD),
        )
        if self._pasts and line_weights.any():
            survival = float(self._weights.sum() / (ratios @ line_weights))
            found = reliability_updating.with_survival(found, survival)
        if cause := self._fault(chance):
            remedy = "Check the conditions of the slide, or widen the distributions."
            text = f"No pf is given, and no distribution after the slide, since {cause}."
            return _warned(found, Notice("slide_unexplained", text, remedy))
        kept, weights = np.flatnonzero(self._weights), self._weights
        names = [one.name for one in self._state.variables]
        influence = [self._lines.direction[self._lines.places == i] for i in range(len(names))]
        informed = names if self._pasts else self._failure.variables
        points = [self._points[index] for index in kept]
        figures["effective_draws"] = round(self._effective)
        figures["variables"] = before_and_after(
            self._state, points, weights[kept], influence, informed
        )
        finite = kept[np.isfinite(margins[kept])]
        if len(finite):
            values = self._state.margin.value(margins[finite] + self._budget.level)
            figures["quantity"] = distribution_of(values, weights[finite])
        if len(failing := kept[margins[kept] < 0]):
            point = self._points[failing[np.argmax(weights[failing])]]
            found = replace(found, example=("A failure, given the slide", point))
        return self._with_pf(found, error, margins[finite], weights[finite])

    def _fault(self, chance: float) -> str | None:
        ratios, _, roots, *_ = self._rows.T
        if np.isnan(roots).mean() > 0.05:
            return (
                f"the slide's analysis was unresolved in {np.isnan(roots).mean():.0%} of the draws"
            )
        if not self._weights.any():
            return "no realisation of the model agrees with the record"
        if self._failure.is_equality and np.mean(ratios * (roots == np.inf)) > 0.05 * chance:
            return "the slide has a failure mode that the sampling cannot bring to the threshold"
        if self._effective < FEWEST_EFFECTIVE:
            return f"in effect only {self._effective:.0f} realisations agree with the record"
        return None

    def _with_pf(self, found: Estimate, error: float, margins: Floats, weights: Floats) -> Estimate:
        (pf, _, unknown), target = self._pf(), self._budget.target
        if len(margins) and distribution_of(margins, weights)["sd"] < LEAST_SPREAD:
            text = "The slide fixes all that is random in the present quantity, so that is certain."
            remedy = (
                "Give a distribution to what has changed since: the water, a load or the repair."
            )
            if np.abs(margins).min() < 2 * LEAST_SPREAD:
                text += " It is at the threshold, as it was then, so no pf is given."
                return _warned(found, Notice("nothing_left_uncertain", text, remedy))
            found = _warned(found, Notice("nothing_left_uncertain", text, remedy))
        if not pf:
            least = float(ndtr(-np.min(margins, initial=np.inf) / LEAST_SPREAD))
            high = max(min(self._first_order_bound(), 3 / self._effective), least, SMALLEST_BOUND)
            text = "No realisation that agrees with the slide fails now, so pf has only a bound."
            found = _warned(found, Notice("slide_excludes_failure", text))
            return replace(found, pf_interval=(0.0, min(high + unknown, 1.0)))
        if error > target:
            when = f"while the error of pf given the slide was {error:.0%}"
            found = _warned(found, out_of_solves(when, target))
        return replace(
            found,
            pf=pf,
            pf_interval=statistics.log_interval(pf, Z * error, widening=(0.0, unknown)),
            beta=statistics.reliability_index(pf),
            details={"relative_error": {"sampling": error}, **found.details},
        )

    def _first_order_bound(self) -> float:
        """If no draw fails even about the design points, their half-spaces overstate pf.

        The evidence could raise their probability by at most its greatest weight over its mean.
        """
        ratios, _, roots, _, stood, _ = self._rows.T
        weigh = density if self._failure.is_equality else ndtr
        mean = np.average(np.nan_to_num(weigh(roots)) * (stood == 1), weights=ratios)
        most = density(0.0) if self._failure.is_equality else 1.0
        chance = sum(ndtr(-min(self._reaches) * one.beta) for one in self._modes)
        return float(chance * most / mean)

    def _assumption(self) -> Notice:
        past = self._failure.limit_state
        side = "" if self._failure.is_equality else " or less" if past.fails_below else " or more"
        return Notice(
            "failed",
            f"pf is given that the same ground failed under failed.0, at a value of "
            f"{past.threshold:.4g}{side}. Each variable, and any model factor, is the same now as "
            "then, so the slide has not weakened the soil. The figures at mean properties are "
            "those of the distributions as they were given.",
        )

    def _surprise(self, chance: float) -> list[Notice]:
        """Equality is as surprising in ground that should have failed long before."""
        unlikely = reliability_updating.UNLIKELY / (2 if self._failure.is_equality else 1)
        if chance < unlikely:
            text = f"only {chance:.2g} of its realisations fail under failed.0"
        elif self._failure.is_equality and 1 - chance < unlikely:
            text = f"only {max(1 - chance, 0):.2g} of its realisations stand up to failed.0"
        else:
            return []
        remedy = (
            "Look for what it lacks, such as a weak seam or higher water, before you rely on it."
        )
        return [
            Notice("slide_unlikely", f"The model can hardly explain the slide: {text}.", remedy)
        ]


def _distinct(modes: list[_Mode | None]) -> list[_Mode]:
    """The likeliest few that point in different directions."""
    kept: list[_Mode] = []
    for mode in sorted((one for one in modes if one), key=lambda one: one.beta):
        if all(mode.normal @ one.normal < SAME_DIRECTION for one in kept):
            kept.append(mode)
    return kept[:MOST_MODES]


def _warned(estimate: Estimate, warning: Notice) -> Estimate:
    return replace(estimate, warnings=[*estimate.warnings, warning])
