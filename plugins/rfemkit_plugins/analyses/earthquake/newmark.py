"""The permanent displacement in an earthquake, by Newmark's sliding block."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from rfemkit.experimental import NEGLIGIBLE, Margin
from rfemkit.plugin import (
    Floats,
    InputError,
    Notice,
    Outcome,
    Positive,
    Realisation,
    Request,
    Site,
    Status,
    Whole,
)
from rfemkit.roles import PreparedAnalysis
from rfemkit_plugins import papers
from rfemkit_plugins.analyses.earthquake.record import Record, as_record
from rfemkit_plugins.analyses.earthquake.sliding_block import displacements
from rfemkit_plugins.analyses.earthquake.yield_acceleration import ShakenBody

GRAVITIES = {"m": 9.81, "ft": 32.2, "cm": 981.0, "in": 386.0, "mm": 9810.0}
# The yield accelerations at which the block is integrated, as shares of the peak.
SHARES = np.concatenate([np.geomspace(1e-5, 0.5, 400), 1 - np.geomspace(0.49, 1e-4, 300)])
_OPPOSITE = {Status.ABOVE: Status.BELOW, Status.BELOW: Status.ABOVE}
_RIGID_BLOCK = Notice(
    "rigid_block",
    "The slide is a rigid block, shaken as the record gives in its worse polarity, and its "
    "displacement is horizontal. That leaves out amplification in the ground, loss of strength and "
    "liquefaction, each of which may move it further.",
)


class Newmark(ShakenBody):
    """The permanent displacement of the sliding mass in an earthquake, in the study's lengths.

    Each record is an equally likely scenario, so pf is the mean of theirs.

    Parameters
    ----------
    records
        Up to 50 records of acceleration. Each is a file's name, or a table as `Record` takes it.
    gravity
        The acceleration of gravity in the study's lengths, such as 9.81 or 32.2.
    peak
        A peak acceleration in g, to which each record is scaled that has no scaling of its own.
    record
        The number of one record, from 0, to take alone.
    threshold
        The displacement that it must not exceed. Without this, there is no pf.
    safety_factor
        It is refused, since the displacement at mean properties may be zero.

    Its other keys are `vertical_ratio`, and those that are described on `CollapseAnalysis`.
    """

    references = papers.NEWMARK, papers.YIELD_ACCELERATION

    quantity: ClassVar[str] = "displacement"
    fails_below: ClassVar[bool] = False

    records: Annotated[
        tuple[Annotated[Record | str, PlainValidator(as_record)], ...],
        Field(min_length=1, max_length=50),
    ]
    gravity: Positive
    peak: Annotated[Positive, Field(le=5)] | None = None
    record: Annotated[Whole, Field(ge=0)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(math.isclose(self.gravity, one, rel_tol=0.025) for one in GRAVITIES.values()):
            known = ", ".join(f"{value:g} for {unit}" for unit, value in GRAVITIES.items())
            raise InputError(f"got {self.gravity:g}; give {known}.", "gravity")
        if (self.record or 0) >= len(self.records):
            message = f"got {self.record}, and there are {len(self.records)} records, from 0."
            raise InputError(message, "record")
        if self.safety_factor is not None:
            message = "the displacement at mean properties may be zero. Give a threshold."
            raise InputError(message, "safety_factor", code="unsupported")
        return self

    def scenarios(self) -> dict[str, dict[str, object]]:
        if self.record is not None or len(self.records) == 1:
            return {}
        names = [as_record(one).name or "record" for one in self.records]
        return {
            name if names.count(name) == 1 else f"{name} ({number})": {"analysis.record": number}
            for number, name in enumerate(names)
        }

    @property
    def margin(self) -> Margin:
        """The logarithm of the yield acceleration that gives a displacement."""
        return self._block.margin

    def figures_at(self, value: float) -> dict[str, float]:
        """The yield acceleration behind a displacement, and the record's peak."""
        factor = self.model_factor
        mean = factor if isinstance(factor, float | None) else factor.distribution.moments()[0]
        found = float(np.exp(self.margin.of(value / (mean or 1.0))))
        return {"yield_acceleration": found, "peak_acceleration": self._block.peak}

    def prepare(self, site: Site) -> PreparedAnalysis:
        return _PreparedNewmark(super().prepare(site), self._block)

    @cached_property
    def _block(self) -> "_Block":
        record = as_record(self.records[self.record or 0])
        shaking = record.in_g()
        if self.peak and not (record.peak or record.scale):
            shaking = shaking * (self.peak / np.abs(shaking).max())
        assert record.time is not None
        return _Block(record.time, shaking, self.gravity)


