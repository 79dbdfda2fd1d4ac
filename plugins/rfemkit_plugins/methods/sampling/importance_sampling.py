"""Importance sampling about the design points of many mechanisms.

A failed sample's gradient gives the plane on which its own mechanism fails, and that plane's design
point. After each batch these points become the centres to sample about, each as likely as its
sample's weight. Every batch is weighted by the density that it was drawn from, so the estimate has
no bias from the adapting.
"""

from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from rfemkit.experimental import BaseMethod
from rfemkit.plugin import Estimate, Floats, LimitState, Number, Whole, fails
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
        preconditions.require_room(limit_state, "importance_sampling")
        sampling = _Sampling(limit_state, np.random.default_rng(self.seed))
        if sampling.pasts:
            most = self.max_solves // 3
            sampling.stood = reliability_updating.chance_of_standing(
                sampling.pasts, self.seed, self.target_error / 2, most
            )
            if not sampling.stood.value:
                return Estimate(
                    details=reliability_updating.details(0.0),
                    warnings=reliability_updating.doubts(0),
                )
        for _ in range(PILOT_BATCHES):
            sampling.sample(BATCH, counted=False)
        while not self._is_enough(sampling):
            left = self.max_solves - 1 - sampling.margin.solves  # one is the solve at the mean
            if left <= 0:
                message = f"The {self.max_solves} solves ran out before the target error was sure."
                estimate = sampling.estimate()
                return replace(
                    estimate, warnings=[*estimate.warnings, f"{message} Raise max_solves."]
                )
            sampling.sample(min(left, BATCH), counted=True)
        return sampling.estimate()

    def _is_enough(self, sampling: "_Sampling") -> bool:
        terms = sampling.terms
        if len(terms) < FEWEST_SAMPLES or not terms.any():
            return False
        evenly_shared = terms.max() <= HEAVIEST * terms.sum()
        return evenly_shared and sampling.relative_error() <= self.target_error


def _relative_error(terms: Floats) -> float:
    return float((terms / terms.mean()).std(ddof=1) / np.sqrt(len(terms)))


def _effective(terms: Floats) -> float:
    return float(1 / ((terms / terms.sum()) ** 2).sum())


