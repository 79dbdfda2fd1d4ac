"""Importance sampling about the design points of many mechanisms.

A failed sample's gradient gives the plane on which its own mechanism fails, and that plane's design
point. After each batch these points become the centres to sample about, each as likely as its
sample's weight. Every batch is weighted by the density that it was drawn from, so the estimate has
no bias from the adapting.
"""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from rfemkit.experimental import BaseMethod
from rfemkit.plugin import Draws, Estimate, Floats, LimitState, Notice, Number, Whole, fails
from rfemkit_plugins import papers
from rfemkit_plugins.methods.sampling.importance_density import (
    COMMON,
    NEGLIGIBLE,
    Mixture,
    centre_of,
    find_mechanisms,
)
from rfemkit_plugins.methods.shared import preconditions, reliability_updating, statistics
from rfemkit_plugins.methods.shared.design_point import FieldMargin
from rfemkit_plugins.methods.shared.risk import RiskTally

BATCH = 100
PILOT_BATCHES = 2  # these only adapt the density
FEWEST_SAMPLES = 400
CENTRES = 150
HEAVIEST = 0.1  # the share of pf that one sample may carry
SURVIVAL_STREAM = 7 * 10**12  # the first index of the draws for the probability of survival
_UNSEEN_MECHANISM = Notice(
    "unseen_mechanism",
    "The interval allows for sampling error, not for a mechanism that was never met.",
)


