"""Plain Monte Carlo, and Latin hypercube sampling."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from rfemkit.experimental import BaseMethod
from rfemkit.plugin import (
    Draws,
    Estimate,
    Flag,
    Floats,
    InputError,
    Ints,
    LimitState,
    Notice,
    Number,
    Outcome,
    Point,
    Whole,
    fails,
)
from rfemkit_plugins import papers
from rfemkit_plugins.methods.shared import preconditions, reliability_updating, statistics
from rfemkit_plugins.methods.shared.nested_sampling import (
    GroupedDraws,
    RemeshingParameters,
    sampling_efficiency,
)
from rfemkit_plugins.methods.shared.risk import RiskTally

MAX_SAMPLES = 10_000_000
MAX_HYPERCUBE = 50_000_000  # samples times standard normals, all of which are held at once
BATCH = 2000
PER_MODEL = 10
_HYPERCUBE = Notice(
    "latin_hypercube_interval",
    "The interval is that of random sampling; a Latin hypercube's true error is no larger.",
)


class _PlainSample:
    """The realisations that survived every past condition, which is all if the study has none.

    `kept` holds their places among the `drawn`. In `failed`, NaN is unresolved.
    """

    def __init__(self, limit_state: LimitState, points: Sequence[Point], only_pf: bool) -> None:
        self._limit_state, self._points, self._only_pf = limit_state, points, only_pf
        self.pasts, self.tally = limit_state.pasts(), RiskTally(limit_state)
        self.drawn = 0
        self._per_model = points.per_model if isinstance(points, GroupedDraws) else 0
        self.is_grouped = self._per_model > 0
        self.kept: Ints = np.zeros(0, int)
        self.values, self.failed = np.zeros((2, 0))
        self._systematic: dict[str, list[float]] = {}  # of those with a finite value

    def draw(self, count: int) -> None:
        batch = self._points[self.drawn : self.drawn + count]
        survived = reliability_updating.survived(self.pasts, batch)
        kept = np.flatnonzero(survived != 0)
        batch = [batch[i] for i in kept.tolist()] if self.pasts else batch
        outcomes = self._solve(batch) if len(batch) else []
        verdicts = survived[kept] * np.array([fails(self._limit_state, o) for o in outcomes], float)
        values = survived[kept] * np.array([outcome.value for outcome in outcomes])
        self.kept, self.drawn = np.append(self.kept, self.drawn + kept), self.drawn + count
        self.values, self.failed = np.append(self.values, values), np.append(self.failed, verdicts)
        for outcome, verdict, value in zip(outcomes, verdicts, values, strict=True):
            self.tally.add_gradient(outcome)
            if verdict == 1:
                self.tally.add_failure(outcome)
            for name, number in outcome.systematic.items() if np.isfinite(value) else ():
                self._systematic.setdefault(name, []).append(number)

    def _solve(self, batch: Sequence[Point]) -> list[Outcome]:
        if self._only_pf:
            return self._limit_state.evaluate(batch, "verdict")
        return self._limit_state.evaluate(batch, "value" if self.is_grouped else "gradient")

    def points(self) -> Sequence[Point]:
        if self.pasts:
            return [self._points[index] for index in self.kept.tolist()]
        return self._points[: self.drawn]

    def models(self) -> Ints:
        """For a grouped sample, the model of each realisation."""
        return self.kept // self._per_model

    def efficiency(self) -> float:
        """The effective number of independent realisations over the actual number."""
        return sampling_efficiency(self.failed, self.models()) if self.is_grouped else 1

    def relative_error(self) -> float:
        """The standard error of pf over pf: sqrt((1 - pf) / failures)."""
        failures = float(np.nansum(self.failed))
        if not failures:
            return np.inf
        return float(np.sqrt((1 - np.nanmean(self.failed)) / (failures * self.efficiency())))

    def regressed_split(self) -> dict[str, Any]:
        """The split of the variance, for a sample without gradients."""
        values = self.values[np.isfinite(self.values)]
        drawn: dict[str, Floats] = {name: np.array(own) for name, own in self._systematic.items()}
        if not drawn or len(values) < 10 * len(drawn) + 10 or not np.ptp(values):
            return {}
        has_field = any(variable.field for variable in self._limit_state.variables)
        return {"variance_split": statistics.regressed_split(values, drawn, has_field)}


class MonteCarlo(BaseMethod):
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
    per_model
        If random parameters change the mesh or a field, how many realisations share each draw of
        them. It is 10 by default, since a model is slow to set up. The interval allows for it.
    refine
        Whether to correct for the mesh. If false, the figures are those of the study's one mesh.
    """

    references = (papers.RFEM,)

    samples: Annotated[Whole, Field(ge=1, le=MAX_SAMPLES)] = 1000
    seed: Annotated[Whole, Field(ge=0)] = 0
    only_pf: Flag = False
    sampling: Literal["random", "latin_hypercube"] = "random"
    target_error: Annotated[Number, Field(gt=0, le=0.5)] | None = None
    per_model: Annotated[Whole, Field(ge=1, le=1000)] | None = None

    @model_validator(mode="after")
    def _check_stopping(self) -> Self:
        if self.target_error and self.sampling != "random":
            message = "a Latin hypercube cannot stop early; remove one of them."
            raise InputError(message, "target_error", code="unsupported")
        return self

    @property
    def extendable(self) -> tuple[str, ...]:
        """A Latin hypercube's strata depend on its size, so it cannot be extended."""
        return ("samples", "target_error") if self.sampling == "random" else ()

    def run(self, limit_state: LimitState) -> Estimate:
        preconditions.require_variables(limit_state)
        if self.only_pf or self.target_error:
            preconditions.require_threshold(limit_state)
        sample = _PlainSample(limit_state, self._points(limit_state), self.only_pf)
        limit_state.expect(0 if self.target_error or sample.pasts else self.samples)
        while count := self._next_batch(sample):
            sample.draw(count)
        estimate = self._estimate(limit_state, sample) if len(sample.kept) else Estimate()
        if sample.pasts:
            estimate = reliability_updating.with_survival(
                estimate, len(sample.kept) / sample.drawn, realisations=sample.drawn
            )
        if self.only_pf or not len(sample.kept):
            return estimate
        if not sample.is_grouped:
            estimate = sample.tally.added_to(estimate, estimate.sd)
        if "variance_shares" in estimate.details:
            return estimate
        return replace(estimate, details={**estimate.details, **sample.regressed_split()})

    def _points(self, limit_state: LimitState) -> Sequence[Point]:
        dimension, parameters = limit_state.dimension, RemeshingParameters(limit_state)
        if self.sampling == "random" and parameters:
            return GroupedDraws(parameters, self.seed, self.per_model or PER_MODEL, self.samples)
        if self.sampling == "random":
            return Draws(self.seed, 0, self.samples)
        if self.samples * dimension > MAX_HYPERCUBE:
            raise InputError(
                f"a Latin hypercube of {self.samples:,} samples by {dimension:,} variables is past "
                f"the limit of {MAX_HYPERCUBE:,} numbers. Use fewer samples, or random sampling.",
                "sampling",
                code="too_large",
            )
        random = np.random.default_rng(self.seed)
        strata = random.permuted(
            np.tile(np.arange(self.samples, dtype=float), (dimension, 1)), axis=1
        )
        strata += random.uniform(1e-9, 1 - 1e-9, strata.shape)
        return list(ndtri(strata.T / self.samples))

    def _next_batch(self, sample: _PlainSample) -> int:
        """Batches depend on the outcomes alone, so any machine stops at the same point."""
        left = self.samples - sample.drawn
        if self.target_error is None:
            return min(left, BATCH)
        if sample.relative_error() <= self.target_error:
            return 0
        return min(left, max(100, sample.drawn // 10))

    def _estimate(self, limit_state: LimitState, sample: _PlainSample) -> Estimate:
        points, values, failed = sample.points(), sample.values, sample.failed
        if limit_state.threshold is None:
            text = "The analysis has no threshold or safety_factor, so there is no pf."
            estimate = Estimate(warnings=[Notice("no_threshold", text)])
        else:
            estimate = self._probability(sample)
        found: dict[str, Any] = {}
        details: dict[str, Any] = {"samples": len(values)}
        if sample.is_grouped:
            details["models"] = int(sample.models()[-1]) + 1
        details |= estimate.details
        known = values[~np.isnan(values)]
        if not self.only_pf and len(known):
            found["quantiles"] = statistics.quantiles(known)
            if np.isfinite(known).all():
                found["mean"] = float(known.mean())
                found["sd"] = float(known.std(ddof=1)) if len(known) > 1 else None
                details |= statistics.fits(limit_state, known) if len(known) >= 20 else {}
        shown = int(np.argmax(2 * (failed == 1) + ((failed == 0) | ~np.isnan(values))))
        return replace(
            estimate,
            **found,
            values=None if self.only_pf else values,
            failed=failed,
            details=details,
            assumptions=[_HYPERCUBE] if self.sampling != "random" else [],
            points=points,
            example=(f"Realisation {shown}", points[shown]),
        )

    def _probability(self, sample: _PlainSample) -> Estimate:
        failed, count, efficiency = sample.failed, len(sample.failed), sample.efficiency()
        failures, unresolved = int(np.nansum(failed)), int(np.isnan(failed).sum())
        pf = failures / (count - unresolved) if unresolved < count else None
        interval = statistics.binomial_interval(
            *(efficiency * n for n in (failures, unresolved, count))
        )
        details: dict[str, Any] = {"failures": failures}
        if pf and pf < 1:
            error, used = self.target_error or 0.1, efficiency * count / sample.drawn
            details["relative_error"] = sample.relative_error()
            needed = round(statistics.samples_needed(pf, error) / used)
            details["samples_needed"] = {"for_relative_error": error, "samples": needed}
        warnings = []
        if unresolved:
            text = (
                f"pf and the other statistics leave out {unresolved} unresolved realisations; "
                "pf_interval allows for all of them failing, or none."
            )
            warnings.append(Notice("unresolved_samples", text))
        if failures < 10 and unresolved < count:
            text = (
                f"{failures} of {count} realisations failed, too few to fix pf: it could be "
                f"as high as {interval[1]:.2g}."
            )
            remedy = "Use more samples, or the multilevel method."
            warnings.append(Notice("few_failures", text, remedy))
        if self.target_error and sample.relative_error() > self.target_error:
            text = f"The samples ran out before the target error of {self.target_error:g}."
            warnings.append(Notice("target_error_not_reached", text))
        return Estimate(
            pf=pf,
            pf_interval=interval,
            beta=statistics.reliability_index(pf),
            history=statistics.counted_history(failed, efficiency),
            details=details,
            warnings=warnings,
        )
