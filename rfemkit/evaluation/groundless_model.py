"""The model of an analysis that needs no ground, such as a formula of the parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from rfemkit.contracts.building import build
from rfemkit.contracts.limit_state import GivenFields, Point, ShiftedPoint
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, at
from rfemkit.core.outcome import Outcome, Request
from rfemkit.evaluation.model import Model
from rfemkit.fields import gradients
from rfemkit.fields.gradients import STEP
from rfemkit.fields.sampler import Sample
from rfemkit.fields.systematic import PARAMETERS
from rfemkit.study.parametric_site import drawing
from rfemkit.study.settings import substituted


class GroundlessModel(Model):
    """It builds the analysis again for each draw, and finds gradients by differences.

    If the threshold is random too, the value is moved by as much as that is off its mean.
    """

    def _solve_samples(
        self, points: Sequence[Point], samples: Sequence[Sample], request: Request
    ) -> list[Outcome]:
        return [self._outcome(*pair, request) for pair in zip(points, samples, strict=True)]

    def _outcome(self, point: Point, sample: Sample, request: Request) -> Outcome:
        outcome = replace(self._solved(sample), systematic=sample.systematic)
        if request.want != "gradient" or sample.gaussians is None:
            return outcome
        if not np.isfinite(outcome.value):
            return outcome
        gradient = [self._slope(sample.gaussians, i) for i in range(len(sample.gaussians))]
        if not isinstance(point, ShiftedPoint | GivenFields):
            return replace(outcome, gradient=gradient)
        by_properties = gradients.by_properties(self.sampler, sample, {}, gradient)
        return replace(outcome, gradient=gradient, by_properties=by_properties)

    def _slope(self, gaussians: list[Floats], index: int) -> Floats:
        moved = ([g + s * (i == index) for i, g in enumerate(gaussians)] for s in (-STEP, STEP))
        behind, ahead = (self._solved(self.sampler.sample_from(one)).value for one in moved)
        return np.array([(ahead - behind) / (2 * STEP)])

    def _solved(self, sample: Sample) -> Outcome:
        dependencies, analysis = self.sampler.systematic.dependencies, self.analysis
        drawn = {name: float(own[0]) for name, own in sample.values.get(PARAMETERS, {}).items()}
        if drawn and dependencies.rebuilt_analysis:
            with drawing(drawn), at("analysis"):
                numbers = dependencies.parameters.values(drawn)
                analysis = build("analysis", substituted(dependencies.rebuilt_analysis, numbers))
        (outcome,) = analysis.prepare(self.site).solve([sample.realisation], Request())
        own, mean = (one.failure_threshold(None) or 0.0 for one in (analysis, self.analysis))
        return replace(outcome, value=sample.scale * outcome.value - (own - mean))

    def replay(self, point: Point, threshold: float | None) -> NoReturn:
        refuse_without_ground("realisation to show")


def refuse_without_ground(what: str) -> NoReturn:
    message = f"this analysis uses no ground, so there is no {what}."
    raise InputError(message, "analysis", code="unsupported")