class ImportanceSampling(BaseMethod):
    """Small probabilities from about a thousand solves. It needs the limit solver's gradients.

    Parameters
    ----------
    target_error
        It stops when the standard error of pf is this share of it.
    max_solves
        It stops after this many analyses in any case.
    seed
        The same seed gives the same realisations, on any number of workers.
    refine
        Whether to correct for the mesh. If false, the figures are those of the study's one mesh.
    """

    references = (papers.FORM,)

    extendable: ClassVar[tuple[str, ...]] = "target_error", "max_solves"

    target_error: Annotated[Number, Field(gt=0, le=0.5)] = 0.15
    max_solves: Annotated[Whole, Field(ge=600, le=1_000_000)] = 3000
    seed: Annotated[Whole, Field(ge=0)] = 0

    def run(self, limit_state: LimitState) -> Estimate:
        preconditions.require_variables(limit_state)
        preconditions.require_threshold(limit_state)
        preconditions.require_one_year(limit_state, "importance_sampling")
        preconditions.require_room(limit_state, "importance_sampling")
        sampling = _Sampling(limit_state, np.random.default_rng(self.seed))
        if not sampling.pasts:
            return self._estimate(sampling)
        draws = Draws(self.seed, SURVIVAL_STREAM, SURVIVAL_STREAM + self.max_solves // 3)
        sampling.survival = reliability_updating.survival_probability(
            partial(reliability_updating.survived, sampling.pasts), draws, self.target_error / 2
        )
        estimate = self._estimate(sampling) if sampling.survival.value else Estimate()
        return reliability_updating.with_survival(estimate, sampling.survival.value)

    def _estimate(self, sampling: "_Sampling") -> Estimate:
        for _ in range(PILOT_BATCHES):
            sampling.sample(BATCH, counted=False)
        while not sampling.has_reached(self.target_error):
            left = self.max_solves - 1 - sampling.margin.solves  # one is the solve at the mean
            if left <= 0:
                text = f"The {self.max_solves} solves ran out before the target error was sure."
                warning = Notice("target_error_not_reached", text, "Raise max_solves.")
                estimate = sampling.estimate()
                return replace(estimate, warnings=[*estimate.warnings, warning])
            sampling.sample(min(left, BATCH), counted=True)
        return sampling.estimate()


class _Sampling:
    def __init__(self, limit_state: LimitState, random: np.random.Generator) -> None:
        self._limit_state, self._random = limit_state, random
        self.pasts = limit_state.pasts()
        self.survival = reliability_updating.SurvivalProbability(1.0, 0.0)
        self.margin = FieldMargin(limit_state, "importance_sampling")
        origin = Mixture.of([np.zeros(limit_state.dimension)], [1])
        found = find_mechanisms(self.margin, limit_state.dimension, random)
        self._mechanisms = 0 if found is None else len(found.shares)
        # Where failure is common, plain sampling does as well, and is right even at pf = 1.
        nearest = 0 if found is None else np.linalg.norm(found.centres, axis=1).min()
        self._plain = nearest < COMMON
        # Where failure is rare, a tangent that says that the origin fails is on a plateau.
        self._least_beta = 0 if nearest > NEGLIGIBLE else -np.inf
        self._first = origin if self._plain or found is None else found.blend(origin, 0.05)
        self._density = self._first
        self._centres: list[tuple[float, Floats]] = []  # with their samples' weights
        self._terms: Floats = np.zeros(0)  # weight if failed, else 0
        self._unresolved = 0.0
        self._history: list[tuple[float, ...]] = []
        self._tally = RiskTally(limit_state)
        self._example: tuple[float, Floats] | None = None

    def sample(self, count: int, counted: bool) -> None:
        points = self._density.draw(count, self._random)
        weights, outcomes = self._density.weights(points), self.margin.evaluate(list(points))
        verdicts = np.array([fails(self._limit_state, outcome) for outcome in outcomes], float)
        if self.pasts:  # a realisation that would not have survived is no failure now
            failing, weights = np.flatnonzero(verdicts == 1), weights / self.survival.value
            verdicts[failing] = reliability_updating.survived(self.pasts, list(points[failing]))
        for index in np.flatnonzero(verdicts == 1).tolist():
            outcome, weight = outcomes[index], float(weights[index])
            tangent = self.margin.tangent_from(points[index], outcome)
            if tangent.is_usable() and tangent.beta > self._least_beta and not self._plain:
                self._centres.append((weight, centre_of(tangent)))
            if counted:
                self._tally.add_failure(outcome, weight, points[index].copy())
                self._tally.add_gradient(outcome, weight)
                if self._example is None or weight > self._example[0]:
                    self._example = weight, points[index].copy()
        if counted:
            self._terms = np.append(self._terms, weights * (verdicts == 1))
            self._unresolved += float(weights[np.isnan(verdicts)].sum())
            if self._terms.any():
                self._history.append((len(self._terms), self._pf(), *self._interval()))
        self._adapt()

    def _adapt(self) -> None:
        """Keep the heaviest centres. A quarter of the draws stay with the first design points."""
        self._centres = sorted(self._centres, key=lambda entry: -entry[0])[:CENTRES]
        if len(self._centres) >= 10 and self._centres[0][0] > 0:
            weights, centres = zip(*self._centres, strict=True)
            self._density = Mixture.of(list(centres), np.sqrt(weights)).blend(self._first, 0.25)

    def has_reached(self, target: float) -> bool:
        terms = self._terms
        if len(terms) < FEWEST_SAMPLES or not terms.any():
            return False
        return terms.max() <= HEAVIEST * terms.sum() and self._relative_error() <= target

    def _pf(self) -> float:
        return min(float(self._terms.mean()), 1.0)

    def _relative_error(self) -> float:
        error = (self._terms / self._terms.mean()).std(ddof=1) / np.sqrt(len(self._terms))
        return float(np.hypot(error, self.survival.error))

    def _effective_samples(self) -> float:
        return float(1 / ((self._terms / self._terms.sum()) ** 2).sum())

    def _interval(self) -> tuple[float, float]:
        """Symmetric in ln(pf), with Student's t on half the effective samples."""
        terms = self._terms
        if self._plain and not (self.pasts and terms.any()):
            return statistics.binomial_interval(
                int(terms.sum()), round(self._unresolved), len(terms) * self.survival.value
            )
        half_width = stdtrit(max(self._effective_samples() / 2, 1), 0.975) * self._relative_error()
        unresolved = self._unresolved / len(terms)
        return statistics.log_interval(self._pf(), min(half_width, 50), unresolved)

    def estimate(self) -> Estimate:
        terms = self._terms
        details: dict[str, Any] = {"samples": len(terms), "failures": int(np.count_nonzero(terms))}
        if self._example is None or not terms.any():
            text = "No sample failed, so pf is not known."
            return Estimate(
                pf_interval=self._interval() if self._plain else None,
                details=details,
                warnings=[Notice("no_failures", text, "Use subset_simulation.")],
            )
        effective, heaviest, warnings = self._effective_samples(), terms.max() / terms.sum(), []
        details["relative_error"] = self._relative_error()
        details |= {"effective_samples": effective, "design_points": self._mechanisms}
        if effective < 20 or heaviest > 2 * HEAVIEST:
            text = (
                f"The weights cannot be trusted: there are {effective:.0f} effective samples, "
                f"and one carries {heaviest:.0%} of pf."
            )
            remedy = "The interval may be too narrow; try subset_simulation."
            warnings.append(Notice("degenerate_weights", text, remedy))
        if self._unresolved:
            warnings.append(statistics.UNRESOLVED)
        estimate = Estimate(
            pf=self._pf(),
            pf_interval=self._interval(),
            history=np.array(self._history),
            beta=statistics.reliability_index(self._pf()),
            details=details,
            assumptions=[_UNSEEN_MECHANISM],
            warnings=warnings,
            example=("A failing field", self._example[1]),
        )
        return self._tally.added_to(estimate)