class _Sampling:
    def __init__(self, limit_state: LimitState, random: np.random.Generator) -> None:
        self._limit_state, self._random = limit_state, random
        self.pasts, self.stood = (
            reliability_updating.pasts_of(limit_state),
            reliability_updating.Chance(1.0, 0.0),
        )
        self.margin = FieldMargin(limit_state, "importance_sampling")
        self._origin = Mixture.of([np.zeros(limit_state.dimension)], [1])
        found = find_mechanisms(self.margin, limit_state.dimension, random)
        self._mechanisms = 0 if found is None else len(found.shares)
        # Where failure is common, plain sampling does as well, and is right even at pf = 1.
        nearest = 0 if found is None else np.linalg.norm(found.centres, axis=1).min()
        self._plain = nearest < COMMON
        # Where failure is rare, a tangent that says that the origin fails is on a plateau.
        self._least_beta = 0 if nearest > NEGLIGIBLE else -np.inf
        self._first = (
            self._origin if self._plain or found is None else found.blend(self._origin, 0.05)
        )
        self._density = self._first
        self._centres: list[tuple[float, Floats]] = []  # with their samples' weights
        self.terms: Floats = np.zeros(0)  # weight if failed, else 0
        self._unresolved = 0.0
        self._history: list[tuple[float, ...]] = []
        self._tally = RiskTally(limit_state)
        self._example: tuple[float, Floats] | None = None

    def sample(self, count: int, counted: bool) -> None:
        points = self._density.draw(count, self._random)
        weights, outcomes = self._density.weights(points), self.margin.evaluate(list(points))
        verdicts = np.array([fails(self._limit_state, outcome) for outcome in outcomes], float)
        if self.pasts:  # what would have fallen then is no failure now
            failing, weights = np.flatnonzero(verdicts == 1), weights / self.stood.value
            verdicts[failing] = reliability_updating.stood(self.pasts, list(points[failing]))
        for index in np.flatnonzero(verdicts == 1).tolist():
            outcome, weight = outcomes[index], float(weights[index])
            tangent = self.margin.tangent_from(points[index], outcome)
            if tangent.is_usable() and tangent.beta > self._least_beta and not self._plain:
                self._centres.append((weight, centre_of(tangent)))
            if counted:
                self._tally.add_failure(outcome, weight)
                self._tally.add_gradient(outcome, weight)
                if self._example is None or weight > self._example[0]:
                    self._example = weight, points[index].copy()
        if counted:
            self.terms = np.append(self.terms, weights * (verdicts == 1))
            self._unresolved += float(weights[np.isnan(verdicts)].sum())
            if self.terms.any():
                self._history.append(
                    (len(self.terms), min(self.terms.mean(), 1), *self._interval())
                )
        self._adapt()

    def _adapt(self) -> None:
        """Keep the heaviest centres. A quarter of the draws stay with the first design points."""
        self._centres = sorted(self._centres, key=lambda entry: -entry[0])[:CENTRES]
        if len(self._centres) >= 10 and self._centres[0][0] > 0:
            weights, centres = zip(*self._centres, strict=True)
            self._density = Mixture.of(list(centres), np.sqrt(weights)).blend(self._first, 0.25)

    def relative_error(self) -> float:
        return float(np.hypot(_relative_error(self.terms), self.stood.error))

    def _interval(self) -> tuple[float, float]:
        """Symmetric in ln(pf), with Student's t on half the effective samples."""
        terms = self.terms
        if self._plain and not (self.pasts and terms.any()):
            return statistics.binomial_interval(
                int(terms.sum()), round(self._unresolved), len(terms) * self.stood.value
            )
        reach = stdtrit(max(_effective(terms) / 2, 1), 0.975) * self.relative_error()
        pf, spread = min(float(terms.mean()), 1.0), float(np.exp(min(reach, 50)))
        return pf / spread, min((pf + self._unresolved / len(terms)) * spread, 1.0)

    def estimate(self) -> Estimate:
        terms = self.terms
        details: dict[str, Any] = {"samples": len(terms), "failures": int(np.count_nonzero(terms))}
        details |= reliability_updating.details(self.stood.value) if self.pasts else {}
        if not terms.any():
            return Estimate(
                pf_interval=self._interval() if self._plain else None,
                details=details,
                warnings=["No sample failed, so pf is not known. Use subset_simulation."],
            )
        pf, error, effective = (
            min(float(terms.mean()), 1.0),
            self.relative_error(),
            _effective(terms),
        )
        risk = self._tally.risk(pf)
        details |= {
            "relative_error": error,
            "effective_samples": effective,
            "design_points": self._mechanisms,
        }
        assert self._example is not None
        return Estimate(
            pf=pf,
            pf_interval=self._interval(),
            history=np.array(self._history),
            beta=statistics.reliability_index(pf),
            details=details | self._tally.details(risk),
            assumptions=[
                "The interval allows for sampling error, not for a mechanism that was never met."
            ],
            warnings=self._doubts(effective),
            example=("A failing field", self._example[1]),
            risk=risk,
        )

    def _doubts(self, effective: float) -> list[str]:
        doubts, heaviest = (
            reliability_updating.doubts(self.stood.value),
            self.terms.max() / self.terms.sum(),
        )
        if effective < 20 or heaviest > 2 * HEAVIEST:
            doubts.append(
                f"The weights cannot be trusted: there are {effective:.0f} effective samples, "
                f"and one carries {heaviest:.0%} of pf. The interval may be too narrow; try "
                "subset_simulation."
            )
        if self._unresolved:
            doubts.append(
                "pf leaves out the unresolved samples; pf_interval allows for them failing."
            )
        return doubts
