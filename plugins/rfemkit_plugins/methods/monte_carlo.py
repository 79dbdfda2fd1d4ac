"""Plain Monte Carlo, and Latin hypercube sampling."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from rfemkit.plugin import (
    Draws,
    Estimate,
    Flag,
    Floats,
    InputError,
    LimitState,
    Number,
    Part,
    Point,
    Whole,
    fails,
)
from rfemkit_plugins import papers
from rfemkit_plugins.methods import preconditions, statistics
from rfemkit_plugins.methods.risk import RiskTally

MAX_SAMPLES = 10_000_000
MAX_HYPERCUBE = 50_000_000  # samples times standard normals, all of which are held at once
BATCH = 2000


class MonteCarlo(Part):
    """Counts the failures in a sample, and gives the quantity's distribution and the risk maps.

    Parameters
    ----------
    samples
        The number of realisations. A pf needs about 100 / pf of them, for an error of 10%.
    seed
        The same seed gives the same realisations, on any number of workers.
    only_pf
        Stops each solve once its verdict is certain, which is faster but gives no values.
    sampling
        Whether the standard normals are independent, or stratified.
    target_error
        Stops early, once the standard error of pf is this share of it.
    """

    references = (papers.RFEM,)

    samples: Annotated[Whole, Field(ge=1, le=MAX_SAMPLES)] = 1000
    seed: Annotated[Whole, Field(ge=0)] = 0
    only_pf: Flag = False
    sampling: Literal["random", "latin_hypercube"] = "random"
    target_error: Annotated[Number, Field(gt=0, le=0.5)] | None = None

    @model_validator(mode="after")
    def _check_stopping(self) -> Self:
        if self.target_error and self.sampling != "random":
            raise InputError(
                "a Latin hypercube cannot stop early; remove one of them.", "target_error"
            )
        return self

    @property
    def extendable(self) -> tuple[str, ...]:
        """A Latin hypercube's strata depend on its size, so it cannot be extended."""
        return ("samples", "target_error") if self.sampling == "random" else ()

    def run(self, limit_state: LimitState) -> Estimate:
        preconditions.require_variables(limit_state)
        if self.only_pf or self.target_error:
            preconditions.require_threshold(limit_state)
        points = self._points(limit_state.dimension)
        values, failed = np.zeros((2, 0))
        limit_state.expect(0 if self.target_error else self.samples)
        tally = RiskTally(limit_state)
        while count := self._next_batch(failed):
            batch = points[len(values) : len(values) + count]
            outcomes = limit_state.evaluate(batch, "verdict" if self.only_pf else "gradient")
            verdicts = np.array([fails(limit_state, outcome) for outcome in outcomes], float)
            values = np.append(values, [outcome.value for outcome in outcomes])
            failed = np.append(failed, verdicts)
            for outcome, verdict in zip(outcomes, verdicts, strict=True):
                tally.add_gradient(outcome)
                if verdict == 1:
                    tally.add_failure(outcome)
        estimate = self._estimate(limit_state, points[: len(values)], values, failed)
        if self.only_pf:
            return estimate
        risk = tally.risk(estimate.pf)
        return replace(
            estimate, risk=risk, details={**estimate.details, **tally.details(risk, estimate.sd)}
        )

    def _points(self, dimension: int) -> Sequence[Point]:
        if self.sampling == "random":
            return Draws(self.seed, 0, self.samples)
        if self.samples * dimension > MAX_HYPERCUBE:
            raise InputError(
                f"a Latin hypercube of {self.samples:,} samples by {dimension:,} variables is past "
                f"the limit of {MAX_HYPERCUBE:,} numbers. Use fewer samples, or random sampling.",
                "sampling",
            )
        random = np.random.default_rng(self.seed)
        strata = random.permuted(
            np.tile(np.arange(self.samples, dtype=float), (dimension, 1)), axis=1
        )
        strata += random.uniform(1e-9, 1 - 1e-9, strata.shape)
        return list(ndtri(strata.T / self.samples))

    def _next_batch(self, failed: Floats) -> int:
        """Batches depend on the outcomes alone, so any machine stops at the same point."""
        left = self.samples - len(failed)
        if self.target_error is None:
            return min(left, BATCH)
        if _relative_error(failed) <= self.target_error:
            return 0
        return min(left, max(100, len(failed) // 10))

    def _estimate(
        self, limit_state: LimitState, points: Sequence[Point], values: Floats, failed: Floats
    ) -> Estimate:
        found: dict[str, Any] = {}
        details: dict[str, Any] = {"samples": len(values)}
        warnings = []
        if limit_state.threshold is None:
            warnings.append("The analysis has no threshold or safety_factor, so there is no pf.")
        else:
            failures, unresolved = int(np.nansum(failed)), int(np.isnan(failed).sum())
            pf = failures / (len(failed) - unresolved) if unresolved < len(failed) else None
            interval = statistics.binomial_interval(failures, unresolved, len(failed))
            found |= {"pf": pf, "pf_interval": interval, "beta": statistics.reliability_index(pf)}
            found["history"] = statistics.counted_history(failed)
            details["failures"] = failures
            if pf and pf < 1:
                error = self.target_error or 0.1
                details["relative_error"] = _relative_error(failed)
                details["samples_needed"] = {
                    "for_relative_error": error,
                    "samples": statistics.samples_needed(pf, error),
                }
            warnings += self._doubts(failures, unresolved, failed, interval[1])
        known = values[~np.isnan(values)]
        if not self.only_pf and len(known):
            found["quantiles"] = statistics.quantiles(known)
            if np.isfinite(known).all():
                found["mean"] = float(known.mean())
                found["sd"] = float(known.std(ddof=1)) if len(known) > 1 else None
                details |= statistics.fits(limit_state, known) if len(known) >= 20 else {}
        shown = int(np.argmax(failed == 1))
        return Estimate(
            **found,
            values=None if self.only_pf else values,
            failed=failed,
            details=details,
            assumptions=[_HYPERCUBE] if self.sampling != "random" else [],
            warnings=warnings,
            points=points,
            example=(f"Realisation {shown}", points[shown]),
        )

    def _doubts(self, failures: int, unresolved: int, failed: Floats, highest: float) -> list[str]:
        doubts = []
        if unresolved:
            doubts.append(
                f"pf and the other statistics leave out {unresolved} unresolved realisations; "
                "pf_interval allows for all of them failing, or none."
            )
        if failures < 10 and unresolved < len(failed):
            doubts.append(
                f"{failures} of {len(failed)} realisations failed, too few to fix pf: it could be "
                f"as high as {highest:.2g}. Use more samples, or the multilevel method."
            )
        if self.target_error and _relative_error(failed) > self.target_error:
            doubts.append(f"The samples ran out before the target error of {self.target_error:g}.")
        return doubts


_HYPERCUBE = "The interval is that of random sampling; a Latin hypercube's true error is no larger."


def _relative_error(failed: Floats) -> float:
    """The standard error of pf over pf: sqrt((1 - pf) / failures)."""
    failures = float(np.nansum(failed))
    return float(np.sqrt((1 - np.nanmean(failed)) / failures)) if failures else np.inf