class _Block:
    """The displacement under one record, as a function of the yield acceleration.

    Past the peak it is not 0, but a negligible amount that goes on falling. So the yield
    acceleration can always be told from it, and methods can find their way towards failure.
    """

    def __init__(self, time: Floats, shaking: Floats, gravity: float) -> None:
        self.peak = float(np.abs(shaking).max())
        yields = self.peak * SHARES
        either_way = [displacements(time, sign * shaking, yields) for sign in (1, -1)]
        moved = gravity * np.maximum(*either_way)
        yields = np.concatenate([yields[:1] * 1e-9, yields, self.peak * np.array([1, 1e9])])
        moved = np.concatenate([moved[:1] * 1e9, moved, NEGLIGIBLE * np.array([1e-6, 1e-15])])
        curve = np.log([np.maximum(moved, NEGLIGIBLE * 1e-15), yields])[:, ::-1].tolist()
        self.margin = Margin(-1.0, curve=(tuple(curve[0]), tuple(curve[1])))

    def yield_for(self, displacement: float) -> float:
        return float(np.exp(self.margin.of(displacement)))

    def moved(self, outcome: Outcome) -> Outcome:
        """The outcome in displacement, from one in yield acceleration."""
        value = float(self._at(outcome.value))
        timeline = outcome.timeline
        if timeline is not None:
            timeline = np.column_stack([timeline[:, 0], self._at(timeline[:, 1])])
        slivers = [replace(one, value=float(self._at(one.value))) for one in outcome.slivers]
        status = _OPPOSITE.get(outcome.status, outcome.status)
        moved = replace(outcome, status=status, value=value, timeline=timeline, slivers=slivers)
        if status is not Status.SOLVED:
            return moved
        slope = self.slope(outcome.value)
        derivatives: Sequence[Mapping[str, Floats]] | None = outcome.derivatives and [
            {name: slope * one for name, one in own.items()} for own in outcome.derivatives
        ]
        return replace(moved, resolution=outcome.resolution * -slope, derivatives=derivatives)

    def slope(self, acceleration: float) -> float:
        """The derivative of the displacement by the yield `acceleration`."""
        return 1 / (acceleration * float(self.margin.rate(self._at(acceleration))))

    def _at(self, yields: Floats | float) -> Floats:
        with np.errstate(divide="ignore"):
            return self.margin.value(np.log(yields))


class _PreparedNewmark(PreparedAnalysis):
    def __init__(self, yielding: PreparedAnalysis, block: _Block) -> None:
        self._yielding, self._block = yielding, block

    @property
    def assumptions(self) -> Sequence[str]:  # type: ignore[override]
        return [*self._yielding.assumptions, _RIGID_BLOCK]

    def check(self, realisation: Realisation) -> None:
        self._yielding.check(realisation)

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        if request.threshold is not None:
            request = replace(request, threshold=self._block.yield_for(request.threshold))
        return [self._block.moved(one) for one in self._yielding.solve(realisations, request)]

    def solve_with_changes(
        self, realisation: Realisation, request: Request, nearby: Iterable[tuple[Any, Realisation]]
    ) -> tuple[Outcome, list[float] | None]:
        alike = ((other._yielding, its) for other, its in nearby)
        own = replace(request, threshold=None)
        outcome, changes = self._yielding.solve_with_changes(realisation, own, alike)
        if not changes or outcome.status is not Status.SOLVED:
            return self._block.moved(outcome), None
        return self._block.moved(outcome), [
            self._block.slope(outcome.value) * one for one in changes
        ]

    def vet(self, mean: Realisation, at_mean: Outcome) -> None:
        self._yielding.vet(mean, *self._yielding.solve([mean], Request("mechanism")))

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> Sequence[str]:
        return self._yielding.review(mean, replace(at_mean, timeline=None), failed_areas)

    def uplift_margins(self, realisation: Realisation) -> tuple[Floats, Floats] | None:
        return self._yielding.uplift_margins(realisation)
